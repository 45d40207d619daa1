import type { GroupCommit } from "../audit/group-commit.js";
import { deliver } from "../delivery/courier.js";
import { messageOf } from "../fault.js";
import { withdrawing } from "../store/challenges.js";
import type { Attempt } from "./attempt.js";
import { entryOf } from "./decision.js";
import type { Prompt, PromptPart } from "./finding.js";
import { textOf } from "./prompt.js";
import type { Unavailable, Verdict } from "./verdict.js";

interface Failure {
  readonly serial: string;
  readonly verdict: Unavailable;
}

/** Sends the messages of stored decisions. So each leaves once, and its code works by the time it arrives. */
export class Outbox {
  readonly #commits: GroupCommit;
  readonly #underWay = new Set<Promise<unknown>>();

  constructor(commits: GroupCommit) {
    this.#commits = commits;
  }

  /** A challenge loses the tokens whose message did not leave, and is `unavailable` if that leaves none. */
  async send(attempt: Attempt, verdict: Verdict, opened: Prompt): Promise<Verdict> {
    const sending = Promise.all(opened.parts.map((part) => this.#sendPart(attempt, opened, part)));
    this.#underWay.add(sending);
    void sending.then(() => this.#underWay.delete(sending));
    // An accept does not wait for the next login's code.
    if (verdict.kind !== "challenge") return verdict;

    const failures = (await sending).filter((failure) => failure !== undefined);
    if (!failures[0]) return verdict;
    const tokens = verdict.tokens.filter(
      ({ serial }) => !failures.some((failure) => failure.serial === serial),
    );
    return tokens.length > 0 ? { ...verdict, tokens, prompt: textOf(tokens) } : failures[0].verdict;
  }

  async idle(): Promise<void> {
    await Promise.all(this.#underWay);
  }

  /** Never throws. */
  async #sendPart(
    attempt: Attempt,
    opened: Prompt,
    { token, message }: PromptPart,
  ): Promise<Failure | undefined> {
    if (!message) return undefined;
    const { keys, templatesFolder, log } = attempt.services;
    try {
      await deliver({ keys, definitions: attempt.configuration.definitions }, message(templatesFolder));
      return undefined;
    } catch (error) {
      const { serial } = token;
      const detail = `the code of token ${serial} was not sent: ${messageOf(error)}`;
      const verdict: Unavailable = { kind: "unavailable", backend: "delivery", message: detail };
      const entry = entryOf(attempt, verdict, token, { reason: "delivery_outage", detail });
      await this.#commits
        .commit([withdrawing(opened.transactionId, serial)], entry)
        .catch((cause: unknown) => {
          log.error({ problem: detail, cause: messageOf(cause) }, "a failed delivery could not be recorded");
        });
      return { serial, verdict };
    }
  }
}
