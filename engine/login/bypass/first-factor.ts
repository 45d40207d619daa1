// What a user types before a bypass code. It does not depend on whether their tokens can be used.
import { Secret } from "../../base/secret.js";
import { getTokenType, isPasswordless, isSecondFactor, type Token } from "../../tokens/index.js";
import { USERSTORE } from "../actions.js";
import type { LoginAttempt } from "../attempt.js";
import { forwardsPin } from "../checks/otp-check.js";
import { checkUserPassword, getPinMode, type PinCheck } from "../checks/pin.js";
import { type LoginRefusal, refusal } from "../checks/result.js";
import type { CandidateTokens } from "../identify/candidate-tokens.js";
import { sparesTokens } from "../limits/token-counters.js";
import type { BypassCode } from "../store/bypass-codes.js";
import { countFailure } from "./code.js";

/** Not an application's password, a passkey, or a token that leaves the PIN to another server or to other people: theirs is mostly empty. */
const hasOwnPin = (token: Token): boolean =>
  isSecondFactor(token) &&
  !forwardsPin(token) &&
  !isPasswordless(getTokenType(token.type)) &&
  getTokenType(token.type).kind !== "quorum";

/** The tokens whose PIN is the user's first factor. A revoked token's counts only if there is no other. */
function findPinTokens({ all }: CandidateTokens): Token[] {
  const withPin = all.filter(hasOwnPin);
  return withPin.every(({ revoked }) => revoked) ? withPin : withPin.filter(({ revoked }) => !revoked);
}

/** Under `otppin=tokenpin`, a user who has no PIN of their own gives the user store's password. */
const takesStorePassword = (attempt: LoginAttempt, tokens: CandidateTokens): boolean =>
  getPinMode(attempt) === USERSTORE ||
  (getPinMode(attempt) === "tokenpin" && findPinTokens(tokens).length === 0);

export async function checkFirstFactor(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  typed: string,
): Promise<PinCheck> {
  if (takesStorePassword(attempt, tokens)) return checkUserPassword(attempt, new Secret(typed));
  if (getPinMode(attempt) === "none") return typed === "" ? "right" : "wrong";
  const fits: boolean[] = [];
  for (const token of findPinTokens(tokens))
    fits.push(await attempt.services.tokenSecrets.verifyPin(token, new Secret(typed)));
  // An old token without a PIN must not make the code alone enough for someone who has one.
  return (typed === "" ? !fits.includes(false) : fits.includes(true)) ? "right" : "wrong";
}

/** Where the user has no first factor, anybody can send a wrong code. Lockout then counts it, and the code stays valid. */
export const leavesCountToLockout = async (
  attempt: LoginAttempt,
  tokens: CandidateTokens,
): Promise<boolean> =>
  sparesTokens(attempt) &&
  !takesStorePassword(attempt, tokens) &&
  (await checkFirstFactor(attempt, tokens, "")) === "right";

export async function countWrongCode(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  code: BypassCode,
  refused: LoginRefusal,
): Promise<LoginRefusal> {
  return (await leavesCountToLockout(attempt, tokens))
    ? { ...refused, firstFactor: "wrong", isNoGuess: false }
    : countFailure(code, refused);
}

/** The tokens whose challenge shows that the first factor was typed. By the same rule, one without a PIN may not. */
export async function findFirstFactorTokens(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
): Promise<Token[]> {
  const all = findPinTokens(tokens);
  if (getPinMode(attempt) !== "tokenpin") return all;
  const withPin: Token[] = [];
  for (const token of all)
    if (!(await attempt.services.tokenSecrets.verifyPin(token, new Secret("")))) withPin.push(token);
  return withPin.length > 0 ? withPin : all;
}

export const refuseFirstFactor = (
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  what: string,
): LoginRefusal =>
  takesStorePassword(attempt, tokens)
    ? refusal("wrong_password", `the user store's password ${what}`)
    : refusal("wrong_pin", `the PIN ${what}`);

/** The PINs that are not hashed. */
export async function findKnownPins(attempt: LoginAttempt, tokens: CandidateTokens): Promise<string[]> {
  if (takesStorePassword(attempt, tokens)) return [];
  if (getPinMode(attempt) === "none") return [""];
  const pins: (Secret | undefined)[] = [];
  for (const token of findPinTokens(tokens)) pins.push(await attempt.services.tokenSecrets.recoverPin(token));
  return pins.flatMap((pin) => pin?.reveal() ?? []);
}
