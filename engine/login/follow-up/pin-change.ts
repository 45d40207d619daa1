// `change_pin_via_validate`: a PIN that is due is replaced within the login.
import { Secret } from "../../base/secret.js";
import { NOTIFY_CHANGES, queueNoticeWrite } from "../../delivery/index.js";
import {
  ENCRYPTED,
  ENROLLMENT_ACTIONS,
  getTokenType,
  infoWithNewPin,
  isDeletedOnUse,
  isPasswordless,
  type Token,
  findPinProblem,
  readUserPinRules,
  changePinWrites,
} from "../../tokens/index.js";
import { attemptUser, type LoginAttempt } from "../attempt.js";
import { CHALLENGE_ACTIONS } from "../challenge/actions.js";
import { rulesForToken } from "../checks/conditions.js";
import { forwardsPin, hasOneTimeCodes, OtpCheck, typedCodeLength } from "../checks/otp-check.js";
import { getPinMode, splitPassword } from "../checks/pin.js";
import { refusal } from "../checks/result.js";
import { say } from "../language.js";
import type { FollowUpAnswer, StepResult } from "./result.js";
import type { ShownCredentials } from "./state.js";
import type { FollowUpQuestion } from "./stored.js";

const FIRST_PROMPT = "Please enter a new PIN";
const SECOND_PROMPT = "Please enter the new PIN again";

const isPinDue = ({ info }: Token, now: number): boolean => Date.parse(info.next_pin_change ?? "") <= now;

/** Only someone who has just typed the token's own PIN may replace it. */
export function findPinChange(
  attempt: LoginAttempt,
  { token, lacksPin }: ShownCredentials,
): FollowUpQuestion | undefined {
  if (!token || lacksPin || !isPinDue(token, attempt.now) || getPinMode(attempt) !== "tokenpin")
    return undefined;
  const type = getTokenType(token.type);
  if (forwardsPin(token) || isDeletedOnUse(type) || isPasswordless(type)) return undefined;
  if (!rulesForToken(attempt, token).has(CHALLENGE_ACTIONS.changePin)) return undefined;
  return { state: { at: "new_pin" }, prompt: say(attempt, FIRST_PROMPT) };
}

/** Some devices answer every prompt with the password that was typed first. */
async function isFirstPassword(attempt: LoginAttempt, token: Token): Promise<boolean> {
  if (!hasOneTimeCodes(token)) return false;
  const { pin, code } = splitPassword(attempt, typedCodeLength(token));
  if (!(await attempt.services.tokenSecrets.verifyPin(token, new Secret(pin)))) return false;
  return (await new OtpCheck(attempt, token, code).checkSpent()) === "reused";
}

async function findNewPinProblem(attempt: LoginAttempt, token: Token): Promise<string | undefined> {
  const pin = attempt.request.password;
  const problem = findPinProblem(
    pin,
    readUserPinRules(rulesForToken(attempt, token), getTokenType(token.type)),
  );
  if (problem !== undefined) return problem;
  if (pin.reveal() === "") return "The new PIN must not be empty";
  const isOld =
    (await attempt.services.tokenSecrets.verifyPin(token, pin)) || (await isFirstPassword(attempt, token));
  return isOld ? "The new PIN must differ from the old one" : undefined;
}

const refuseChangedPin = (token: Token): StepResult =>
  refusal("unknown_challenge", "another login has changed the PIN meanwhile", { token, isNoGuess: true });

export async function checkNewPin(attempt: LoginAttempt, token: Token): Promise<StepResult> {
  const { services, request, now } = attempt;
  if (!isPinDue(token, now)) return refuseChangedPin(token);
  const problem = await findNewPinProblem(attempt, token);
  if (problem === undefined) {
    const form = rulesForToken(attempt, token).has(ENROLLMENT_ACTIONS.encryptPin) ? ENCRYPTED : undefined;
    const pinHash = await services.tokenSecrets.hashPin(token.serial, request.password, form);
    return { kind: "ask", state: { at: "repeat_pin", pinHash }, prompt: say(attempt, SECOND_PROMPT) };
  }
  // A reject would end the conversation at a RADIUS device and on the sign-in page, so they ask again.
  if (request.origin.clientName !== undefined || request.forSession === true)
    return {
      kind: "ask",
      state: { at: "new_pin" },
      prompt: `${say(attempt, problem)}. ${say(attempt, FIRST_PROMPT)}`,
    };
  const more = { token, message: problem, isNoGuess: true };
  return { ...refusal("pin_refused", `the new PIN was not set: ${problem}`, more), staysOpen: true };
}

export async function checkRepeatedPin(
  { attempt, row }: FollowUpAnswer,
  token: Token,
  pinHash: string,
): Promise<StepResult> {
  const { services, configuration, request, now } = attempt;
  if (!isPinDue(token, now)) return refuseChangedPin(token);
  if (!(await services.tokenSecrets.verifyPin({ serial: token.serial, pinHash }, request.password))) {
    const more = { token, message: "PINs do not match", isNoGuess: true, mayBeShown: true };
    return refusal("wrong_answer", "the new PIN was not typed the same twice, so the old one stays", more);
  }
  const changed = {
    ...token,
    pinHash,
    info: infoWithNewPin(token.info, rulesForToken(attempt, token), "user"),
  };
  const writes = changePinWrites(changed, row.transaction_id, now);
  const user = attemptUser(attempt);
  if (user && configuration.settings.get(NOTIFY_CHANGES)) {
    const changes = [{ change: "pin_set", serial: token.serial, type: token.type }] as const;
    const by = { role: "user", address: request.origin.callingStation } as const;
    writes.push(queueNoticeWrite(user, "token_changed", { changes, by }, now));
  }
  return { kind: "done", message: "PIN successfully set.", token: changed, writes };
}
