import { readdirSync, readFileSync } from "node:fs";

/** Returns only once every thread has stopped: until then, the process may still answer. */
export function freeze(pid) {
  process.kill(pid, "SIGSTOP");
  const isStopped = (thread) => /\) [Tt] /.test(readFileSync(`/proc/${pid}/task/${thread}/stat`, "utf8"));
  while (!readdirSync(`/proc/${pid}/task`).every(isStopped));
}
