// Other people's programs, run for the length of one test.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { eventually } from "./environment.js";

/** `output` grows as it runs. `says(pattern)` waits for it, and `ended` gives `{ status, output }`. */
export function runProgram(t, program, args, input = "") {
  const child = spawn(program, args);
  const running = { output: "" };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (running.output += text));
  child.stdin.on("error", () => {}).end(input);
  let isOver = false;
  running.ended = once(child, "close").then(
    ([status]) => ((isOver = true), { status, output: running.output }),
  );
  running.stop = () => (child.kill(), running.ended);
  running.says = (pattern) =>
    eventually(() => {
      const match = pattern.exec(running.output);
      if (!match && isOver) throw new Error(`${program} ended without ${pattern}:\n${running.output}`);
      return match;
    }, `${program} to say ${pattern}`);
  t.teardown(running.stop);
  return running;
}
