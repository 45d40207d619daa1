import { AUTHENTICATION, USERSTORE } from "../policy/catalogue.js";
import { Secret } from "../secret.js";
import { SETTINGS } from "../settings.js";
import type { Token } from "../store/tokens.js";
import { type Attempt, checkUserPassword, type PinCheck } from "./attempt.js";
import { promptForCode } from "./challenge.js";
import { type Finding, onlyOne, type Refusal, refusal } from "./finding.js";
import { checkPin, type PinMode, pinModeOf, renewingPins } from "./pin.js";
import {
  countFailures,
  describeObstacles,
  refuseUnusable,
  splitPassword,
  type TokensInPlay,
} from "./tokens-in-play.js";
import { hasCodes, runTrials, Trial } from "./trial.js";

/** The password as one token would split it. */
interface Reading {
  readonly pin: string;
  readonly trial: Trial;
}

function readingFor(attempt: Attempt, token: Token): Reading {
  const { pin, code } = hasCodes(token)
    ? splitPassword(attempt, token.otpLength)
    : { pin: attempt.request.password.reveal(), code: "" };
  return { pin, trial: new Trial(attempt, token, code) };
}

function mayChallenge({ rules, request }: Attempt, tokens: readonly Token[]): Token[] {
  const types = request.codeOnly === true ? [] : rules.all(AUTHENTICATION.challengeResponse).flat();
  return tokens.filter(({ type }) => types.includes(type));
}

/**
 * The user store may be asked only once, so the code decides where the password ends: before a code that a
 * token knows, else at the end if a token takes the password alone, else where the first token would split.
 */
async function askUserStore(attempt: Attempt, readings: readonly Reading[]): Promise<void> {
  const tokens = readings.map(({ trial }) => trial.token);
  const takesPasswordAlone = !tokens.every(hasCodes) || mayChallenge(attempt, tokens).length > 0;
  let password = takesPasswordAlone ? attempt.request.password.reveal() : readings[0]?.pin;
  for (const { pin, trial } of readings) {
    if (!hasCodes(trial.token) || (await trial.check()) === "wrong") continue;
    password = pin;
    if (trial.outcome === "right") break;
  }
  await checkUserPassword(attempt, new Secret(password ?? ""));
}

function refuseCode(attempt: Attempt, tokens: TokensInPlay, trials: readonly Trial[]): Refusal {
  const { writes, notes } = countFailures(
    trials.map(({ movedToken }) => movedToken),
    attempt.now,
  );
  const reused = trials.some(({ outcome }) => outcome === "reused");
  const what = reused ? "the code was already used" : "the code is wrong, or the token needs resynchronising";
  const detail = [what, ...notes, ...describeObstacles(tokens.all, attempt.now)].join("; ");
  return refusal(reused ? "code_reused" : "wrong_code", detail, { token: onlyOne(trials)?.token, writes });
}

function refusePin(
  attempt: Attempt,
  tokens: TokensInPlay,
  mode: PinMode,
  checks: readonly PinCheck[],
): Refusal {
  const countAll = attempt.configuration.settings.get(SETTINGS.countWrongPin);
  // An untested PIN may have been right, and then this was a guess at the code.
  const counted = tokens.usable.filter((_, index) => countAll || checks[index] === "untested");
  const { writes, notes } = countFailures(counted, attempt.now);
  const what = {
    tokenpin: "the PIN is wrong, or the code is missing",
    none: "a policy says otppin=none, but more than the code was typed",
    [USERSTORE]: checks.includes("untested")
      ? "the user store's password or the code is wrong"
      : "the user store's password is wrong, or the code is missing",
  }[mode];
  const detail = [what, ...notes, ...describeObstacles(tokens.all, attempt.now)].join("; ");
  return refusal(mode === USERSTORE ? "wrong_password" : "wrong_pin", detail, { writes });
}

/** A password with PIN and code in one, or the PIN alone where that brings a challenge. */
export async function checkTokens(attempt: Attempt, tokens: TokensInPlay): Promise<Finding> {
  if (tokens.usable.length === 0) return refuseUnusable(tokens.all, attempt.now);
  const mode = pinModeOf(attempt);
  const readings = tokens.usable.map((token) => readingFor(attempt, token));
  if (mode === USERSTORE) await askUserStore(attempt, readings);

  const pinChecks: PinCheck[] = [];
  for (const { pin, trial } of readings) pinChecks.push(await checkPin(attempt, mode, trial.token, pin));
  const withRightPin = readings.filter((_, index) => pinChecks[index] === "right").map(({ trial }) => trial);

  const fitting = await runTrials(withRightPin);
  if (fitting.length > 0) {
    const proof = attempt.request.codeOnly === true ? "code_only" : "token";
    const writes = await renewingPins(attempt, mode, fitting, (token) => readingFor(attempt, token).pin);
    return { kind: "evidence", proof, message: `matching ${fitting.length} tokens`, tokens: fitting, writes };
  }

  const challenged: Token[] = [];
  for (const token of mayChallenge(attempt, tokens.usable)) {
    if ((await checkPin(attempt, mode, token, attempt.request.password.reveal())) === "right")
      challenged.push(token);
  }
  if (challenged.length > 0) {
    const prompt = promptForCode(attempt, challenged);
    const renewals = await renewingPins(attempt, mode, challenged, () => attempt.request.password.reveal());
    return { ...prompt, writes: [...prompt.writes, ...renewals] };
  }

  return withRightPin.length > 0
    ? refuseCode(attempt, tokens, withRightPin)
    : refusePin(attempt, tokens, mode, pinChecks);
}
