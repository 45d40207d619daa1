import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";

/** A loopback port that is free for both TCP and UDP. */
export async function freePort() {
  for (;;) {
    const tcp = createServer().listen(0, "127.0.0.1");
    await once(tcp, "listening");
    const { port } = tcp.address();
    const udp = createSocket("udp4").bind(port, "127.0.0.1");
    const free = await once(udp, "listening").then(Boolean, () => false);
    udp.close();
    await once(tcp.close(), "close");
    if (free) return port;
  }
}
