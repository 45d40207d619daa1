import { Fault } from "../engine/fault.js";
import { unknownName } from "../engine/suggest.js";

/** The item of that name, or a refusal that suggests the nearest. */
export function named<Item extends { readonly name: string }>(
  kind: string,
  name: string,
  items: readonly Item[],
): Item {
  const item = items.find((each) => each.name === name);
  if (item) return item;
  const known = items.map((each) => each.name);
  throw new Fault("not_found", unknownName(kind, name, known));
}
