// CHAP and MS-CHAPv2 hide the password, so it is looked for among those that the user could have typed.
import { Secret } from "../../base/secret.js";
import {
  getTokenType,
  otpAlgorithm,
  readSpentCounters,
  spentCodesAt,
  type Token,
} from "../../tokens/index.js";
import { USERSTORE } from "../actions.js";
import { isPhone } from "../approval/terms.js";
import type { LoginAttempt } from "../attempt.js";
import {
  type CandidateTokens,
  describeUnusableTokens,
  refuseUnusable,
} from "../identify/candidate-tokens.js";
import { countGuess } from "../limits/token-counters.js";
import type { HashedPassword } from "../request.js";
import { checkClockSkew } from "./clock-skew.js";
import { CHOICE_SEPARATOR, PUSH } from "./factor-choice.js";
import { findLostTokens } from "./lost-token.js";
import { hasCodes, isPinAlone, openCodeContext } from "./otp-check.js";
import { getPinMode, isCodeFirst } from "./pin.js";
import { type LoginRefusal, onlyOne, refusal } from "./result.js";

/** Undefined where the PIN is hashed, or is no part of the password. */
async function knownPin(attempt: LoginAttempt, token: Token): Promise<string | undefined> {
  const { codeOnly, device } = attempt.request;
  if (isPhone(token) && device?.secondFactorOnly === true) return "";
  if (isPinAlone(token) || isPhone(token) ? codeOnly === true : !hasCodes(token)) return undefined;
  if (!isPinAlone(token) && getPinMode(attempt) === "none") return "";
  return (await attempt.services.tokenSecrets.recoverPin(token))?.reveal();
}

/** The ways in which the user may have typed these. `code` may be the word that asks for a push. */
export function joinPasswords(attempt: LoginAttempt, pin: string, code: string): Secret[] {
  const { device } = attempt.request;
  const isPlain = code !== PUSH || device?.secondFactorOnly === true;
  return [
    ...(isPlain ? [new Secret(isCodeFirst(attempt) ? code + pin : pin + code)] : []),
    ...(device?.allowsFactorChoice === true && code !== ""
      ? [new Secret(pin + CHOICE_SEPARATOR + code)]
      : []),
  ];
}

/** Undefined where they cannot be known. Used and unused ones alike: the usual checks judge the one that fits. */
async function expectedCodes(attempt: LoginAttempt, token: Token): Promise<string[] | undefined> {
  if (isPinAlone(token)) return [""];
  if (isPhone(token)) return ["", PUSH];
  return otpAlgorithm(getTokenType(token.type))?.candidates?.(await openCodeContext(attempt, token));
}

export const canCheckHash = async (attempt: LoginAttempt, token: Token): Promise<boolean> =>
  (await knownPin(attempt, token)) !== undefined && (await expectedCodes(attempt, token)) !== undefined;

async function spentCodes(attempt: LoginAttempt, token: Token): Promise<string[]> {
  const { recent, barred } = readSpentCounters(token);
  const newestFirst = [...recent, ...barred].reverse();
  if (newestFirst.length === 0) return [];
  return spentCodesAt(newestFirst, await openCodeContext(attempt, token)).map(({ code }) => code);
}

/** No policy for users without a token applies: each needs the password, or would let any through. */
function refuseTokenless(
  { subject, realm }: LoginAttempt,
  { method, alternative }: HashedPassword,
): LoginRefusal {
  if (subject.kind === "unresolvable") return refusal(subject.reason, subject.detail);
  if (subject.kind === "unknownUser")
    return refusal("unknown_user", `no resolver of the realm ${realm} knows this name`);
  return refusal(
    "no_token",
    `the user has no token in the realm ${realm}; without one ${method} cannot work, only ${alternative}`,
  );
}

/** The password behind the hash. A failure counts on the tokens that it was tested against, and on no other. */
export async function findChapPassword(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  hashed: HashedPassword,
): Promise<Secret | LoginRefusal> {
  // That server checks the hash itself. No code can be inside it, so the login goes on as with the password alone.
  const server = attempt.request.device?.firstFactorServer;
  if (server && (tokens.all.length === 0 || tokens.usable.some(isPhone))) return new Secret("");
  if (tokens.all.length === 0) return refuseTokenless(attempt, hashed);
  if (tokens.usable.length === 0) return refuseUnusable(tokens.all, attempt.now);
  const needsPap = (why: string): LoginRefusal =>
    refusal("needs_pap", `${hashed.method} cannot be checked, because ${why}`, { isNoGuess: true });
  if (server)
    return needsPap(
      `the user has no token for push, and ${server.name} would take a code for part of the password`,
    );
  if (getPinMode(attempt) === USERSTORE)
    return needsPap(`only the user store knows the password; set the device to ${hashed.alternative}`);

  const matching = (pin: string, codes: readonly string[]): Secret | undefined =>
    codes.flatMap((code) => joinPasswords(attempt, pin, code)).find((password) => hashed.fits(password));
  const lost = findLostTokens(tokens);
  const pins = new Map<Token, string>();
  const tried: Token[] = [];
  const skipped: string[] = [];
  for (const token of [...tokens.usable, ...lost]) {
    const pin = await knownPin(attempt, token);
    if (pin !== undefined) pins.set(token, pin);
    const codes = pin === undefined ? undefined : await expectedCodes(attempt, token);
    const password = pin !== undefined && codes && matching(pin, codes);
    if (password) return password;
    if (lost.includes(token)) continue;
    if (codes) tried.push(token);
    else skipped.push(`token ${token.serial} has a hashed PIN, or codes that are not known in advance`);
  }
  if (tried.length === 0) {
    return needsPap(
      `${skipped.join("; ")}; set the device to ${hashed.alternative}, or set the PIN anew under the policy encrypt_pin`,
    );
  }
  for (const [token, pin] of pins) {
    const password = matching(pin, await spentCodes(attempt, token));
    if (password) return password;
  }
  const candidates = [...pins]
    .filter(([token]) => tried.includes(token))
    .map(([token, pin]) => ({ token, fits: (code: string) => matching(pin, [code]) !== undefined }));
  const skew = await checkClockSkew(attempt, candidates);
  if (!Array.isArray(skew)) return skew;
  // A hash that fits nothing shows no right PIN.
  const { writes, notes, firstFactor } = countGuess(attempt, tried, () => false);
  const what = `the PIN or the code is wrong, and ${hashed.method} does not show which`;
  const detail = [
    what,
    ...notes,
    ...skipped.map((note) => `${note}, and needs ${hashed.alternative}`),
    ...describeUnusableTokens(tokens.all, attempt.now),
  ];
  return refusal("wrong_code", detail.join("; "), {
    token: onlyOne(tried),
    firstFactor,
    writes: [...writes, ...skew],
  });
}
