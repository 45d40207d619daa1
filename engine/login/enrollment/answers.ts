// Checks the answers to the questions of `questions.ts`, and stores the token once it has shown that it works.
import { Fault } from "../../base/fault.js";
import { NOTIFY_CHANGES, queueNoticeWrite } from "../../delivery/index.js";
import {
  challengeProtocol,
  countWrongAnswerWrite,
  deleteDraftWrite,
  ENCRYPTED,
  ENROLLMENT_ACTIONS,
  findPinProblem,
  findTokensByOwner,
  infoWithNewPin,
  insertTokenWrites,
  isSecondFactor,
  isUsersDraft,
  markVerified,
  type NewToken,
  otpAlgorithm,
  readUserPinRules,
  type Token,
  toUnsavedToken,
} from "../../tokens/index.js";
import { attemptUser } from "../attempt.js";
import { getChallengeSeconds, NONCE_BYTES } from "../challenge/prompt.js";
import { challengeContext } from "../checks/otp-check.js";
import { refusal } from "../checks/result.js";
import type { FollowUpAnswer, StepResult } from "../follow-up/result.js";
import type { FollowUpQuestion } from "../follow-up/stored.js";
import { say } from "../language.js";
import { applyMessageLimit } from "../limits/rate-limits.js";
import { LOGIN_ENROLLMENT_ACTIONS } from "./actions.js";
import { type EnrollmentOffer, findOffer } from "./offer.js";
import { askForToken, askToOpenLink, buildQuestion, PIN_PROMPT, SKIP_WORD } from "./questions.js";
import { type EnrollmentState, wasEnrolledIn } from "./state.js";

const MAX_TRIES = 5;
const ENROLLED_MESSAGE = "Found matching challenge";

interface EnrollmentAnswer extends FollowUpAnswer {
  readonly offer: EnrollmentOffer;
}

const ask = async (question: Promise<FollowUpQuestion>): Promise<StepResult> => ({
  kind: "ask",
  ...(await question),
});

/** It is no guess at what admits the user, so it counts only against this enrollment. */
function refuseTry({ row }: FollowUpAnswer, detail: string, message?: string): StepResult {
  const refused = refusal("wrong_answer", detail, {
    isNoGuess: true,
    ...(message && { message, mayBeShown: true }),
  });
  return row.wrong_answers + 1 >= MAX_TRIES
    ? refused
    : { ...refused, staysOpen: true, writes: [countWrongAnswerWrite(row)] };
}

function storeToken({ attempt, offer }: EnrollmentAnswer, made: NewToken): StepResult {
  const { configuration, request, rules, now } = attempt;
  const { serial, type } = made;
  const writes = [...offer.writes, ...insertTokenWrites({ ...made, info: markVerified(made.info) })];
  if (configuration.settings.get(NOTIFY_CHANGES)) {
    const by = { role: "user", address: request.origin.callingStation } as const;
    writes.push(
      queueNoticeWrite(
        offer.user,
        "token_changed",
        { changes: [{ change: "added", serial, type }], by },
        now,
      ),
    );
  }
  const isForOffline =
    offer.type.describePublicKey !== undefined && rules.has(LOGIN_ENROLLMENT_ACTIONS.passkeyOffline);
  return {
    kind: "done",
    message: ENROLLED_MESSAGE,
    writes,
    enrolled: { token: toUnsavedToken(made), isForOffline, isStoredNow: true },
  };
}

async function checkPin({ attempt, offer }: EnrollmentAnswer, state: EnrollmentState): Promise<StepResult> {
  const { services, request, rules } = attempt;
  const pin = request.password;
  const problem =
    pin.reveal() === ""
      ? "The PIN must not be empty"
      : findPinProblem(pin, readUserPinRules(rules, offer.type));
  if (problem !== undefined)
    return ask(buildQuestion(state, `${say(attempt, problem)}. ${say(attempt, PIN_PROMPT)}`));
  const form = rules.has(ENROLLMENT_ACTIONS.encryptPin) ? ENCRYPTED : undefined;
  const pinHash = await services.tokenSecrets.hashPin(state.token.serial, pin, form);
  const token = { ...state.token, pinHash, info: infoWithNewPin(state.token.info, rules, "user") };
  return ask(
    buildQuestion(
      { ...state, at: "enroll_repeat_pin", token },
      say(attempt, "Please enter the new PIN again"),
    ),
  );
}

async function checkRepeatedPin(
  { attempt, offer }: EnrollmentAnswer,
  state: EnrollmentState,
): Promise<StepResult> {
  return (await attempt.services.tokenSecrets.verifyPin(state.token, attempt.request.password))
    ? ask(askForToken(attempt, offer, state.token))
    : ask(
        buildQuestion(
          { ...state, at: "enroll_pin" },
          `${say(attempt, "PINs do not match")}. ${say(attempt, PIN_PROMPT)}`,
        ),
      );
}

