import { SECOND } from "../duration.js";
import { DIGITS, randomText } from "../environment.js";
import { SETTINGS } from "../settings.js";
import {
  closing,
  countingWrongAnswer,
  type OpenChallenge,
  openChallenges,
  opening,
} from "../store/challenges.js";
import type { Token } from "../store/tokens.js";
import { tokenType } from "../tokens/types.js";
import type { Attempt } from "./attempt.js";
import { type Finding, onlyOne, type Prompt, type Refusal, refusal } from "./finding.js";
import { pinModeOf } from "./pin.js";
import { countFailures, refuseUnusable, type TokensInPlay } from "./tokens-in-play.js";
import { runTrials, Trial } from "./trial.js";

const TRANSACTION_ID_DIGITS = 20;
const MAX_WRONG_ANSWERS = 3;
const CODE_PROMPT = "please enter otp: ";

/** An application can have a challenge opened without the PIN, so a sign-in answers only its own. */
const subjectOf = ({ key, realm, request }: Attempt): string =>
  `${request.forSession === true ? "sign-in " : ""}${realm}/${key}`;

/** Opens one transaction, with a part for each token, or with one part that belongs to no token. */
export function prompt(attempt: Attempt, text: string, tokens: readonly Token[], data: string): Prompt {
  const { services, configuration, now } = attempt;
  const { settings } = configuration;
  const transactionId = randomText(services.random, DIGITS, TRANSACTION_ID_DIGITS);
  const writes = (tokens.length > 0 ? tokens : [undefined]).map((token) => {
    const ownSeconds = token && tokenType(token.type).codes?.challengeSeconds;
    const seconds = (ownSeconds && settings.get(ownSeconds)) ?? settings.get(SETTINGS.challengeSeconds);
    return opening({
      transaction_id: transactionId,
      serial: token?.serial ?? "",
      subject: subjectOf(attempt),
      data,
      created: now,
      expires: now + seconds * SECOND,
    });
  });
  return { kind: "prompt", transactionId, text, tokens, writes };
}

/** The challenge remembers which kind of PIN was shown, so that it is no way around a stricter client's. */
export function promptForCode(attempt: Attempt, tokens: readonly Token[]): Prompt {
  return prompt(attempt, CODE_PROMPT, tokens, pinModeOf(attempt));
}

/** The unexpired parts of the request's transaction that are this subject's. */
export async function challengesOf(attempt: Attempt): Promise<OpenChallenge[]> {
  const id = attempt.request.transactionId ?? "";
  if (id.length !== TRANSACTION_ID_DIGITS || /\D/.test(id)) return [];
  return openChallenges(attempt.services.database, id, subjectOf(attempt), attempt.now);
}

export const refuseUnknownChallenge = (): Refusal =>
  refusal("unknown_challenge", "the challenge has expired, was already answered, or is not this user's");

/** The whole password is the code: the PIN came with the first request. */
export async function checkAnswer(attempt: Attempt, tokens: TokensInPlay): Promise<Finding> {
  const challenges = await challengesOf(attempt);
  const isChallenged = (token: Token): boolean => challenges.some(({ serial }) => serial === token.serial);
  const [challenge] = challenges;
  const challenged = tokens.all.filter(isChallenged);
  const usable = tokens.usable.filter(isChallenged);
  if (challenged.length === 0 || !challenge) return refuseUnknownChallenge();
  if (challenge.data !== pinModeOf(attempt)) {
    return refusal(
      "unknown_challenge",
      `the challenge began under otppin=${challenge.data}, which does not hold here`,
    );
  }
  if (usable.length === 0) return refuseUnusable(challenged, attempt.now);

  const trials = usable.map((token) => new Trial(attempt, token, attempt.request.password.reveal()));
  const fitting = await runTrials(trials);
  if (fitting.length > 0) {
    const message = "Found matching challenge";
    return { kind: "evidence", proof: "challenge", message, tokens: fitting, writes: [closing(challenge)] };
  }

  const { writes, notes } = countFailures(
    trials.map(({ movedToken }) => movedToken),
    attempt.now,
  );
  const isLastTry = challenge.wrong_answers + 1 >= MAX_WRONG_ANSWERS;
  const what = trials.some(({ outcome }) => outcome === "reused") ? "was already used" : "is wrong";
  return refusal("wrong_answer", [`the code that answered the challenge ${what}`, ...notes].join("; "), {
    token: onlyOne(usable),
    writes: [...writes, isLastTry ? closing(challenge) : countingWrongAnswer(challenge)],
  });
}
