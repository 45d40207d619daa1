// One connection to a syslog collector, over TCP (RFC 6587), TLS (RFC 5425) or UDP (RFC 5426).
import { createSocket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { connect as connectTcp, isIP } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { connect as connectTls } from "node:tls";
import { promisify } from "node:util";
import { CONNECTION_CLOSED } from "../../engine/base/network-problem.js";
import { withTimeout } from "../../engine/base/timeout.js";
import type { Collector } from "../config/audit-forward.js";

const CONNECT_SECONDS = 10;
/** For a collector to read what is waiting for it. */
const READ_SECONDS = 60;
/** UDP has no flow control, and a backlog sent at full speed would overrun the collector. */
const DATAGRAMS_PER_BURST = 20;
const BURST_PAUSE_MS = 10;

export interface Connection {
  /** Why nothing more can be sent, if that is so. */
  readonly failure: Error | undefined;
  /** Waits while the collector is behind. */
  send(messages: readonly string[]): Promise<void>;
  /** Resolves if, as far as the transport can tell, the collector has read everything. */
  finish(): Promise<void>;
}

const FRAMINGS = {
  newline: (message: string) => `${message}\n`,
  "octet-counting": (message: string) => `${Buffer.byteLength(message)} ${message}`,
};

async function openStream(collector: Collector, signal: AbortSignal): Promise<Connection> {
  const { host, port, secureContext, framing } = collector;
  const socket = secureContext
    ? connectTls({ host, port, secureContext, servername: isIP(host) ? undefined : host })
    : connectTcp({ host, port });
  let failure: Error | undefined;
  let isFinishing = false;
  signal.addEventListener("abort", () => socket.destroy(new Error("interrupted")));
  socket.on("error", (error: Error) => (failure ??= error));
  socket.on("end", () => isFinishing || socket.destroy(new Error(CONNECTION_CLOSED)));
  const closed = new Promise((resolve) => socket.once("close", resolve));
  await withTimeout(CONNECT_SECONDS, () => once(socket, secureContext ? "secureConnect" : "connect"));
  socket.resume();

  return {
    get failure() {
      return failure;
    },
    async send(messages) {
      const text = messages.map(FRAMINGS[framing]).join("");
      const error = await withTimeout(
        READ_SECONDS,
        () => new Promise<unknown>((done) => socket.write(text, done)),
      );
      if (error instanceof Error) throw failure ?? error;
    },
    // Syslog has no acknowledgement. But a collector closes its side only when it has read up to our end of the stream,
    // and the connection of one that dies with unread data is reset.
    async finish() {
      isFinishing = true;
      socket.end();
      await withTimeout(READ_SECONDS, () => closed);
      if (failure) throw failure;
    },
  };
}

async function openDatagrams({ host, port }: Collector, signal: AbortSignal): Promise<Connection> {
  const { address, family } = await withTimeout(CONNECT_SECONDS, () => lookup(host));
  const socket = createSocket({ type: family === 6 ? "udp6" : "udp4", signal });
  let failure: Error | undefined;
  // A connected socket learns of it when the collector's host says that the port is closed.
  socket.on("error", (error) => (failure ??= error));
  socket.connect(port, address);
  await once(socket, "connect", { signal });
  const sendOne = promisify<string, number>(socket.send.bind(socket));

  return {
    get failure() {
      return failure;
    },
    async send(messages) {
      for (const [index, message] of messages.entries()) {
        await sendOne(message);
        if ((index + 1) % DATAGRAMS_PER_BURST === 0) await sleep(BURST_PAUSE_MS);
      }
    },
    finish: () => (failure ? Promise.reject(failure) : Promise.resolve()),
  };
}

/** The caller must abort `signal` in the end, also if this throws. That closes the socket. */
export const openConnection = (collector: Collector, signal: AbortSignal): Promise<Connection> =>
  (collector.transport === "udp" ? openDatagrams : openStream)(collector, signal);
