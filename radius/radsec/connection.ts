import type { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import type { TLSSocket } from "node:tls";
import type { Clock } from "../../engine/base/environment.js";
import { readNameField } from "../../engine/base/trust.js";
import type { Client, Clients } from "../clients/client.js";
import type { Drop, DropCause } from "../server/drops.js";
import { RADSEC } from "../server/listener-kinds.js";
import type { Peer, Responder } from "../server/responder.js";
import { PacketStream } from "./packet-stream.js";

const MAX_UNREAD_BYTES = 1024 * 1024;
/** After these the stream cannot be trusted any more (RFC 6613 2.6.4). */
const FATAL: readonly DropCause[] = [
  "malformed",
  "wrong_authenticator",
  "wrong_message_authenticator",
  "missing_message_authenticator",
];

export interface ConnectionContext {
  readonly clients: Clients;
  readonly responder: Responder;
  readonly now: Clock;
  readonly idleMs: number;
}

function certificateHasName(certificate: X509Certificate, name: string): boolean {
  return (
    (isIP(name) ? certificate.checkIP(name) : certificate.checkHost(name, { wildcards: false })) !== undefined
  );
}

function findCertificateProblem(
  socket: TLSSocket,
  certificate: X509Certificate | undefined,
  client: Client,
  now: number,
) {
  if (!certificate) return "the device showed no certificate";
  if (!socket.authorized)
    return `its certificate fails against client_ca: ${String(socket.authorizationError)}`;
  if (Date.parse(certificate.validTo) < now) return "its certificate has expired";
  const { certificateNames: names } = client;
  if (names.length === 0 || names.some((name) => certificateHasName(certificate, name))) return undefined;
  const owner =
    readNameField(certificate, "subjectAltName") ?? readNameField(certificate, "subject") ?? "no name";
  return `its certificate is for ${owner}, not ${names.join(" or ")}`;
}

/** Answers the packets of a connection whose handshake is over, for as long as its device is a client. */
export function serveConnection(
  socket: TLSSocket,
  from: Omit<Peer, "send">,
  context: ConnectionContext,
): void {
  const { clients, responder, now, idleMs } = context;
  const certificate = socket.getPeerX509Certificate();
  const stream = new PacketStream();
  let waitingLogins = 0;
  // The socket's own timeout would not do: a peer could reset it with one byte now and then.
  const idle = setTimeout(() => {
    if (waitingLogins === 0) socket.destroy();
  }, idleMs).unref();
  socket.on("close", () => clearTimeout(idle)).on("error", () => socket.destroy());

  const peer: Peer = {
    ...from,
    send(reply, done) {
      if (socket.writableLength > MAX_UNREAD_BYTES) socket.destroy();
      socket.write(reply, (error) => done(error ?? null));
    },
    keepOpen() {
      waitingLogins++;
      return () => {
        waitingLogins--;
        if (!socket.destroyed) idle.refresh();
      };
    },
  };

  /** Asked for each packet, so that a change of clients.conf holds for open connections too. */
  function authorize(): Client | undefined {
    const client = clients.find(peer.address, "tls");
    const detail = client && findCertificateProblem(socket, certificate, client, now());
    if (client && detail === undefined) return client;
    const drop: Drop = client ? { cause: "tls_refused", detail } : { cause: "unknown_client" };
    responder.drops.record(drop, peer.address, client?.name);
    socket.destroy();
    return undefined;
  }

  if (!authorize()) return;
  socket.on("data", (chunk: Buffer) => {
    for (const packet of stream.feed(chunk)) {
      const client = authorize();
      const drop = client && responder.receive(packet, peer, RADSEC, client);
      if (drop && FATAL.includes(drop.cause)) socket.destroy();
      if (socket.destroyed) return;
      idle.refresh();
    }
  });
}
