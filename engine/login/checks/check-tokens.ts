import { andThen, type Awaitable, mapInTurn } from "../../base/awaitable.js";
import { keepWhere } from "../../base/lists.js";
import { Secret } from "../../base/secret.js";
import { SETTINGS } from "../../config/index.js";
import { joinWrites, type Write } from "../../db/index.js";
import {
  challengeProtocol,
  findChallengesByToken,
  getTokenType,
  type OpenChallenge,
  type Token,
} from "../../tokens/index.js";
import { USERSTORE } from "../actions.js";
import { tokensBesidePhone } from "../approval/open.js";
import type { LoginAttempt } from "../attempt.js";
import { canPrompt, createPrompt, isChallengeForced, tokensChallengedByPin } from "../challenge/prompt.js";
import { closeChallengesWrites, countWrongAnswersWrites } from "../challenge/transaction.js";
import { askDelegates } from "../delegation/delegates.js";
import {
  type CandidateTokens,
  describeUnusableTokens,
  refuseUnusable,
} from "../identify/candidate-tokens.js";
import { countFailures, countGuess } from "../limits/token-counters.js";
import { checkClockSkew, skewCandidates } from "./clock-skew.js";
import {
  codeAsMeant,
  findOutOfSync,
  forwardsPin,
  hasCodes,
  OtpCheck,
  refuseSpentCode,
  runOtpChecks,
  typedCodeLength,
} from "./otp-check.js";
import {
  checkLoginPin,
  checkOtherSplit,
  checkUserPassword,
  getPinMode,
  type PinCheck,
  type PinMode,
  rehashPinWrites,
  type SplitPassword,
  splitPassword,
} from "./pin.js";
import { type CheckResult, type CredentialMatch, type LoginRefusal, onlyOne, refusal } from "./result.js";

/** The password as one token would split it. */
interface TokenInput {
  readonly pin: string;
  readonly otpCheck: OtpCheck;
  /** The open challenges, newest first, if a sent code may be typed with the PIN. Only the newest is checked. */
  readonly open: readonly OpenChallenge[];
}

function split(attempt: LoginAttempt, token: Token): SplitPassword {
  const typed = attempt.request.password.reveal();
  if (hasCodes(token) && !isChallengeForced(attempt, token)) {
    const length = typedCodeLength(token);
    const isCodeAlone = getPinMode(attempt) === "none" && codeAsMeant(token, typed).length === length;
    return isCodeAlone ? { pin: "", code: typed } : splitPassword(attempt, length);
  }
  return forwardsPin(token) ? { pin: "", code: typed } : { pin: typed, code: "" };
}

function loadTokenInput(attempt: LoginAttempt, token: Token): Awaitable<TokenInput> {
  const { pin, code } = split(attempt, token);
  const loading = challengeProtocol(getTokenType(token.type))?.isTypedWithPin
    ? findChallengesByToken(attempt.services.database, token.serial, attempt.now)
    : [];
  return andThen(loading, (open) => ({ pin, open, otpCheck: new OtpCheck(attempt, token, code, open[0]) }));
}

async function hasRightCode(otpCheck: OtpCheck): Promise<boolean> {
  const { token, code } = otpCheck;
  const type = getTokenType(token.type);
  if (type.kind === "delegate" && type.delegate.recognises?.(code, token) === true) return true;
  return hasCodes(token) && (await otpCheck.check()) !== "wrong";
}

async function findInputWithKnownCode(inputs: readonly TokenInput[]): Promise<TokenInput | undefined> {
  let known: TokenInput | undefined;
  for (const input of inputs) {
    if (!(await hasRightCode(input.otpCheck))) continue;
    known = input;
    if (input.otpCheck.outcome === "right") break;
  }
  if (known) return known;
  for (const input of inputs) {
    if (hasCodes(input.otpCheck.token) && (await input.otpCheck.checkSpent()) === "reused") return input;
  }
  return undefined;
}

