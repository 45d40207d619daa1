// Challenges that are answered another way than by a login, such as from a phone. Nothing here admits anybody:
// the application then logs in with the transaction and an empty password.
import type { Origin } from "../../base/origin.js";
import { type Secret, secretText } from "../../base/secret.js";
import { GroupCommit } from "../../db/index.js";
import {
  ANSWERED,
  challengeProtocol,
  findChallengesByTransaction,
  findTokenBySerial,
  findUnusableReason,
  getTokenType,
  liftExpiredLock,
  markAnsweredWrite,
  saveUseWrite,
} from "../../tokens/index.js";
import { isPhone } from "../approval/terms.js";
import type { LoginAttempt, LoginServices } from "../attempt.js";
import { OtpCheck, runOtpChecks } from "../checks/otp-check.js";
import { hasPhoneEnrolled } from "../enrollment/lookup.js";
import { identifyLogin } from "../identify/identify.js";
import { checkLoginLimits, countFailureWrites, readLoginLimits } from "../limits/rate-limits.js";
import { countFailures } from "../limits/token-counters.js";
import { type Approval, findApproval } from "../store/approvals.js";
import { countWrongAnswersWrites, isTransactionId } from "./transaction.js";

/** One check for each usable token of the transaction that is answered this way. They have one owner. */
async function loadOtpChecks(
  services: LoginServices,
  origin: Origin,
  transactionId: string,
  password: Secret,
): Promise<{ attempt?: LoginAttempt; otpChecks: OtpCheck[] }> {
  if (!isTransactionId(transactionId)) return { otpChecks: [] };
  const otpChecks: OtpCheck[] = [];
  let attempt: LoginAttempt | undefined;
  for (const part of await findChallengesByTransaction(services.database, transactionId, services.now())) {
    const stored = await findTokenBySerial(services.database, part.serial);
    if (!stored || isPhone(stored) || challengeProtocol(getTokenType(stored.type))?.clientMode !== "poll")
      continue;
    attempt ??= await identifyLogin(services, { origin, serial: stored.serial, password, transactionId });
    const token = liftExpiredLock(stored, attempt.now, attempt.configuration.settings);
    if (!findUnusableReason(token, attempt.now))
      otpChecks.push(new OtpCheck(attempt, token, password.reveal(), part));
  }
  return { attempt, otpChecks };
}

/** In privacyIDEA's words. A transaction that is unknown or over is `pending` too. */
export type ChallengeStatus = "pending" | "accept" | "declined" | "cancelled";

const STATUS_OF_APPROVAL: Partial<Record<Approval["state"], ChallengeStatus>> = {
  declined: "declined",
  reported: "declined",
  wrong_choice: "declined",
  cancelled: "cancelled",
};

export async function readChallengeStatus(
  services: LoginServices,
  origin: Origin,
  transactionId: string,
): Promise<ChallengeStatus> {
  const { database, now } = services;
  const approval = isTransactionId(transactionId) ? await findApproval(database, transactionId) : undefined;
  if (approval?.state === "approved") {
    const parts = await findChallengesByTransaction(database, transactionId, now());
    if (parts.some(({ serial }) => serial === approval.serial)) return "accept";
  }
  const { otpChecks } = await loadOtpChecks(services, origin, transactionId, secretText(""));
  if ((await runOtpChecks(otpChecks)).length > 0) return "accept";
  if (!approval && (await hasPhoneEnrolled(services, transactionId))) return "accept";
  return (approval && STATUS_OF_APPROVAL[approval.state]) ?? "pending";
}

/** `closed`: the challenge is unknown or answered, a lock or a limit holds, or another answer came at the same time. */
export async function submitChallengeAnswer(
  services: LoginServices,
  origin: Origin,
  transactionId: string,
  answer: Secret,
): Promise<"right" | "wrong" | "closed"> {
  const { attempt, otpChecks } = await loadOtpChecks(services, origin, transactionId, answer);
  const tokens = otpChecks.map(({ token }) => token);
  if (!attempt || !tokens[0] || otpChecks.some(({ challenge }) => challenge?.token_data === ANSWERED))
    return "closed";
  const limits = await readLoginLimits(attempt);
  if (checkLoginLimits(limits, tokens)) return "closed";

  const { login, realm, now } = attempt;
  const [matching] = await runOtpChecks(otpChecks);
  const writes = matching
    ? [markAnsweredWrite(transactionId, matching.serial, ANSWERED), saveUseWrite(matching)]
    : [
        ...countWrongAnswersWrites(otpChecks),
        ...countFailures(tokens, now).writes,
        ...countFailureWrites(limits).filter((write) => write !== undefined),
      ];
  const { serial, type } = matching ?? tokens[0];
  const result = matching ? { success: true } : { success: false, reason: "wrong_answer" };
  const entry = { time: now, origin, login, realm, serial, tokenType: type, ...result };
  if ((await new GroupCommit(services.audit).commit(writes, entry)) === "conflict") return "closed";
  return matching ? "right" : "wrong";
}