async function sendCode({ attempt, offer }: EnrollmentAnswer, state: EnrollmentState): Promise<StepResult> {
  const { services, request, now } = attempt;
  const { random, enroller } = services;
  const challenges = challengeProtocol(offer.type);
  if (!challenges) throw new Error(`a ${offer.type.name} token sends no codes`);
  const { token } = await enroller.addKey(attempt, offer.user, state.token, request.password.reveal().trim());
  const unsaved = toUnsavedToken(token);
  const opened = await challenges.open({
    ...challengeContext(attempt, unsaved, ""),
    random,
    nonce: random(NONCE_BYTES),
  });
  const { parts, writes } = await applyMessageLimit(attempt, [
    { ...opened, token: unsaved, clientMode: "interactive", expires: now },
  ]);
  if (parts.length === 0)
    return refusal("too_many_messages", "no code was sent: the limit of max_messages is reached", {
      isNoGuess: true,
    });
  const question = await buildQuestion(
    { ...state, at: "enroll_code", token, data: opened.data },
    say(attempt, opened.prompt),
  );
  return {
    kind: "ask",
    ...question,
    message: opened.message,
    seconds: getChallengeSeconds(attempt, unsaved),
    writes,
  };
}

async function checkCode(answer: EnrollmentAnswer, made: NewToken, data = ""): Promise<StepResult> {
  const { attempt, offer } = answer;
  const [code, token] = [attempt.request.password.reveal().trim(), toUnsavedToken(made)];
  const context = challengeContext(attempt, token, "");
  const check =
    otpAlgorithm(offer.type)?.check(code, { ...context, key: await context.key() }) ??
    (await challengeProtocol(offer.type)?.check(code, { ...context, data }));
  if (check?.kind !== "right") return refuseTry(answer, "the first code of the new token is wrong");
  return storeToken(answer, { ...made, counter: check.progress.counter, info: check.progress.info });
}

async function checkPasskey(answer: EnrollmentAnswer, made: NewToken): Promise<StepResult> {
  const { attempt, offer } = answer;
  const { services, configuration, request, rules, now } = attempt;
  const { tokenSecrets, database } = services;
  const finish = offer.type.kind === "challenge" ? offer.type.finish : undefined;
  if (!finish) throw new Error(`a ${offer.type.name} token has no second step`);
  const context = { token: toUnsavedToken(made), rules, settings: configuration.settings, database, now };
  const { key, counter, info, description } = await finish(request.fields, {
    ...context,
    key: await tokenSecrets.decryptKey(made),
  });
  const sealedKey = await tokenSecrets.encryptKey(made.serial, key);
  return storeToken(answer, { ...made, sealedKey, counter, description, info: { ...made.info, ...info } });
}

/** The steps that the login takes itself. Each of them asks again whether this user may enroll. */
async function checkOwnStep(given: FollowUpAnswer, state: EnrollmentState): Promise<StepResult> {
  const offer = await findOffer(given.attempt, given.shown);
  if (offer?.type.name !== state.token.type)
    return refusal("unknown_challenge", "the user may no longer enroll this token", { isNoGuess: true });
  const answer = { ...given, offer };
  try {
    if (state.at === "enroll_pin") return await checkPin(answer, state);
    if (state.at === "enroll_repeat_pin") return await checkRepeatedPin(answer, state);
    if (state.at === "enroll_address") return await sendCode(answer, state);
    return await (state.at === "enroll_code"
      ? checkCode(answer, state.token, state.data)
      : checkPasskey(answer, state.token));
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    return refuseTry(given, `the new token was refused: ${error.message}`, error.message);
  }
}

/** What a phone or the page of a link has stored so far. */
async function findStoredTokens({ attempt }: FollowUpAnswer, state: EnrollmentState): Promise<Token[]> {
  const user = attemptUser(attempt);
  const tokens = user ? await findTokensByOwner(attempt.services.database, user) : [];
  return tokens.filter((token) => wasEnrolledIn(state, token));
}

export async function checkEnrollment(answer: FollowUpAnswer, state: EnrollmentState): Promise<StepResult> {
  const { attempt } = answer;
  const { password, fields } = attempt.request;
  const stored = await findStoredTokens(answer, state);
  const token = stored.find(isSecondFactor);
  if (token)
    return {
      kind: "done",
      message: ENROLLED_MESSAGE,
      enrolled: { token, isForOffline: false, isStoredNow: false },
    };

  const typesSkip = state.at === "enroll_link" && password.reveal().trim().toLowerCase() === SKIP_WORD;
  if (typesSkip || fields?.cancel_enrollment !== undefined) {
    if (!state.isOptional)
      return refuseTry(answer, "the enrollment is not optional", "This enrollment cannot be skipped.");
    const writes = stored.filter(isUsersDraft).map(deleteDraftWrite);
    return { kind: "done", message: "Cancelled enrollment via multichallenge", writes };
  }
  if (state.at === "enroll_phone")
    return {
      ...refusal("answer_pending", "the phone has not enrolled yet", { isNoGuess: true }),
      staysOpen: true,
    };
  if (state.at !== "enroll_link") return checkOwnStep(answer, state);
  // Some devices answer every prompt by themselves, and would go on without end.
  if (state.asked < MAX_TRIES) return ask(askToOpenLink(attempt, { ...state, asked: state.asked + 1 }));
  return refusal("wrong_answer", "the user has not enrolled a token by the link", { isNoGuess: true });
}