/** Of the inputs that end the password elsewhere than `usual`, the first whose code a wrong clock explains. */
async function findInputWithSkewedCode(
  attempt: LoginAttempt,
  inputs: readonly TokenInput[],
  usual: string | undefined,
): Promise<TokenInput | undefined> {
  for (const input of inputs) {
    if (input.pin === usual || !input.otpCheck.couldBeRight) continue;
    if (!Array.isArray(await checkClockSkew(attempt, skewCandidates([input.otpCheck])))) return input;
  }
  return undefined;
}

/** Where a password ends that has no right code: at the end if a token takes it alone, else where the first splits. */
function usualPassword(attempt: LoginAttempt, tokens: readonly Token[], all: readonly Token[]): string {
  const [first] = tokens;
  const takesPasswordAlone =
    !tokens.every(hasCodes) || tokensChallengedByPin(attempt, tokens, all).length > 0;
  return takesPasswordAlone || !first ? attempt.request.password.reveal() : split(attempt, first).pin;
}

/** The passwords that may stand before a code. */
function passwordsBeforeCode(attempt: LoginAttempt, tokens: readonly Token[]): string[] {
  return tokens.filter(hasCodes).flatMap((token) => {
    const { pin, code } = split(attempt, token);
    return new OtpCheck(attempt, token, code).couldBeRight ? [pin] : [];
  });
}

/** How many passwords the user store may be asked about. It goes by the text's shape, and so gives no code away. */
export function countPasswordSplits(attempt: LoginAttempt, { usable, all }: CandidateTokens): number {
  const tokens = usable.filter((token) => !forwardsPin(token));
  return new Set([usualPassword(attempt, tokens, all), ...passwordsBeforeCode(attempt, tokens)]).size;
}

const countsWrongPin = ({ configuration }: LoginAttempt): boolean =>
  configuration.settings.get(SETTINGS.countWrongPin);

/**
 * Each wrong password counts at the user store, so the code decides where the password ends: before a code that a
 * token knows or a wrong clock explains, else where it usually does.
 */
async function askUserStore(
  attempt: LoginAttempt,
  inputs: readonly TokenInput[],
  all: readonly Token[],
): Promise<void> {
  if (attempt.choice) {
    await checkUserPassword(attempt, attempt.choice.password);
    return;
  }
  const tokens = inputs.map(({ otpCheck }) => otpCheck.token);
  const usual = usualPassword(attempt, tokens, all);
  const chosen =
    (await findInputWithKnownCode(inputs)) ?? (await findInputWithSkewedCode(attempt, inputs, usual));
  const password = chosen?.pin ?? usual;
  await checkUserPassword(attempt, new Secret(password));
  if (attempt.asked.userStore?.answer !== false || (countsWrongPin(attempt) && !attempt.lockout)) return;
  // Where only a right password counts a failure, it must be known whether one stood before a wrong code.
  for (const other of passwordsBeforeCode(attempt, tokens)) await checkOtherSplit(attempt, new Secret(other));
}

/** For a token whose PIN was not wrong. A server that gets the whole password does not say which part it refused. */
const hadOwnPin = (attempt: LoginAttempt, token: Token): boolean =>
  !forwardsPin(token) && split(attempt, token).pin !== "";

/** A four-eyes token counts its own failures, since they are guesses at other people's tokens. */
const keepsFailure = (attempt: LoginAttempt, token: Token): boolean =>
  hadOwnPin(attempt, token) || getTokenType(token.type).kind === "quorum";

