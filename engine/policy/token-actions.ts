// The part of the catalogue that says what admins and users may do with tokens.
import { TOKEN_TYPES } from "../tokens/types.js";
import { type Action, rightAction } from "./action.js";

const right = (name: string, may: string, ...aliases: string[]): Action<true> =>
  rightAction("admin", name, may, ...aliases);

export const TOKEN_RIGHTS = {
  listTokens: right("tokenlist", "list tokens"),
  enable: right("enable", "enable tokens"),
  disable: right("disable", "disable tokens"),
  reset: right("reset", "clear a token's fail counter"),
  resync: right("resync", "resynchronise tokens"),
  setPin: right("setpin", "set a token's PIN"),
  enrollPin: right("enrollpin", "set a PIN while enrolling"),
  set: right("set", "change a token's description, limits and validity"),
  delete: right("delete", "delete tokens", "remove"),
} as const;

const ENROLL_RIGHTS = new Map(
  TOKEN_TYPES.map(({ name }) => [name, right(`enroll${name.toUpperCase()}`, `enroll ${name} tokens`)]),
);

export function enrollRight(type: string): Action<true> {
  const found = ENROLL_RIGHTS.get(type);
  if (!found) throw new Error(`no token type ${type}`);
  return found;
}

export const TOKEN_ACTIONS: readonly Action[] = [...Object.values(TOKEN_RIGHTS), ...ENROLL_RIGHTS.values()];
