// Who may set and delete which custom attributes. No policy grants these by `*`, and nobody has them by default.
import { Fault } from "../base/fault.js";
import { actionByRole, splitWords, valueAction } from "../policy/index.js";

export const ANY = "*";

/** By key, the values that may be set. `*` stands for any key or value. */
export type SettableAttributes = ReadonlyMap<string, readonly string[]>;

/** They decide what a user can reach, or where codes and reset links go. A user's right must name them: `*` leaves them out. */
export const GUARDED_ATTRIBUTES: readonly string[] = ["groups", "group_dns", "email", "mobile", "phone"];

/** `:department: sales hr :room: *` */
function parseSettable(text: string): SettableAttributes {
  const settable = new Map<string, string[]>();
  let values: string[] | undefined;
  for (const word of splitWords(text)) {
    const [, key] = /^:(.+):$/.exec(word) ?? [];
    if (key !== undefined) settable.set(key, (values = settable.get(key) ?? []));
    else if (values) values.push(word);
    else
      throw new Fault("invalid_input", "must begin with a key between colons, as in ':department: sales hr'");
  }
  const [empty] = [...settable].find(([, allowed]) => allowed.length === 0) ?? [];
  if (empty !== undefined)
    throw new Fault("invalid_input", `:${empty}: needs a value after it, or * for any`);
  return settable;
}

const whose = (scope: "admin" | "user"): string =>
  scope === "admin"
    ? "custom attributes of users. `*` is any key"
    : `custom attributes of their own. \`*\` is any key but ${GUARDED_ATTRIBUTES.join(", ")}`;

export const ATTRIBUTE_RIGHTS = {
  set: actionByRole((scope) =>
    valueAction(
      scope,
      "set_custom_user_attributes",
      { syntax: ":KEY: VALUE …", description: `May set these ${whose(scope)}, or any value.`, addsUp: true },
      parseSettable,
    ),
  ),
  delete: actionByRole((scope) =>
    valueAction(
      scope,
      "delete_custom_user_attributes",
      { syntax: "KEY …", description: `May delete these ${whose(scope)}.`, addsUp: true },
      splitWords,
    ),
  ),
} as const;

/** Whether a key as a policy writes it takes in this one. */
export const coversKey = (written: string, key: string, scope: "admin" | "user"): boolean =>
  written === key || (written === ANY && (scope === "admin" || !GUARDED_ATTRIBUTES.includes(key)));
