#!/usr/bin/env node
import { buildProgram } from "./program.js";
import { exitOnClosedPipe, report } from "./terminal/errors.js";

exitOnClosedPipe();
const words = process.argv.slice(2);
try {
  const program = await buildProgram(words);
  await program.parseAsync(words, { from: "user" });
} catch (error) {
  process.exitCode = report(error);
}
