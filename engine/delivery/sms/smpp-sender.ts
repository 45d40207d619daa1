// An SMS centre often allows one session for an account, so all of a process's messages wait in one queue for it.
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { SECOND } from "../../base/duration.js";
import { describeNetworkError } from "../../base/network-problem.js";
import { withTimeout } from "../../base/timeout.js";
import { type SmppAccount, SmppRefusal, SmppSession } from "./smpp-session.js";

const MAX_WAITING = 200;
/** Short, so that a command or another node gets its turn within its own time limit. */
const IDLE_MS = 2 * SECOND;
const RETRY_MS = 250;
const UNBIND_SECONDS = 1;
/** With these the centre has not taken the message, and may do so in a moment. */
const PASSING_REFUSALS = ["ESME_RALYBND", "ESME_RTHROTTLED", "ESME_RMSGQFUL"];

/** Plain data, so that a worker can hand it to the main thread. */
export interface SmppMessage {
  readonly account: SmppAccount;
  /** The fields of `submit_sm`, without the text. */
  readonly fields: object;
  readonly textField: string;
  readonly text: Uint8Array;
  readonly seconds: number;
}

class SmppQueue {
  #session: SmppSession | undefined;
  #tail: Promise<unknown> = Promise.resolve();
  #waiting = 0;
  #idleTimer: NodeJS.Timeout | undefined;

  /** The time limit includes the wait, and a message whose time is over is not sent any more. */
  async send(message: SmppMessage): Promise<void> {
    if (this.#waiting >= MAX_WAITING) throw new Error(`${MAX_WAITING} messages are waiting for it already`);
    let refusal: SmppRefusal | undefined;
    const sendUntil = async (expired: AbortSignal): Promise<void> => {
      while (!expired.aborted) {
        try {
          await this.#submit(message, expired);
          return;
        } catch (error) {
          if (!(error instanceof SmppRefusal && PASSING_REFUSALS.includes(error.status))) throw error;
          refusal = error;
          await sleep(RETRY_MS);
        }
      }
    };
    let hasEnded = false;
    await withTimeout(message.seconds, (expired) => {
      return this.#enqueue(() => sendUntil(expired)).finally(() => (hasEnded = true));
    }).catch((error: unknown) => {
      throw hasEnded ? error : (refusal ?? error);
    });
  }

  close(): Promise<void> {
    clearTimeout(this.#idleTimer);
    return this.#inTurn(() => this.#unbind());
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#tail.then(work);
    this.#tail = done.catch(() => undefined);
    return done;
  }

  #enqueue(work: () => Promise<void>): Promise<void> {
    clearTimeout(this.#idleTimer);
    this.#waiting++;
    return this.#inTurn(work).finally(() => {
      if (--this.#waiting === 0) this.#idleTimer = setTimeout(() => void this.close(), IDLE_MS).unref();
    });
  }

  /** It has a time limit of its own, so that a message that has waited long does not end a healthy session. */
  async #submit(message: SmppMessage, expired: AbortSignal): Promise<void> {
    const { account, fields, textField, text, seconds } = message;
    if (!this.#session?.isOpen || !isDeepStrictEqual(this.#session.account, account)) await this.#unbind();
    const session = this.#session ?? new SmppSession(account);
    try {
      await withTimeout(seconds, async (signal) => {
        if (session !== this.#session) await session.bind(signal);
        this.#session = session;
        if (!expired.aborted) await session.ask("submit_sm", { ...fields, [textField]: Buffer.from(text) });
      });
    } catch (error) {
      const isStillBound =
        session === this.#session && error instanceof SmppRefusal && error.status !== "ESME_RINVBNDSTS";
      if (!isStillBound) session.destroy();
      throw error;
    }
  }

  async #unbind(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    if (!session) return;
    // Closing the connection ends the session too, so a failure is ignored.
    await withTimeout(UNBIND_SECONDS, () => session.ask("unbind", {})).catch(() => undefined);
    session.destroy();
  }
}

export class SmppSender {
  readonly #queues = new Map<string, SmppQueue>();
  readonly #mainThread: { sendBySmpp(message: SmppMessage): Promise<void> } | undefined;

  /** A worker has no session of its own, and gives its messages to `mainThread`. */
  constructor(mainThread?: { sendBySmpp(message: SmppMessage): Promise<void> }) {
    this.#mainThread = mainThread;
  }

  async send(message: SmppMessage): Promise<void> {
    if (this.#mainThread) return this.#mainThread.sendBySmpp(message);
    const { host, port, systemId } = message.account;
    const key = JSON.stringify([host.toLowerCase(), port, systemId]);
    const queue = this.#queues.get(key) ?? new SmppQueue();
    this.#queues.set(key, queue);
    await queue.send(message).catch((error: unknown) => {
      // Only the text of an error reaches a worker, and not its code.
      const problem = describeNetworkError(error, "TLS_CA_FILE");
      throw problem === undefined ? error : new Error(problem);
    });
  }

  async close(): Promise<void> {
    await Promise.all([...this.#queues.values()].map((queue) => queue.close()));
  }
}
