import { buildProgram } from "./program.js";
import { reportError, watchOutput } from "./terminal/errors.js";

const SHORT_COMMAND_MS = 1000;

const COLLECTOR_FLAGS = [
  // On a host with much memory, V8 would let the heap grow to four times what is in use before it collects.
  "--heap-growing-percent=60",
  // What a login holds while it waits for its commit would be taken for long-lived, and then need full collections.
  "--no-allocation-site-pretenuring",
  // Collections are so short that helper threads cost more than they save.
  "--no-parallel-scavenge",
  "--no-concurrent-array-buffer-sweeping",
];

async function tuneCollector(): Promise<void> {
  const { setFlagsFromString } = await import("node:v8");
  for (const flag of COLLECTOR_FLAGS) setFlagsFromString(flag);
}

export async function runCommand(words: readonly string[]): Promise<void> {
  // Not at once: after any change of its flags, V8 refuses the compiled code that Node brings for its own modules.
  setTimeout(() => void tuneCollector(), SHORT_COMMAND_MS).unref();
  watchOutput();
  try {
    const program = await buildProgram(words);
    await program.parseAsync(words, { from: "user" });
  } catch (error) {
    process.exitCode = reportError(error);
  }
}
