import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { text } from "node:stream/consumers";
import { MINUTE } from "../../engine/duration.js";
import { codeOf, Fault, messageOf } from "../../engine/fault.js";
import { type Control, type ControlReply, socketAddress } from "./protocol.js";

const TIMEOUT_MS = MINUTE;

async function connectTo(dataFolder: string): Promise<Socket | undefined> {
  let release: (() => void) | undefined;
  try {
    const address = socketAddress(dataFolder);
    release = address.release;
    const socket = connect(address.path);
    await once(socket, "connect");
    return socket;
  } catch (error) {
    // A daemon that was killed leaves its socket behind.
    if (["ENOENT", "ECONNREFUSED"].includes(codeOf(error) ?? "")) return undefined;
    throw error;
  } finally {
    release?.();
  }
}

export async function isDaemonRunning(dataFolder: string): Promise<boolean> {
  return (await connectTo(dataFolder))?.destroy() !== undefined;
}

/** Undefined if no daemon is running on this data folder. */
export async function askDaemon<Name extends keyof Control>(
  dataFolder: string,
  name: Name,
  ...input: Parameters<Control[Name]>
): Promise<{ result: Awaited<ReturnType<Control[Name]>> } | undefined> {
  const socket = await connectTo(dataFolder);
  if (!socket) return undefined;
  socket.setTimeout(TIMEOUT_MS, () => socket.destroy(new Error("it took too long")));
  socket.write(`${JSON.stringify({ name, input })}\n`);
  let reply: ControlReply;
  try {
    reply = JSON.parse(await text(socket)) as ControlReply;
  } catch (cause) {
    throw new Fault("bad_configuration", `the daemon gave no answer: ${messageOf(cause)}`, { cause });
  }
  if ("fault" in reply) throw new Fault(reply.fault.code, reply.fault.message, { hint: reply.fault.hint });
  return { result: reply.result as Awaited<ReturnType<Control[Name]>> };
}