async function refuseCode(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  otpChecks: readonly OtpCheck[],
  refusals: readonly string[],
): Promise<LoginRefusal> {
  const skew = await checkClockSkew(attempt, skewCandidates(otpChecks));
  if (!Array.isArray(skew)) return skew;
  const tokensChecked = otpChecks.map(({ updatedToken }) => updatedToken);
  const { writes, notes, guessedAt, firstFactor } = countGuess(attempt, tokensChecked, (token) =>
    keepsFailure(attempt, token),
  );
  const hadRightPin = tokensChecked.some((token) => hadOwnPin(attempt, token));
  const otherwise = otpChecks.some(({ token }) => getTokenType(token.type).kind === "code")
    ? "the token needs resynchronising"
    : "has expired";
  const what = `the code is wrong, or ${otherwise}`;
  const detail = [
    ...(refusals.length === otpChecks.length ? [] : [what]),
    ...refusals,
    ...otpChecks.flatMap((otpCheck) => otpCheck.detail ?? []),
    ...notes,
    ...describeUnusableTokens(tokens.all, attempt.now),
  ].join("; ");
  return refusal("wrong_code", detail, {
    token: onlyOne(otpChecks)?.token,
    firstFactor: firstFactor ?? (hadRightPin ? "right" : undefined),
    outOfSync: findOutOfSync(otpChecks),
    guessedAt,
    writes: [...writes, ...countWrongAnswersWrites(otpChecks), ...skew],
  });
}

/** Those on which a password that fits none counts as a failure. `checks` are of the usable tokens' PINs. */
function tokensToCountFailure(
  tokens: CandidateTokens,
  checks: readonly PinCheck[],
  countAll: boolean,
): Token[] {
  // An untested PIN may have been right, and then this was a guess at the code.
  return tokens.usable.filter((_, index) => countAll || checks[index] !== "wrong");
}

function refusePin(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  mode: PinMode,
  checks: readonly PinCheck[],
): LoginRefusal {
  const countAll = countsWrongPin(attempt) && !attempt.lockout;
  const { writes, notes } = countFailures(tokensToCountFailure(tokens, checks, countAll), attempt.now);
  const what = {
    tokenpin: "the PIN is wrong, or the code is missing",
    none: "a policy says otppin=none, but more than the code was typed",
    [USERSTORE]: checks.includes("untested")
      ? "the user store's password or the code is wrong"
      : "the user store's password is wrong, or the code is missing",
  }[mode];
  const detail = [what, ...notes, ...describeUnusableTokens(tokens.all, attempt.now)].join("; ");
  return refusal(mode === USERSTORE ? "wrong_password" : "wrong_pin", detail, {
    writes,
    firstFactor: "wrong",
  });
}

/** Those of `tokens` whose PIN is the whole password. */
async function filterByPinAlone(attempt: LoginAttempt, tokens: readonly Token[]): Promise<Token[]> {
  const [mode, typed] = [getPinMode(attempt), attempt.request.password.reveal()];
  const fitting: Token[] = [];
  for (const token of tokens) {
    if ((await checkLoginPin(attempt, mode, token, typed)) === "right") fitting.push(token);
  }
  return fitting;
}

const getProof = ({ request }: LoginAttempt): CredentialMatch["proof"] =>
  request.codeOnly === true ? "code_only" : "token";

/** One check for each of `inputs`. */
function checkPins(
  attempt: LoginAttempt,
  inputs: readonly TokenInput[],
  all: readonly Token[],
): Awaitable<PinCheck[]> {
  const mode = getPinMode(attempt);
  const checkPin = ({ pin, otpCheck }: TokenInput): Awaitable<PinCheck> => {
    if (forwardsPin(otpCheck.token)) return "right";
    // With an ending that is no code, the password was no guess at one.
    return andThen(checkLoginPin(attempt, mode, otpCheck.token, pin), (check) =>
      check === "untested" && !otpCheck.couldBeRight ? "wrong" : check,
    );
  };
  const withOwnPin = mode === USERSTORE ? inputs.filter(({ otpCheck }) => !forwardsPin(otpCheck.token)) : [];
  if (withOwnPin.length === 0) return mapInTurn(inputs, checkPin);
  return askUserStore(attempt, withOwnPin, all).then(() => mapInTurn(inputs, checkPin));
}

