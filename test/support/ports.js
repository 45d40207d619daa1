import { randomInt } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";

// Below the range that the system hands to outgoing connections, which could take a port before its server starts.
const [FIRST, COUNT] = [12_000, 20_000];
let next = randomInt(COUNT);

const opens = (socket) => once(socket, "listening").then(Boolean, () => false);

/** A loopback port that is free for both TCP and UDP. */
export async function freePort() {
  for (;;) {
    const port = FIRST + (next++ % COUNT);
    const [tcp, udp] = [
      createServer().listen(port, "127.0.0.1"),
      createSocket("udp4").bind(port, "127.0.0.1"),
    ];
    const results = await Promise.all([opens(tcp), opens(udp)]);
    await Promise.all([tcp, udp].map((socket) => new Promise((closed) => socket.close(closed))));
    if (results.every(Boolean)) return port;
  }
}
