// `passthru_assign`: once the old RADIUS server has accepted a password, the spare token that shows its code is the user's.
import { setImmediate as nextTurn } from "node:timers/promises";
import { Secret } from "../../base/secret.js";
import { findUnassignedTokens, findUnusableReason, type Token } from "../../tokens/index.js";
import type { User } from "../../users/index.js";
import { AUTHENTICATION_ACTIONS, type PassthruAssignment } from "../actions.js";
import type { LoginAttempt, Services } from "../attempt.js";
import { assignSpareToken } from "./autoassignment.js";
import { MAX_SEARCHED_TOKENS } from "./code-search.js";
import { hasOneTimeCodes, OtpCheck, typedCodeLength } from "./otp-check.js";
import { getPinMode } from "./pin.js";
import { type CredentialMatch, onlyOne } from "./result.js";

/** Each code that is tried costs time, and makes it likelier that somebody else's token fits by chance. */
const MAX_TRIED_CODES = 100_000;

/** The tokens whose codes are tried. Undefined if there are too many. */
export async function loadSpares(
  { database }: Services,
  realm: string,
  { codeLength, window }: Omit<PassthruAssignment, "isCodeFirst">,
  now: number,
): Promise<Token[] | undefined> {
  const all = await findUnassignedTokens(database.background, realm, MAX_SEARCHED_TOKENS + 1);
  const spares = all.filter(
    (token) =>
      hasOneTimeCodes(token) && typedCodeLength(token) === codeLength && !findUnusableReason(token, now),
  );
  return all.length > MAX_SEARCHED_TOKENS || spares.length * window > MAX_TRIED_CODES ? undefined : spares;
}

/** The one spare token that shows `code`, with the code spent, or else why there is none. */
async function findSpare(
  attempt: LoginAttempt,
  code: string,
  rule: PassthruAssignment,
): Promise<Token | string> {
  const { window } = rule;
  const spares = await loadSpares(attempt.services, attempt.realm, rule, attempt.now);
  if (!spares) return `the realm has too many spare tokens to try ${window} codes of each`;
  const matching: Token[] = [];
  for (const spare of spares) {
    await nextTurn();
    const otpCheck = new OtpCheck(attempt, { ...spare, countWindow: window }, code);
    if ((await otpCheck.check()) === "right") matching.push(otpCheck.updatedToken);
  }
  return onlyOne(matching) ?? `the code fits ${matching.length} spare tokens`;
}

/** `match` is that server's accept. It stands whether or not a token is found. */
export async function assignAfterPassthru(
  attempt: LoginAttempt,
  user: User,
  match: CredentialMatch,
): Promise<CredentialMatch> {
  const { rules, request, asked } = attempt;
  const rule = rules.one(AUTHENTICATION_ACTIONS.passthruAssign)?.value;
  // A code that came alone would leave the token without a PIN.
  if (!rule || request.transactionId !== undefined || request.codeOnly === true) return match;
  const unassigned = (why: string): CredentialMatch => ({
    ...match,
    message: `${match.message}; passthru_assign gave no token: ${why}`,
  });
  const typed = request.password.reveal();
  const { isCodeFirst, codeLength } = rule;
  const code = isCodeFirst ? typed.slice(0, codeLength) : typed.slice(-codeLength);
  const pin = new Secret(isCodeFirst ? typed.slice(codeLength) : typed.slice(0, -codeLength));
  if (pin.reveal() === "" && getPinMode(attempt) === "tokenpin")
    return unassigned("the password holds no PIN");
  const token = await findSpare(attempt, code, rule);
  if (typeof token === "string") return unassigned(token);
  // That server may take a directory's password as the PIN.
  const assigned = await assignSpareToken(attempt, user, token, { pin, isPassword: true });
  if (typeof assigned === "string") return unassigned(`${assigned} is reached`);
  return {
    ...assigned,
    message: `${match.message}; passthru_assign gave the token ${token.serial}`,
    upstreamReply: asked.upstream?.kind === "accept" ? asked.upstream.reply : undefined,
  };
}
