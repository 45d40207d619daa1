// A token, as the conditions of policies see one.
import { type ConditionData, getOwn } from "../base/condition-data.js";
import type { TOKEN_FIELDS } from "../policy/index.js";
import { tokenInfo } from "./state.js";
import type { Token } from "./store/tokens.js";

type PlainFields = Record<
  Exclude<keyof typeof TOKEN_FIELDS, "realms" | "tokengroup">,
  string | number | boolean
>;

/** Under the names of privacyIDEA's API, which lists the same. */
export const tokenFields = (
  token: Omit<Token, "sealedKey" | "pinHash" | "version" | "spentCodes">,
): PlainFields => ({
  id: token.id,
  serial: token.serial,
  tokentype: token.type,
  description: token.description,
  active: token.active,
  revoked: token.revoked,
  locked: token.revoked,
  rollout_state: token.info.rollout_state ?? "",
  otplen: token.otpLength,
  count: token.counter,
  count_window: token.countWindow,
  sync_window: token.syncWindow,
  failcount: token.failures,
  maxfail: token.maxFailures,
  resolver: token.owner?.resolver ?? "",
  user_id: token.owner?.id ?? "",
  user_realm: token.owner?.realm ?? "",
});

export const tokenConditionData = (token: Token): ConditionData => ({
  read(section, key) {
    if (section === "tokeninfo") return getOwn(tokenInfo(token), key);
    if (key === "tokengroup") return token.groups ?? [];
    return key === "realms" ? token.realms : getOwn(tokenFields(token), key);
  },
});
