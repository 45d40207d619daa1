import { once } from "node:events";
import { rmSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { SECOND } from "../../engine/duration.js";
import { Fault, messageOf } from "../../engine/fault.js";
import { inheritOwner } from "../../engine/files.js";
import { isDaemonRunning } from "./client.js";
import { type Control, type ControlReply, socketAddress } from "./protocol.js";

const MAX_REQUEST_CHARACTERS = 65_536;
const REQUEST_TIMEOUT_MS = 5 * SECOND;

function parseRequest(line: string): { name: string; input: unknown[] } {
  try {
    const { name, input } = JSON.parse(line) as { name: unknown; input: unknown };
    if (typeof name === "string" && Array.isArray(input)) return { name, input };
  } catch {
    // Reported below, without the parser's message, which could quote a passphrase.
  }
  throw new Fault("invalid_input", "the request is malformed");
}

async function answer(control: Control, line: string): Promise<ControlReply> {
  try {
    const { name, input } = parseRequest(line);
    if (!Object.hasOwn(control, name)) {
      throw new Fault("not_found", `the running daemon cannot '${name}'`, {
        hint: "restart it after an upgrade",
      });
    }
    const method = control[name as keyof Control].bind(control) as (...input: unknown[]) => Promise<unknown>;
    return { result: await method(...input) };
  } catch (error) {
    const { code, hint } =
      error instanceof Fault ? error : ({ code: "bad_configuration", hint: undefined } as const);
    return { fault: { code, message: messageOf(error), hint } };
  }
}

function converse(socket: Socket, control: Control): void {
  let received = "";
  socket.setEncoding("utf8").setTimeout(REQUEST_TIMEOUT_MS, () => socket.destroy());
  socket.on("error", () => socket.destroy());
  socket.on("data", (chunk: string) => {
    received += chunk;
    if (received.length > MAX_REQUEST_CHARACTERS) socket.destroy();
    else if (received.endsWith("\n")) {
      socket.removeAllListeners("data").setTimeout(0);
      void answer(control, received).then((reply) => socket.end(JSON.stringify(reply)));
    }
  });
}

export async function refuseSecondDaemon(dataFolder: string): Promise<void> {
  if (await isDaemonRunning(dataFolder)) {
    throw new Fault("in_use", `another daemon is running on ${dataFolder}`, { hint: "stop it first" });
  }
}

/** Replaces a socket that was left behind, and resolves to the function that stops it. */
export async function serveControl(dataFolder: string, control: Control): Promise<() => void> {
  const { path, release } = socketAddress(dataFolder);
  const server = createServer((socket) => converse(socket, control));
  rmSync(path, { force: true });
  // The socket is made at once, and with this mask it is never open to others.
  const mask = process.umask(0o177);
  server.listen(path);
  process.umask(mask);
  await once(server, "listening");
  inheritOwner(path);
  return () => {
    server.close();
    release();
  };
}
