import type { AuditEntry } from "../../audit/index.js";
import { errorMessage } from "../../base/fault.js";
import type { GroupCommit, Write } from "../../db/index.js";
import { deliverMessage } from "../../delivery/index.js";
import { type Token, withdrawChallengeWrite } from "../../tokens/index.js";
import type { LoginAttempt } from "../attempt.js";
import type { ChallengePrompt, PromptPart } from "../checks/result.js";
import { buildLoginAuditEntry } from "../decision.js";
import type { UnavailableVerdict, Verdict } from "../verdict.js";
import { joinPromptTexts } from "./text.js";

interface Failure {
  readonly serial: string;
  readonly verdict: UnavailableVerdict;
}

/** Sends a challenge's mail, SMS or push after the commit, so that it is sent once and works when it arrives. */
export class ChallengeSender {
  readonly #commits: GroupCommit<AuditEntry>;
  readonly #underWay = new Set<Promise<unknown>>();

  constructor(commits: GroupCommit<AuditEntry>) {
    this.#commits = commits;
  }

  /** A challenge loses the tokens whose message did not leave, and is `unavailable` if that leaves none. */
  async send(attempt: LoginAttempt, verdict: Verdict, opened: ChallengePrompt): Promise<Verdict> {
    for (const part of opened.parts) if (part.ring) this.#track(this.#ring(attempt, part));
    const sending = Promise.all(opened.parts.map((part) => this.#sendPart(attempt, opened, part)));
    this.#track(sending);
    // An accept does not wait for the next login's code.
    if (verdict.kind === "accept") return verdict;

    const failures = (await sending).filter((failure) => failure !== undefined);
    if (!failures[0]) return verdict;
    if (verdict.kind !== "challenge")
      return failures.length < opened.parts.length ? verdict : failures[0].verdict;
    const tokens = verdict.tokens.filter(
      ({ serial }) => !failures.some((failure) => failure.serial === serial),
    );
    return tokens.length > 0
      ? { ...verdict, tokens, prompt: joinPromptTexts(attempt, tokens) }
      : failures[0].verdict;
  }

  async idle(): Promise<void> {
    await Promise.all(this.#underWay);
  }

  #track(work: Promise<unknown>): void {
    this.#underWay.add(work);
    void work.then(() => this.#underWay.delete(work));
  }

  /** Never throws. No login waits for it, and a failure withdraws nothing: the user can still open the app. */
  async #ring(attempt: LoginAttempt, { token, ring }: PromptPart): Promise<void> {
    try {
      await ring?.();
    } catch (error) {
      await this.#recordFailure(
        attempt,
        token,
        `the phone of token ${token.serial} was not rung: ${errorMessage(error)}`,
        [],
      );
    }
  }

  async #recordFailure(
    attempt: LoginAttempt,
    token: Token,
    detail: string,
    writes: readonly Write[],
  ): Promise<UnavailableVerdict> {
    const verdict: UnavailableVerdict = { kind: "unavailable", backend: "delivery", message: detail };
    const entry = buildLoginAuditEntry(attempt, verdict, token, { reason: "delivery_outage", detail });
    await this.#commits.commit(writes, entry).catch((cause: unknown) => {
      attempt.services.log.error(
        { problem: detail, cause: errorMessage(cause) },
        "a failed delivery could not be recorded",
      );
    });
    return verdict;
  }

  /** Never throws. */
  async #sendPart(
    attempt: LoginAttempt,
    opened: ChallengePrompt,
    { token, message }: PromptPart,
  ): Promise<Failure | undefined> {
    if (!message) return undefined;
    const { templatesFolder } = attempt.services;
    try {
      await deliverMessage(
        { ...attempt.services, definitions: attempt.configuration.definitions },
        message(templatesFolder),
      );
      return undefined;
    } catch (error) {
      const { serial } = token;
      const detail = `the code of token ${serial} was not sent: ${errorMessage(error)}`;
      const writes = [withdrawChallengeWrite(opened.transactionId, serial)];
      return { serial, verdict: await this.#recordFailure(attempt, token, detail, writes) };
    }
  }
}
