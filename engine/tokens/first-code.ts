// Tokens whose enrollment is not over: those that want a first right code, and drafts.
import { AWAITING_CODE, isUnfinished, withoutKeys } from "./state.js";
import type { Token } from "./store/tokens.js";

/** Info key: a first code is wanted. It is set at the first step, even if the phone's part of the key comes first. */
export const WANTS_CODE = "wants_first_code";
/** Info key: who began enrolling a new token, `user` or `admin`. */
export const DRAFT = "draft";
/** Info keys: the serial of the token that ends once this one works, and a hash of the terms that it had at the start. */
export const REPLACES = "replaces_token";
export const REPLACED_TERMS = "replaced_terms";
/** Info key: the phone can finish only while the enrollment link, by which the token was begun, still works. */
export const BY_LINK = "begun_by_link";
/** Info key: whoever began it had no token to show, so the phone can finish only while the user still has none. */
export const AS_FIRST_TOKEN = "begun_as_first_token";
/** Info key: the phone can finish only until this time, when the login that began the token ends. */
export const FINISH_BY = "finish_by";
/** Info key: what the answer to the first challenge is checked against. It is of no use without the token's key. */
export const FIRST_CHALLENGE = "first_challenge";
const WAITING_INFO_KEYS = [WANTS_CODE, DRAFT, BY_LINK, AS_FIRST_TOKEN, FINISH_BY, FIRST_CHALLENGE];
export const UNFINISHED_INFO_KEYS = [...WAITING_INFO_KEYS, REPLACES, REPLACED_TERMS];

/** The `rollout_state` after the last step. A token that needed only one has none. */
export const ENROLLED = "enrolled";

type Info = Token["info"];

/** Once the key is complete, the token either waits for its first code or stops being a draft. */
export const withKeyComplete = (info: Info): Info =>
  WANTS_CODE in info ? { ...info, rollout_state: AWAITING_CODE } : markVerified(info);

export const markVerified = (info: Info): Info => ({
  ...withoutKeys(info, ...WAITING_INFO_KEYS),
  rollout_state: ENROLLED,
});

/**
 * A draft does not count as having a token, so a setup that is abandoned ends nobody's `passthru`.
 * An existing token that gets a new key is no draft, or rekeying would be a way back to the password alone.
 */
export const isDraft = (token: Token): boolean => token.active && DRAFT in token.info && isUnfinished(token);

/** A draft that its owner began, and can begin again. */
export const isUsersDraft = (token: Token): boolean => isDraft(token) && token.info[DRAFT] === "user";
