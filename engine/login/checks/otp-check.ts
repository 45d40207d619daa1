import { andThen, type Awaitable, mapInTurn } from "../../base/awaitable.js";
import { keepWhere } from "../../base/lists.js";
import { timingSafeEqualText } from "../../base/secret.js";
import {
  addSpentCode,
  type AnswerCheck,
  type ChallengeContext,
  checkCode,
  type CodeContext,
  codeFacts,
  getTokenType,
  type OpenChallenge,
  otpAlgorithm,
  readBarredCounters,
  readSpentCounters,
  saveUseWrite,
  spentCodesAt,
  type Token,
  withBarredCode,
} from "../../tokens/index.js";
import { attemptUser, type LoginAttempt } from "../attempt.js";
import { getSentLanguage } from "../language.js";
import { type LoginRefusal, onlyOne, refusal } from "./result.js";

/** Whether something is typed with the PIN. */
export function hasCodes(token: Token): boolean {
  const type = getTokenType(token.type);
  switch (type.kind) {
    case "code":
      return true;
    case "challenge":
      return type.challenges.isTypedWithPin === true;
    case "delegate":
      return type.delegate.checksPin(token);
    case "pin":
    case "quorum":
    case "none":
      return false;
  }
}

export const typedCodeLength = (token: Token): number =>
  otpAlgorithm(getTokenType(token.type))?.typedLength?.(token) ?? token.otpLength;

/** Whether the PIN is all that the token ever asks for. */
export const isPinAlone = (token: Token): boolean => getTokenType(token.type).kind === "pin";

export function hasOneTimeCodes(token: Token): boolean {
  return codeFacts(getTokenType(token.type))?.areOneTime === true;
}

/** Apps show a code in groups, and a paste brings the blanks along. Those of a fixed password are part of it. */
export const codeAsMeant = (token: Token, typed: string): string =>
  hasOneTimeCodes(token) ? typed.replace(/[\s\p{Cf}]/gu, "") : typed;

/** Whether `text` has the length and the characters of a code of one of `tokens`. */
export function looksLikeCode(attempt: LoginAttempt, tokens: readonly Token[], text: string): boolean {
  return tokens.filter(hasCodes).some((token) => {
    const { code, couldBeRight } = new OtpCheck(attempt, token, text);
    return couldBeRight && code.length === typedCodeLength(token);
  });
}

export function challengeContext(
  attempt: LoginAttempt,
  token: Token,
  transactionId: string,
): ChallengeContext {
  const { services, configuration, request, now, rules } = attempt;
  return {
    token,
    key: () => services.tokenSecrets.decryptKey(token),
    owner: attemptUser(attempt),
    origin: request.origin,
    now,
    settings: configuration.settings,
    rules,
    language: () => getSentLanguage(attempt),
    fields: request.fields ?? {},
    webOrigin: request.webOrigin,
    transactionId,
  };
}

export function openCodeContext(
  { services, now, configuration }: LoginAttempt,
  token: Token,
): Awaitable<CodeContext> {
  const { settings } = configuration;
  return andThen(services.tokenSecrets.decryptKey(token), (key) => ({ token, key, now, settings }));
}

/** One code tried on one token. The key is decrypted only when the code is first looked at. */
export class OtpCheck {
  readonly token: Token;
  readonly code: string;
  /** The token's part in the challenge that the code answers, if it answers one. */
  readonly challenge: OpenChallenge | undefined;
  readonly #attempt: LoginAttempt;
  #context: CodeContext | undefined;
  #result: AnswerCheck | undefined;
  #isBarred = false;

  constructor(attempt: LoginAttempt, token: Token, code: string, challenge?: OpenChallenge) {
    this.token = token;
    this.challenge = challenge;
    this.#attempt = attempt;
    this.code = codeAsMeant(token, code);
  }

  /** The token with the counter and the spent codes that the checks so far leave it. */
  get updatedToken(): Token {
    const { token } = this;
    const result = this.#result;
    if (!result || result.kind === "pending") return token;
    if (result.kind === "reused")
      return result.counter === undefined ? token : withBarredCode(token, result.counter);
    const { progress } = result;
    if (!progress) return token;
    const spent = result.kind === "right" ? result.counter : undefined;
    const spentCodes = spent === undefined ? token.spentCodes : addSpentCode(token.spentCodes, spent);
    return { ...token, counter: progress.counter, info: progress.info, spentCodes };
  }

  /** The code was refused before without counting a failure, and is never accepted after that. */
  get isBarred(): boolean {
    return this.#isBarred;
  }

  /** False where no code of the token looks like this. */
  get couldBeRight(): boolean {
    return codeFacts(getTokenType(this.token.type))?.pattern?.test(this.code) ?? true;
  }

  get outcome(): AnswerCheck["kind"] | undefined {
    return this.#result?.kind;
  }

  /** The code is remembered as the first of two that would resynchronise the token. */
  get isOutOfSync(): boolean {
    return this.#result?.kind === "wrong" && this.#result.progress !== undefined;
  }

