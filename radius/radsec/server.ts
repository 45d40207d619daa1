// RADIUS over TLS (RFC 6614).
import { constants } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { type SecureContextOptions, Server as TlsServer, type TLSSocket } from "node:tls";
import { isDeepStrictEqual } from "node:util";
import { SECOND } from "../../engine/base/duration.js";
import type { Environment } from "../../engine/base/environment.js";
import { errorCode } from "../../engine/base/fault.js";
import { parseAddress, rateLimitSource } from "../../engine/base/network.js";
import type { Clients } from "../clients/client.js";
import type { Drop } from "../server/drops.js";
import { bindFault, describeEndpoint, type Endpoint, parseListenAddress } from "../server/listen-address.js";
import type { Responder } from "../server/responder.js";
import { describeTlsError } from "../wire/tls-error.js";
import { serveConnection } from "./connection.js";

const HANDSHAKE_MS = 10 * SECOND;
const CLOSE_GRACE_MS = SECOND;
export const MAX_CONNECTIONS_PER_ADDRESS = 16;

/** As PEM. */
export interface RadsecCertificates {
  readonly cert: string;
  readonly key: string;
  /** Who signs the devices' certificates. */
  readonly ca: string;
  readonly crl?: string[];
}

export interface RadsecOptions {
  readonly listen: readonly string[];
  readonly certificates: RadsecCertificates;
  readonly maxConnections: number;
  readonly idleMs: number;
  /** Why no login could be decided and stored, if so. */
  readonly outage?: () => string | undefined;
  /** False: Accounting-Requests are declined. */
  readonly accounting: boolean;
}

interface Connection {
  readonly address: string;
  readonly source: string;
  readonly client: string;
  readonly handshake: NodeJS.Timeout;
  socket: Socket;
}

/** Without tickets no session is resumed, so each connection shows its certificate anew. */
const buildTlsOptions = (certificates: RadsecCertificates): SecureContextOptions => ({
  ...certificates,
  minVersion: "TLSv1.2",
  secureOptions: constants.SSL_OP_NO_TICKET | constants.SSL_OP_NO_RENEGOTIATION,
});

/** The same for a TCP socket and for the TLS socket on top of it. */
const socketKey = (socket: Socket): string =>
  [socket.localAddress, socket.localPort, socket.remoteAddress, socket.remotePort].join(" ");

export class RadsecServer {
  readonly #options: RadsecOptions;
  readonly #clients: Clients;
  readonly #responder: Responder;
  readonly #environment: Environment;
  readonly #tls: TlsServer;
  readonly #listeners: Server[] = [];
  readonly #connections = new Map<string, Connection>();
  #certificates: RadsecCertificates;

