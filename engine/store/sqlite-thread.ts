import { Worker } from "node:worker_threads";
import { messageOf, Outage } from "../fault.js";
import type { Order, Report, ThreadSetup } from "./sqlite-worker.js";

/** An SQLite connection on a thread of its own, so that disk syncs and long reads leave the event loop free. */
export class SqliteThread {
  readonly #setup: ThreadSetup;
  /** The thread reports in the order in which it was asked. */
  readonly #waiting: ((report: Report) => void)[] = [];
  #worker: Worker | undefined;

  constructor(setup: ThreadSetup) {
    this.#setup = setup;
  }

  ask<Result>(order: Order): Promise<Result> {
    return new Promise((resolve, reject) => {
      (this.#worker ??= this.#start()).postMessage(order);
      this.#waiting.push((report) => {
        if ("error" in report) reject(new Outage("database", `${this.#setup.file}: ${report.error}`));
        else resolve(report.result as Result);
      });
    });
  }

  async close(): Promise<void> {
    const worker = this.#worker;
    if (!worker) return;
    await this.ask({ to: "close" });
    await worker.terminate();
  }

  #start(): Worker {
    let error = "the database thread ended";
    return new Worker(new URL("./sqlite-worker.js", import.meta.url), {
      workerData: this.#setup,
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
    })
      .on("message", (report: Report) => this.#waiting.shift()?.(report))
      .on("error", (cause) => (error = messageOf(cause)))
      .on("exit", () => {
        this.#worker = undefined;
        for (const settle of this.#waiting.splice(0)) settle({ error });
      });
  }
}