  /** Why the code is wrong, where its type can tell. */
  get detail(): string | undefined {
    return this.#result?.kind === "wrong" ? this.#result.detail : undefined;
  }

  check(): Awaitable<AnswerCheck["kind"]> {
    return this.#result?.kind ?? andThen(this.#runCheck(), (result) => (this.#result = result).kind);
  }

  /** Also looks among the codes of earlier logins, which costs more. */
  async checkSpent(): Promise<AnswerCheck["kind"]> {
    const outcome = await this.check();
    if (outcome !== "wrong") return outcome;
    const spent = await this.#findAmong(readSpentCounters(this.token).recent);
    return spent ? (this.#result = spent).kind : outcome;
  }

  async recover(): Promise<void> {
    const codes = otpAlgorithm(getTokenType(this.token.type));
    if (!codes || (await this.check()) !== "wrong" || this.detail) return;
    this.#result = codes.recover(this.code, await this.#loadContext());
  }

  async #findAmong(counters: readonly number[]): Promise<AnswerCheck | undefined> {
    if (counters.length === 0) return undefined;
    const spent = spentCodesAt(counters, await this.#loadContext()).findLast(({ code }) =>
      timingSafeEqualText(this.code, code),
    );
    return spent && { kind: "reused", counter: spent.counter };
  }

  #runCheck(): Awaitable<AnswerCheck> {
    const barred = readBarredCounters(this.token);
    if (barred.length === 0) return this.#askType();
    return this.#findAmong(barred).then((reused) => {
      this.#isBarred = reused !== undefined;
      return reused ?? this.#askType();
    });
  }

  #askType(): Awaitable<AnswerCheck> {
    const { token, challenge } = this;
    const type = getTokenType(token.type);
    if (type.kind === "challenge" && challenge) {
      const context = challengeContext(this.#attempt, token, challenge.transaction_id);
      return type.challenges.check(this.code, { ...context, data: challenge.token_data });
    }
    if (type.kind === "code") {
      const { database } = this.#attempt.services;
      return andThen(this.#loadContext(), (context) => checkCode(database, type.codes, this.code, context));
    }
    return type.kind === "pin" ? { kind: "right", progress: token } : { kind: "wrong" };
  }

  #loadContext(): Awaitable<CodeContext> {
    return (
      this.#context ??
      andThen(openCodeContext(this.#attempt, this.token), (context) => (this.#context = context))
    );
  }
}

/** The tokens that the code fits, with the code spent. Tokens with one key all spend it, or it could be replayed. */
function matchedTokens(otpChecks: readonly OtpCheck[]): Token[] {
  return keepWhere(otpChecks, ({ outcome }) => outcome === "right").map(({ updatedToken }) => updatedToken);
}

/** The tokens that the code fits. Only if there is none are spent codes searched and a resynchronisation tried. */
export function runOtpChecks(otpChecks: readonly OtpCheck[]): Awaitable<Token[]> {
  const checking = mapInTurn(otpChecks, (otpCheck) => otpCheck.check());
  return andThen(checking, (outcomes) => {
    // A barred code counts no failure, so it must not be a free guess at the user's other tokens.
    if (otpChecks.some(({ isBarred }) => isBarred)) return [];
    return outcomes.includes("right") ? matchedTokens(otpChecks) : searchFurther(otpChecks);
  });
}

async function searchFurther(otpChecks: readonly OtpCheck[]): Promise<Token[]> {
  const outcomes = await mapInTurn(otpChecks, (otpCheck) => otpCheck.checkSpent());
  if (!outcomes.includes("reused")) for (const otpCheck of otpChecks) await otpCheck.recover();
  return matchedTokens(otpChecks);
}

export const findOutOfSync = (otpChecks: readonly OtpCheck[]): Token | undefined =>
  otpChecks.find(({ isOutOfSync }) => isOutOfSync)?.token;

/** Whether the whole password is passed on, so that no PIN is checked here. */
export function forwardsPin(token: Token): boolean {
  const type = getTokenType(token.type);
  return type.kind === "quorum" || (type.kind === "delegate" && !type.delegate.checksPin(token));
}

/**
 * Refuses a spent code that came with the right PIN, as from a phone that has saved its password.
 *
 * It counts no failure, and gives a guesser nothing. The PIN is checked as ever, so a wrong one is answered and
 * counted as with any code. The code is barred from here on, so it is one try for each login that the user has made,
 * and a login clears more failures than that.
 */
export function refuseSpentCode(otpChecks: readonly OtpCheck[]): LoginRefusal | undefined {
  const spent = otpChecks.filter(({ outcome }) => outcome === "reused");
  if (spent.length === 0) return undefined;
  const changed = spent.filter(({ token, updatedToken }) => updatedToken !== token);
  return refusal("code_reused", "the code was already used; a device may have saved it as a password", {
    token: onlyOne(otpChecks)?.token,
    isNoGuess: true,
    writes: changed.map(({ updatedToken }) => saveUseWrite(updatedToken)),
  });
}