  constructor(options: RadsecOptions, clients: Clients, responder: Responder, environment: Environment) {
    this.#options = options;
    this.#clients = clients;
    this.#responder = responder;
    this.#environment = environment;
    this.#certificates = options.certificates;
    // `serveConnection` refuses an untrusted certificate. Node would do it without saying why.
    this.#tls = new TlsServer({
      ...buildTlsOptions(options.certificates),
      requestCert: true,
      rejectUnauthorized: false,
    })
      .on("secureConnection", (socket) => this.#serve(socket))
      .on("tlsClientError", (error, socket) => this.#handshakeFailed(error, socket));
  }

  get addresses(): Endpoint[] {
    return this.#listeners.map((listener) => listener.address() as AddressInfo);
  }

  get connectionCount(): number {
    return this.#connections.size;
  }

  /** Throws a `Fault` if an address cannot be had. */
  async open(): Promise<void> {
    const { log } = this.#environment;
    for (const endpoint of this.#options.listen.map(parseListenAddress)) {
      const { address, port } = endpoint;
      const listener = createServer({ noDelay: true, keepAlive: true }, (socket) => this.#accept(socket));
      listener.listen(address === "*" ? { port } : { port, host: address, ipv6Only: address === "::" });
      await once(listener, "listening").catch((cause: unknown) => {
        throw bindFault(endpoint, "radius.radsec.listen", cause);
      });
      listener.on("error", (error) => log.error({ problem: error.message }, "RadSec socket failed"));
      this.#listeners.push(listener);
      log.info({ listener: describeEndpoint(listener.address() as AddressInfo) }, "RadSec is listening");
    }
  }

  /** Open connections stay, unless what they were trusted by has changed. */
  useCertificates(next: RadsecCertificates): void {
    const { ca, crl } = this.#certificates;
    this.#tls.setSecureContext(buildTlsOptions(next));
    this.#certificates = next;
    if (isDeepStrictEqual([ca, crl], [next.ca, next.crl])) return;
    for (const { socket } of this.#connections.values()) socket.destroy();
  }

  async close(): Promise<void> {
    const closed = this.#listeners.splice(0).map((listener) => once(listener.close(), "close"));
    for (const { socket } of this.#connections.values()) socket.end();
    const graceTimer = setTimeout(() => {
      for (const { socket } of this.#connections.values()) socket.destroy();
    }, CLOSE_GRACE_MS);
    await Promise.all(closed);
    clearTimeout(graceTimer);
  }

  /** An address that is no client is refused before the costly TLS handshake. */
  #accept(socket: Socket): void {
    socket.on("error", () => socket.destroy());
    const address = parseAddress(socket.remoteAddress ?? "")?.toString() ?? "";
    const client = this.#clients.find(address, "tls")?.name;
    const refuse = (drop: Drop): void => {
      this.#responder.drops.record(drop, address, client);
      socket.destroy();
    };
    if (client === undefined) {
      refuse({ cause: "unknown_client", detail: "RadSec needs 'proto = tls'" });
      return;
    }
    // A proxy takes a new connection for a sign of life, and would send logins here again.
    const outage = this.#options.outage?.();
    if (outage !== undefined) {
      refuse({
        cause: "tls_refused",
        detail: `this node takes no RadSec connection while it cannot decide logins: ${outage}`,
      });
      return;
    }
    const source = rateLimitSource(address);
    const limit = this.#limitReached(source);
    if (limit !== undefined) {
      refuse({ cause: "too_many_connections", detail: limit });
      return;
    }

    const key = socketKey(socket);
    const handshake = setTimeout(refuse, HANDSHAKE_MS, {
      cause: "tls_refused",
      detail: "the handshake is too slow",
    });
    this.#connections.set(key, { address, source, client, handshake, socket });
    socket.on("close", () => {
      clearTimeout(handshake);
      this.#connections.delete(key);
    });
    this.#tls.emit("connection", socket);
  }

  #limitReached(source: string): string | undefined {
    const { maxConnections } = this.#options;
    if (this.#connections.size >= maxConnections) return `radius.radsec.max_connections is ${maxConnections}`;
    const own = [...this.#connections.values()].filter((connection) => connection.source === source);
    return own.length < MAX_CONNECTIONS_PER_ADDRESS ? undefined : `one address may have ${own.length}`;
  }

  #serve(socket: TLSSocket): void {
    const connection = this.#connections.get(socketKey(socket));
    if (!connection) return void socket.destroy();
    clearTimeout(connection.handshake);
    connection.socket = socket;
    const from = { address: connection.address, port: socket.remotePort ?? 0, listener: socketKey(socket) };
    const { idleMs } = this.#options;
    const { now } = this.#environment;
    serveConnection(socket, from, { clients: this.#clients, responder: this.#responder, now, idleMs });
  }

  /** A port check that hangs up at once is not logged. */
  #handshakeFailed(error: Error, socket: TLSSocket): void {
    const connection = this.#connections.get(socketKey(socket));
    socket.destroy();
    if (!connection || errorCode(error) === "ECONNRESET") return;
    const drop: Drop = { cause: "tls_refused", detail: describeTlsError(error) };
    this.#responder.drops.record(drop, connection.address, connection.client);
  }
}
