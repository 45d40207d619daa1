// Answering a challenge. `prompt.ts` opens it.
import { closeChallengeWrite, type OpenChallenge, type Token } from "../../tokens/index.js";
import { checkApproval, refuseEndedHold } from "../approval/check.js";
import { isPhone } from "../approval/terms.js";
import type { LoginAttempt } from "../attempt.js";
import { checkClockSkew, skewCandidates } from "../checks/clock-skew.js";
import { findOutOfSync, OtpCheck, refuseSpentCode, runOtpChecks } from "../checks/otp-check.js";
import { getPinMode } from "../checks/pin.js";
import { type CheckResult, type LoginRefusal, onlyOne, refusal, REJECT_MESSAGES } from "../checks/result.js";
import { askDelegates } from "../delegation/delegates.js";
import { type CandidateTokens, refuseUnusable } from "../identify/candidate-tokens.js";
import { countGuess } from "../limits/token-counters.js";
import {
  countWrongAnswersWrites,
  readPinMode,
  wasTriggered,
  loadAttemptChallenges,
  refuseUnknownChallenge,
} from "./transaction.js";
import { findUnguardedSerials } from "./unguarded.js";

/** An answer that counts no failure still looks like a wrong one to the client, and uses up one of the tries. */
const asWrongAnswer = (refused: LoginRefusal, otpChecks: readonly OtpCheck[]): LoginRefusal => ({
  ...refused,
  message: REJECT_MESSAGES.wrong_answer,
  writes: [...(refused.writes ?? []), ...countWrongAnswersWrites(otpChecks)],
});

async function refuseAnswer(
  attempt: LoginAttempt,
  otpChecks: readonly OtpCheck[],
  hadFirstFactor: (token: Token) => boolean,
  refusals: readonly string[],
): Promise<LoginRefusal> {
  const token = onlyOne(otpChecks)?.token;
  if (attempt.request.password.reveal() === "" && otpChecks.some(({ outcome }) => outcome === "pending")) {
    return refusal("answer_pending", "the challenge has not been answered yet", { token, isNoGuess: true });
  }
  const skew = await checkClockSkew(attempt, skewCandidates(otpChecks));
  if (!Array.isArray(skew)) return asWrongAnswer(skew, otpChecks);
  const tested = otpChecks.map(({ updatedToken }) => updatedToken);
  const { writes, notes, guessedAt, firstFactor } = countGuess(attempt, tested, hadFirstFactor);
  const details = otpChecks.flatMap((otpCheck) => otpCheck.detail ?? []);
  return refusal(
    "wrong_answer",
    ["the code that answered the challenge is wrong", ...refusals, ...details, ...notes].join("; "),
    {
      token,
      firstFactor: firstFactor ?? (getPinMode(attempt) === "none" ? undefined : "right"),
      guessedAt,
      outOfSync: findOutOfSync(otpChecks),
      writes: [...writes, ...countWrongAnswersWrites(otpChecks), ...skew],
    },
  );
}

/** The whole password is the answer: the PIN came with the first request. */
export async function checkChallengeAnswer(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
): Promise<CheckResult> {
  const challenges = await loadAttemptChallenges(attempt);
  const result = await checkParts(attempt, tokens, challenges);
  return result.kind !== "prompt" && challenges.some(wasTriggered) ? { ...result, lacksPin: true } : result;
}

async function checkParts(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  challenges: readonly OpenChallenge[],
): Promise<CheckResult> {
  const findPart = (token: { serial: string }) => challenges.find(({ serial }) => serial === token.serial);
  const [challenge] = challenges;
  const challenged = tokens.all.filter(findPart);
  const usable = tokens.usable.filter(findPart);
  if (challenged.length === 0 || !challenge)
    return attempt.resumed ? refuseEndedHold(attempt, tokens.all) : refuseUnknownChallenge();
  if (readPinMode(challenge) !== getPinMode(attempt)) {
    return refusal(
      "unknown_challenge",
      `the challenge began under otppin=${readPinMode(challenge)}, which does not hold here`,
    );
  }
  if (usable.length === 0) return refuseUnusable(challenged, attempt.now);
  const approved = usable.some(isPhone) ? await checkApproval(attempt, challenge, usable) : undefined;
  if (approved) return approved;
  // A login that has waited brings no code for the tokens that are left.
  if (attempt.resumed) return refuseEndedHold(attempt, tokens.all);

  const answer = attempt.request.password.reveal();
  const withCodes = usable.filter((token) => !isPhone(token));
  const wait = attempt.lockout?.refuseAccount();
  if (wait && (await findUnguardedSerials(attempt, withCodes)).size > 0) return { ...wait, isNoGuess: true };
  const otpChecks = withCodes.map((token) => new OtpCheck(attempt, token, answer, findPart(token)));
  const matching = await runOtpChecks(otpChecks);
  const proof = attempt.request.codeOnly === true ? "code_only" : "challenge";
  const match = { proof, message: "Found matching challenge" } as const;
  const writes = [closeChallengeWrite(challenge)];
  if (matching.length > 0) return { ...match, kind: "match", tokens: matching, writes };
  const spent = refuseSpentCode(otpChecks);
  if (spent) {
    const detail = "the code that answered the challenge was already used";
    return asWrongAnswer({ ...spent, reason: "wrong_answer", detail }, otpChecks);
  }
  const unguarded = await findUnguardedSerials(attempt, withCodes);
  const hadFirstFactor = ({ serial }: Token): boolean => !unguarded.has(serial);
  return askDelegates(attempt, otpChecks, {
    ...match,
    guessedAt: withCodes,
    hadFirstFactor,
    closing: writes,
    refuse: (refusals) => refuseAnswer(attempt, otpChecks, hadFirstFactor, refusals),
  });
}
