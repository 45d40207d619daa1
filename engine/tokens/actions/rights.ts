// What admins and users may do with tokens.
import {
  type ActionByRole,
  actionByRole,
  adminRight,
  choiceAction,
  flattenActions,
  type PolicyAction,
  rightAction,
  switchAction,
} from "../../policy/index.js";
import { isAppType } from "../kinds.js";
import type { TokenType } from "../type.js";
import { TOKEN_TYPES } from "../types.js";
import { DETAIL_ACTIONS } from "./details.js";
import { GROUP_RIGHTS } from "./groups.js";

/** A right that users can have too, over their own tokens. */
const sharedRight = (name: string, may: string, ...aliases: string[]): ActionByRole<true> =>
  actionByRole((scope) => rightAction(scope, name, may, ...aliases));

export const TOKEN_RIGHTS = {
  list: { admin: adminRight("tokenlist", "list tokens"), user: "none" },
  enable: sharedRight("enable", "enable a token"),
  disable: sharedRight("disable", "disable a token"),
  revoke: sharedRight("revoke", "revoke a token, which disables it permanently"),
  delete: sharedRight("delete", "delete a token", "remove"),
  assign: sharedRight("assign", "assign a spare token", "assgin"),
  unassign: sharedRight("unassign", "unassign a token, which makes it a spare token"),
  reset: sharedRight("reset", "clear a token's fail counter"),
  resync: sharedRight("resync", "resynchronise a token"),
  setPin: sharedRight("setpin", "set a token's PIN"),
  setRandomPin: sharedRight(
    "setrandompin",
    "give a token a random PIN, if `otp_pin_set_random` gives its length",
  ),
  enrollPin: sharedRight("enrollpin", "set a PIN while enrolling"),
  lost: sharedRight("losttoken", "replace a lost token by a temporary password"),
  describe: sharedRight("setdescription", "change a token's description"),
  set: adminRight("set", "change a token's description, limits and validity"),
  setInfo: adminRight("settokeninfo", "set and delete a token's info"),
  setRealms: adminRight("tokenrealms", "change a token's realms", "managetoken"),
  copyPin: adminRight("copytokenpin", "copy a PIN from one token to another"),
  copyUser: adminRight("copytokenuser", "give a spare token the owner and realms of another"),
  import: adminRight("importtokens", "import a file of token seeds", "import"),
  getSerial: adminRight("getserial", "find a token by one of its codes"),
  listChallenges: adminRight("getchallenges", "list open challenges", "checkstatus"),
  triggerChallenge: adminRight("triggerchallenge", "open a challenge without the PIN", "trigger_challenge"),
} as const;

/** The actions that one token type brings. */
export interface TokenTypeActions {
  readonly enroll: PolicyAction<true> | ActionByRole<true>;
  /** By the name of the enrollment parameter. */
  readonly fixed: Readonly<Record<string, ActionByRole<string>>>;
  /** Only for a type whose key goes into an app. */
  readonly twoStep?: ActionByRole<"allow" | "force">;
  readonly serverKey?: ActionByRole<true>;
}

function buildTypeActions(type: TokenType): TokenTypeActions {
  const { name, isSelfService, fixableParameters } = type;
  const enroll = (isSelfService ? sharedRight : adminRight)(
    `enroll${name.toUpperCase()}`,
    `enroll ${name} tokens`,
  );
  const fixed = Object.fromEntries(
    Object.entries(fixableParameters).map(([parameter, choices]) => {
      const description = `New ${name} tokens get this ${parameter}, even if the request asks for another.`;
      const action = `${name}_${parameter.toLowerCase()}`;
      return [parameter, actionByRole((scope) => choiceAction(scope, action, choices, description))];
    }),
  );
  if (!isAppType(type) && !type.canForceServerKey) return { enroll, fixed };
  const twoStep = actionByRole((scope) =>
    choiceAction(
      scope,
      `${name}_2step`,
      ["allow", "force"],
      `Allows or requires two-step enrollment for ${name} tokens.`,
    ),
  );
  const serverKey = actionByRole((scope) =>
    switchAction(
      scope,
      `${name}_force_server_generate`,
      `The server must generate the key of new ${name} tokens. A key in the request is refused.`,
    ),
  );
  return { enroll, fixed, twoStep: isAppType(type) ? twoStep : undefined, serverKey };
}

/** Makes something for each token type once, and gives the function that finds it again. */
export function memoizePerTokenType<Value>(build: (type: TokenType) => Value): (type: TokenType) => Value {
  const values = new Map(TOKEN_TYPES.map((type) => [type, build(type)]));
  return (type) => values.get(type) as Value;
}

export const typeActions = memoizePerTokenType(buildTypeActions);

export const enrollRight = (type: TokenType): TokenTypeActions["enroll"] => typeActions(type).enroll;

export const ACTIONS_ON_TOKENS: readonly PolicyAction[] = flattenActions([
  TOKEN_RIGHTS,
  GROUP_RIGHTS,
  DETAIL_ACTIONS,
  TOKEN_TYPES.map(typeActions),
]);
