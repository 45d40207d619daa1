#!/usr/bin/env node
import { buildProgram } from "./program.js";
import { report, watchOutput } from "./terminal/errors.js";

watchOutput();
const words = process.argv.slice(2);
try {
  const program = await buildProgram(words);
  await program.parseAsync(words, { from: "user" });
} catch (error) {
  process.exitCode = report(error);
}
