import { printable } from "../../tui/text/printable.js";
import { Interrupted } from "./errors.js";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
const BAR_WIDTH = 40;
const CLEAR_LINE = "\r\x1b[K";

/** Shows a step on a terminal's last line, or with "" clears that line. */
export type ShowStep = (step: string) => void;

export function progressBar(done: number, total: number): string {
  const filled = Math.floor((BAR_WIDTH * done) / total);
  return `[${"#".repeat(filled).padEnd(BAR_WIDTH, "-")}] ${done} of ${total}`;
}

/** Runs long work. After a signal its next step throws, so that it can clean up; a second one ends it at once. */
export async function withProgress<Result>(work: (show: ShowStep) => Promise<Result>): Promise<Result> {
  let isInterrupted = false;
  let shown = "";
  const interrupt = (): void => void (isInterrupted = true);
  function write(step: string): void {
    if (step === shown || !process.stderr.isTTY || process.env.TERM === "dumb") return;
    shown = step;
    process.stderr.write(CLEAR_LINE + printable(step).slice(0, process.stderr.columns - 1));
  }
  for (const signal of SIGNALS) process.once(signal, interrupt);
  try {
    return await work((step) => {
      if (isInterrupted) throw new Interrupted();
      write(step);
    });
  } finally {
    for (const signal of SIGNALS) process.off(signal, interrupt);
    write("");
  }
}
