import { spawn } from "node:child_process";
import { once } from "node:events";

/** Starts a server in the foreground, waits until its output has matched each of `signs`, and gives `stop`. */
export async function startPeer(path, words, signs) {
  const server = spawn(path, words, { stdio: "pipe" });
  const kill = () => server.kill("SIGKILL");
  process.once("exit", kill);
  const closed = once(server, "close").finally(() => process.off("exit", kill));
  let output = "";
  await new Promise((resolve, reject) => {
    for (const stream of [server.stdout, server.stderr]) {
      stream.on("data", (chunk) => {
        output = (output + chunk).slice(-8000);
        if (signs.every((sign) => sign.test(output))) resolve();
      });
    }
    closed.then(() => reject(new Error(`${path} did not start:\n${output}`)), reject);
  });
  return async () => {
    kill();
    await closed;
  };
}
