import { type ChildProcess, fork } from "node:child_process";
import { SECOND } from "../../base/duration.js";
import { KeyedMutex } from "../../base/keyed-mutex.js";
import type { Pkcs11Reply, Pkcs11Request } from "./child.js";

const MAX_WAITING = 1000;
const LIMIT_SECONDS: Readonly<Record<Pkcs11Request["method"], number>> = {
  login: 15,
  // A smart card needs minutes to generate an RSA key.
  choose: 600,
  destroy: 15,
  check: 5,
  wrap: 5,
  unwrap: 5,
};

/**
 * A vendor's library in a process of its own: a call that hangs can be ended, a crash does not take the
 * daemon along, and the next connection starts without the library's old state. The first problem ends it.
 */
export class Pkcs11Process {
  readonly #child: ChildProcess;
  readonly #mutex = new KeyedMutex(MAX_WAITING);
  #deliver: ((reply: Pkcs11Reply) => void) | undefined;
  #problem: string | undefined;

  constructor() {
    this.#child = fork(new URL("./child.js", import.meta.url), {
      execArgv: [],
      serialization: "advanced",
      stdio: ["ignore", "ignore", "ignore", "ipc"],
    })
      .on("message", (reply: Pkcs11Reply) =>
        reply.problem ? this.end(reply.problem) : this.#deliver?.(reply),
      )
      .on("error", (error) => this.end(error.message))
      .on("exit", (status, signal) =>
        this.end(`its library ended with ${signal ?? `status ${status ?? 0}`}`),
      );
    // While a reply is awaited, its timer keeps this process alive.
    this.#child.unref();
    this.#child.channel?.unref();
  }

  /** Why it has ended. */
  get problem(): string | undefined {
    return this.#problem;
  }

  ask(request: Pkcs11Request): Promise<Pkcs11Reply> {
    return this.#mutex.runExclusive("the HSM", async () => {
      if (this.#problem !== undefined) return { problem: this.#problem };
      const seconds = LIMIT_SECONDS[request.method];
      const timer = setTimeout(() => this.end(`no answer within ${seconds} seconds`), seconds * SECOND);
      return new Promise<Pkcs11Reply>((resolve) => {
        this.#deliver = resolve;
        this.#child.send(request);
      }).finally(() => clearTimeout(timer));
    });
  }

  /** Gives the library a moment to close its session. */
  end(problem: string): void {
    if (this.#problem !== undefined) return;
    this.#problem = problem;
    this.#deliver?.({ problem });
    if (this.#child.connected) this.#child.disconnect();
    const timer = setTimeout(() => this.#child.kill("SIGKILL"), SECOND);
    if (this.#child.exitCode === null && this.#child.signalCode === null) {
      this.#child.ref();
      this.#child.once("exit", () => clearTimeout(timer));
    } else clearTimeout(timer);
  }
}
