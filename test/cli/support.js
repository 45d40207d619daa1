import { spawn } from "node:child_process";
import { once } from "node:events";
import { eventually } from "../support/environment.js";
import { PROGRAM } from "../support/product.js";

/** RFC 4226, appendix D. */
export const KEY_HEX = "3132333435363738393031323334353637383930";
export const KEY_BASE32 = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";
export const CODES = "755224 287082 359152 969429 338314 254676 287922 162583 399871 520489".split(" ");

/** The user alice, with the RFC's HOTP token as H1 and the PIN `pin`. */
export async function addAlice(product, ...flags) {
  await product.succeed(["user", "add", "alice", "--no-token", ...flags]);
  await product.succeed(
    "token add alice --type hotp --serial H1 --key-stdin --pin-stdin",
    `${KEY_HEX}\npin\n`,
  );
}

export const logIn = (product, user, ...lines) =>
  product.run(["radius", "test", user, "--password-stdin"], lines.join("\n"));

/** Asserts the status, that nothing went to standard output, and that standard error is a message and a hint. */
export function refused(t, { status, stdout, stderr }, wantedStatus, pattern) {
  t.same({ status, stdout }, { status: wantedStatus, stdout: "" }, String(pattern));
  t.match(stderr, /^watchword: .+\n(hint: .+\n)?$/);
  t.match(stderr, pattern);
}

/** The process that holds a pseudo-terminal, with a command running in it. */
export function openTerminal(product, line) {
  const command = `exec '${process.execPath}' '${PROGRAM}' --dir '${product.dir}' ${line}`;
  return spawn("script", ["--quiet", "--return", "--command", command, "/dev/null"]);
}

/** Runs a command in a pseudo-terminal, and types each answer once its prompt shows. */
export async function atTerminal(product, line, dialogue) {
  const child = openTerminal(product, line);
  const closed = once(child, "close");
  let screen = "";
  child.stdout.setEncoding("utf8").on("data", (text) => (screen += text));
  let seen = 0;
  for (const [prompt, keys] of dialogue) {
    await eventually(() => screen.includes(prompt, seen), prompt);
    seen = screen.length;
    child.stdin.write(keys);
  }
  const [status] = await closed;
  return { status, screen: screen.replaceAll("\r", "") };
}
