import type { Token } from "../store/tokens.js";
import type { CodeCheck, CodeContext } from "../tokens/type.js";
import { tokenType } from "../tokens/types.js";
import type { Attempt } from "./attempt.js";

export const hasCodes = (token: Token): boolean => tokenType(token.type).codes !== undefined;

export const hasOneTimeCodes = (token: Token): boolean => tokenType(token.type).codes?.areOneTime === true;

/** One code tried on one token. The key is opened only when the code is first looked at. */
export class Trial {
  readonly token: Token;
  readonly #attempt: Attempt;
  readonly #code: string;
  #context: CodeContext | undefined;
  #result: CodeCheck | undefined;

  constructor(attempt: Attempt, token: Token, code: string) {
    this.token = token;
    this.#attempt = attempt;
    this.#code = code;
  }

  /** With whatever the checks so far have moved on. */
  get movedToken(): Token {
    const progress = this.#result?.kind === "reused" ? undefined : this.#result?.progress;
    return progress ? { ...this.token, counter: progress.counter, info: progress.info } : this.token;
  }

  get outcome(): CodeCheck["kind"] | undefined {
    return this.#result?.kind;
  }

  /** A token without codes has nothing more to ask for. */
  async check(): Promise<CodeCheck["kind"]> {
    const { codes } = tokenType(this.token.type);
    this.#result ??= codes?.check(this.#code, await this.#open()) ?? { kind: "right", progress: this.token };
    return this.#result.kind;
  }

  async recover(): Promise<void> {
    if ((await this.check()) !== "wrong") return;
    this.#result = tokenType(this.token.type).codes?.recover(this.#code, await this.#open());
  }

  async #open(): Promise<CodeContext> {
    const { services, now, configuration } = this.#attempt;
    const { token } = this;
    return (this.#context ??= {
      token,
      key: await services.tokenSecrets.keyOf(token),
      now,
      settings: configuration.settings,
    });
  }
}

/** The tokens that the code fits, with the code spent. Twins all spend it, or it could be replayed on the other. */
function fitting(trials: readonly Trial[]): Token[] {
  return trials.filter(({ outcome }) => outcome === "right").map(({ movedToken }) => movedToken);
}

/** Checks every trial, and gives them their second look only if none fits. */
export async function runTrials(trials: readonly Trial[]): Promise<Token[]> {
  for (const trial of trials) await trial.check();
  if (!trials.some(({ outcome }) => outcome === "right")) for (const trial of trials) await trial.recover();
  return fitting(trials);
}
