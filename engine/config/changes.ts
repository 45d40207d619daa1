import { type Change, type ConfigState, findChanges, flattenFields, hiddenValue } from "../base/changes.js";
import type { Setting } from "./settings.js";
import type { Definitions } from "./store.js";

/** Encrypted values; options and a web user store's requests, which may have a key in them; and what is too long to read. */
const HIDDEN_FIELDS = /^(sealed|options\.|settings\.(requestMapping$|config_)|certificate$|fields\.)/;

function toConfigState(definitions: Definitions, settings: readonly Setting[]): ConfigState {
  return new Map(
    Object.entries(definitions).flatMap(([kind, ofKind]: [string, ReadonlyMap<string, object>]) =>
      [...ofKind].map(([name, body]) => {
        // Any key can be stored, and only a known setting's value is known to be no secret.
        const hidesAll = kind === "setting" && !settings.some(({ key }) => key === name);
        const fields = flattenFields({ ...body, id: undefined, name: undefined }, (path, json) =>
          hidesAll || HIDDEN_FIELDS.test(path) ? hiddenValue(json) : undefined,
        );
        return [`${kind.replace("_", " ")} ${name}`, fields] as const;
      }),
    ),
  );
}

/** A secret that was given again counts as changed, since it is encrypted anew. */
export const findDefinitionChanges = (
  before: Definitions,
  after: Definitions,
  settings: readonly Setting[],
): Change[] => findChanges(toConfigState(before, settings), toConfigState(after, settings));
