// A type that asks a question, such as for a mailed code, is verified by the answer to a first one.
import { consumeRateLimit } from "../../../access/index.js";
import type { OperationCall } from "../../../access/operations/call.js";
import { HOUR } from "../../../base/duration.js";
import { Fault } from "../../../base/fault.js";
import type { Secret } from "../../../base/secret.js";
import { deliverMessage, messageLimit } from "../../../delivery/index.js";
import { matchLanguage, translate } from "../../../languages/index.js";
import type { PolicyRules } from "../../../policy/index.js";
import { personKey, type User } from "../../../users/index.js";
import type { AnswerCheck, ChallengeContext, ChallengeProtocol } from "../../challenges.js";
import { FIRST_CHALLENGE } from "../../first-code.js";
import { challengeProtocol } from "../../kinds.js";
import { type NewToken, type Token, toUnsavedToken } from "../../store/tokens.js";
import { getTokenType } from "../../types.js";
import type { FoundToken } from "../token-access.js";
import { loadEnrollmentRules } from "./enrollment-rules.js";
import { getOwnerLanguage } from "./owner-language.js";

const NONCE_BYTES = 32;
/** Whoever guesses the code could tie the token to an address that is not theirs. */
const ANSWERS = { event: "answers to a first challenge", count: 10, spanMs: HOUR };

function buildContext(
  call: OperationCall,
  rules: PolicyRules,
  token: Token,
  owner: User | undefined,
): ChallengeContext {
  const { services, configuration, origin, now } = call;
  const key = (): ReturnType<ChallengeContext["key"]> => services.tokenSecrets.decryptKey(token);
  const { settings } = configuration;
  return {
    token,
    key,
    owner,
    origin,
    now,
    settings,
    rules,
    language: () => getOwnerLanguage(call, rules, owner),
    fields: {},
    webOrigin: undefined,
    transactionId: "",
  };
}

/** It sends the message before the token is stored, so that no token waits for a code that never left. */
export async function openFirstChallenge(
  call: OperationCall,
  rules: PolicyRules,
  token: NewToken,
  owner: User | undefined,
): Promise<{ prompt: string; info: Token["info"] } | undefined> {
  const { services, configuration, self, now } = call;
  const { database, random } = services;
  const opened = await challengeProtocol(getTokenType(token.type))?.open({
    ...buildContext(call, rules, toUnsavedToken(token), owner),
    random,
    nonce: random(NONCE_BYTES),
  });
  if (opened?.message) {
    if (self && !(await consumeRateLimit(database, personKey(self), messageLimit(rules), now)))
      throw new Fault("throttled", "Too many messages were sent. Please try again later.");
    await deliverMessage(
      { ...services, definitions: configuration.definitions },
      opened.message(services.templatesFolder),
    );
  }
  const language = matchLanguage(call.origin.pageLanguage);
  return opened && { prompt: translate(language, opened.prompt), info: { [FIRST_CHALLENGE]: opened.data } };
}

export async function checkFirstAnswer(
  call: OperationCall,
  challenges: ChallengeProtocol,
  token: FoundToken,
  answer: Secret,
): Promise<AnswerCheck> {
  const data = token.info[FIRST_CHALLENGE];
  if (data === undefined)
    throw new Fault("invalid_input", `no code was sent for the token ${token.serial}`, {
      hint: "enroll it again",
    });
  if (!(await consumeRateLimit(call.services.database, `token/${token.id}`, ANSWERS, call.now)))
    throw new Fault("throttled", "Too many wrong codes. Please try again later.");
  const context = buildContext(call, await loadEnrollmentRules(call, token), token, token.user);
  return challenges.check(answer.reveal(), { ...context, data });
}
