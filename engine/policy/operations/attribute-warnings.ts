// Policies that let users change attributes of their own on which a login may depend.
import { ATTRIBUTE_RIGHTS, GUARDED_ATTRIBUTES } from "../../users/index.js";
import type { Policy } from "../policy.js";

/** As the policy writes them. */
function listChangeableKeys({ values }: Policy): string[] {
  const settable = values.get(ATTRIBUTE_RIGHTS.set.user) as ReadonlyMap<string, unknown> | undefined;
  const deletable = values.get(ATTRIBUTE_RIGHTS.delete.user) as readonly string[] | undefined;
  return [...new Set([...(settable?.keys() ?? []), ...(deletable ?? [])])];
}

function explainDanger(key: string, all: readonly Policy[]): string | undefined {
  if (key === "groups" || key === "group_dns") return "users may choose their own groups";
  if (GUARDED_ATTRIBUTES.includes(key))
    return `users may change their ${key}, to which codes and links are sent`;
  if (key === "*")
    return "users may change almost any attribute of their own, also one that a condition or reply rule reads";
  const reader = all.find(
    ({ body, conditions }) =>
      body.active && conditions.some((each) => each.section.id === "userinfo" && each.key === key),
  );
  return reader && `users may change their ${key}, which decides whether the policy ${reader.name} applies`;
}

export const warnOfOwnAttributes = (policies: readonly Policy[], all: readonly Policy[]): string[] =>
  policies
    .filter(({ body }) => body.active)
    .flatMap((policy) =>
      listChangeableKeys(policy)
        .flatMap((key) => explainDanger(key, all) ?? [])
        .map((danger) => `policy ${policy.name}: ${danger}`),
    );
