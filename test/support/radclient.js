import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { PEERS } from "./peers.js";

function lineOf([name, value]) {
  // In a text attribute radclient would take hexadecimal for the text itself.
  if (Buffer.isBuffer(value) && name === "User-Password") {
    return `${name} = "${Array.from(value, (byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("")}"\n`;
  }
  if (Buffer.isBuffer(value)) return `${name} = 0x${value.toString("hex")}\n`;
  return `${name} = ${JSON.stringify(String(value))}\n`;
}

/** Octets, which radclient prints in hexadecimal, become a Buffer. */
function valueOf(printed) {
  if (printed.startsWith("0x")) return Buffer.from(printed.slice(2), "hex");
  return printed.startsWith('"') ? printed.slice(1, -1).replace(/\\(["\\])/g, "$1") : printed;
}

/**
 * Sends one request with FreeRADIUS's `radclient`, which verifies the reply.
 *
 *     const reply = await radclient({ port, secret }, { "User-Name": "alice", "User-Password": "1234" });
 *
 * `reply.code` is such as "Access-Accept", or undefined for silence. `reply.attributes` is `[name, value]`
 * in order, and `reply.all(name)` gives the values of one attribute.
 */
export async function radclient(server, attributes) {
  const { host = "127.0.0.1", port, secret, command = "auth", signed = true, timeoutSeconds = 5 } = server;
  const target = host.includes(":") ? ["-6", `[${host}]:${port}`] : [`${host}:${port}`];
  const options = ["-x", "-r", "1", "-t", String(timeoutSeconds)];
  const child = spawn(PEERS.radclient.path, [...options, ...target, command, secret]);
  const signature = signed ? { "Message-Authenticator": Buffer.of(0) } : {};
  child.stdin.end(
    Object.entries({ ...attributes, ...signature })
      .map(lineOf)
      .join(""),
  );
  const [output, errors] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  if (!output.includes("Sent ")) throw new Error(`radclient sent nothing: ${errors}`);

  const [, code, lines = ""] = /^Received (\S+) .*\n((?:\t.*\n)*)/m.exec(output) ?? [];
  const received = Array.from(lines.matchAll(/^\t(\S+) = (.*)$/gm), ([, name, value]) => [
    name,
    valueOf(value),
  ]);
  const all = (wanted) => received.filter(([name]) => name === wanted).map(([, value]) => value);
  return { code, attributes: received, all, output: output + errors };
}