/** A password with PIN and code in one, or the PIN alone where that brings a challenge. */
export function checkTokens(attempt: LoginAttempt, tokens: CandidateTokens): Awaitable<CheckResult> {
  if (tokens.usable.length === 0) return refuseUnusable(tokens.all, attempt.now);
  // Every login would be a wrong PIN there, and lock the tokens.
  if (
    !canPrompt(attempt) &&
    tokens.usable.every((token) => hasCodes(token) && isChallengeForced(attempt, token))
  ) {
    const detail = "a policy says force_challenge_response, and this client cannot prompt";
    return refusal("cannot_challenge", detail, { isNoGuess: true });
  }
  const loading = mapInTurn(tokens.usable, (token) => loadTokenInput(attempt, token));
  return andThen(loading, (inputs) =>
    andThen(checkPins(attempt, inputs, tokens.all), (pinChecks) =>
      checkCodes(attempt, tokens, inputs, pinChecks),
    ),
  );
}

/** Only the tokens whose PIN was right see the code. */
function checkCodes(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  inputs: readonly TokenInput[],
  pinChecks: readonly PinCheck[],
): Awaitable<CheckResult> {
  const withRightPin = keepWhere(inputs, (_, index) => pinChecks[index] === "right").map(
    ({ otpCheck }) => otpCheck,
  );
  return andThen(runOtpChecks(withRightPin), (matching) =>
    matching.length > 0
      ? buildMatch(attempt, inputs, matching)
      : checkWithoutRightCode(attempt, tokens, withRightPin, pinChecks),
  );
}

function buildMatch(
  attempt: LoginAttempt,
  inputs: readonly TokenInput[],
  matching: readonly Token[],
): Awaitable<CredentialMatch> {
  const closing: Write[] = [];
  for (const { open, otpCheck } of inputs) {
    if (open.length > 0 && matching.some(({ id }) => id === otpCheck.token.id))
      closing.push(...closeChallengesWrites(open));
  }
  const renewing = rehashPinWrites(
    attempt,
    getPinMode(attempt),
    matching,
    (token) => split(attempt, token).pin,
  );
  return andThen(renewing, (renewals) => ({
    kind: "match",
    proof: getProof(attempt),
    message: `matching ${matching.length} tokens`,
    tokens: matching,
    writes: joinWrites(closing, renewals),
  }));
}

/** The PIN alone may bring a challenge, and another server may know the code. Anything else is refused. */
async function checkWithoutRightCode(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  withRightPin: readonly OtpCheck[],
  pinChecks: readonly PinCheck[],
): Promise<CheckResult> {
  const mode = getPinMode(attempt);
  const challenged = await filterByPinAlone(
    attempt,
    tokensChallengedByPin(attempt, tokens.usable, tokens.all),
  );
  challenged.push(
    ...(await filterByPinAlone(attempt, tokensBesidePhone(attempt, challenged, tokens.usable))),
  );
  if (challenged.length > 0) {
    const prompt = await createPrompt(attempt, challenged);
    const renewals = await rehashPinWrites(attempt, mode, challenged, () =>
      attempt.request.password.reveal(),
    );
    return { ...prompt, writes: [...(prompt.writes ?? []), ...renewals] };
  }

  if (withRightPin.length === 0) return refusePin(attempt, tokens, mode, pinChecks);
  const spent = refuseSpentCode(withRightPin);
  if (spent) return spent;
  return askDelegates(attempt, withRightPin, {
    proof: getProof(attempt),
    message: "matching 1 tokens",
    guessedAt: tokensToCountFailure(
      tokens,
      pinChecks,
      countsWrongPin(attempt) || attempt.lockout !== undefined,
    ),
    hadFirstFactor: (token) =>
      pinChecks[tokens.usable.indexOf(token)] !== "wrong" && keepsFailure(attempt, token),
    refuse: (refusals) => refuseCode(attempt, tokens, withRightPin, refusals),
  });
}
