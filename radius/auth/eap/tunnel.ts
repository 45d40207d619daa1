import { constants, type X509Certificate } from "node:crypto";
import { Server } from "node:net";
import { Duplex } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import {
  createSecureContext,
  type SecureContext,
  type SecureContextOptions,
  type SecureVersion,
  TLSSocket,
} from "node:tls";
import { SECOND } from "../../../engine/base/duration.js";
import { MAX_RESUMPTION_MS } from "../../../engine/login/index.js";
import type { SessionKeys } from "../../wire/mppe.js";
import { describeTlsError } from "../../wire/tls-error.js";
import type { Channel } from "./channel.js";
import { exchangeMessage } from "./fragments.js";
import { EapError } from "./packet.js";

/** Node hands a write on one turn of the event loop after the write before it has ended. */
const QUIET_TURNS = 3;
/** Only the first half is used. But under TLS 1.3, every byte depends on the length that is asked for. */
const KEY_MATERIAL_BYTES = 128;
const KEY_BYTES = 32;

/**
 * Under TLS 1.3, Node sends session tickets before the login and cannot be told not to. With `SSL_OP_NO_TICKET` they
 * only name a session, which `Resumption` keeps only after its login has succeeded, as RFC 9427 demands.
 */
export function createTunnelContext(
  options: SecureContextOptions,
  maxVersion: SecureVersion = "TLSv1.3",
): SecureContext {
  return createSecureContext({
    ...options,
    sessionTimeout: MAX_RESUMPTION_MS / SECOND,
    minVersion: "TLSv1.2",
    maxVersion,
    honorCipherOrder: true,
    secureOptions: constants.SSL_OP_NO_TICKET | constants.SSL_OP_NO_RENEGOTIATION,
  });
}

/** The first 64 bytes of a method's key material, as the device gets them. */
export const splitSessionKeys = (material: Buffer): SessionKeys => ({
  receive: material.subarray(0, KEY_BYTES),
  send: material.subarray(KEY_BYTES, 2 * KEY_BYTES),
});

export interface TunnelOptions {
  readonly context: SecureContext;
  readonly maxFragmentBytes: number;
  /** The handshake succeeds with any certificate, or none. The method must judge `peerCertificate`. */
  readonly requestsCertificate?: boolean;
  /** The earlier session that the peer may resume, as `onSession` got it. */
  readonly session?: Buffer;
  readonly onSession?: (id: Buffer, data: Buffer) => void;
}

/**
 * Two calls that only Node's own `tls.Server` makes. That cannot serve here: it looks a session up only by the id of
 * TLS 1.2. The tests of resumption and revocation fail if a Node release changes them.
 */
interface TlsHandle {
  loadSession(data: Buffer): void;
  verifyError(): NodeJS.ErrnoException | null;
}

/** The server's end of a TLS connection whose records travel in EAP packets instead of a socket. */
export class Tunnel {
  readonly #channel: Channel;
  readonly #maxFragmentBytes: number;
  readonly #session: Buffer | undefined;
  readonly #wire: Duplex;
  readonly #socket: TLSSocket;
  /** What TLS has written, and the peer has not got yet. */
  readonly #records: Buffer[] = [];
  /** What the peer has said, and the method has not read yet. */
  readonly #plain: Buffer[] = [];
  #isOpen = false;
  #error: Error | undefined;

  constructor(
    channel: Channel,
    { context, maxFragmentBytes, requestsCertificate, session, onSession }: TunnelOptions,
  ) {
    this.#channel = channel;
    this.#maxFragmentBytes = maxFragmentBytes;
    this.#session = session;
    this.#wire = new Duplex({
      read: () => undefined,
      write: (chunk: Buffer, _, done) => {
        this.#records.push(chunk);
        done();
      },
    });
    this.#socket = new TLSSocket(this.#wire, {
      isServer: true,
      secureContext: context,
      requestCert: requestsCertificate,
      rejectUnauthorized: false,
      // It never listens. A socket reports its new sessions to its server.
      server: new Server().on("newSession", (id: Buffer, data: Buffer, done: () => void) => {
        onSession?.(id, data);
        done();
      }),
    })
      .on("secure", () => (this.#isOpen = true))
      .on("data", (chunk: Buffer) => this.#plain.push(chunk))
      .on("error", (error: Error) => (this.#error ??= error));
  }

  get isResumed(): boolean {
    return this.#socket.isSessionReused();
  }

  /** Whether the peer has said something that the method has not read yet. */
  get hasInput(): boolean {
    return this.#plain.length > 0;
  }

  /** What OpenSSL has against `peerCertificate`, under the context's CAs and revocation lists. */
  get verifyError(): NodeJS.ErrnoException | null {
    return this.#handle.verifyError();
  }

  get isTls13(): boolean {
    return this.#socket.getProtocol() === "TLSv1.3";
  }

  get peerCertificate(): X509Certificate | undefined {
    return this.#socket.getPeerX509Certificate();
  }

  /** `hello` is the peer's first message. Ends when both sides have sent their Finished. */
  async handshake(hello: Buffer): Promise<void> {
    await this.#receiveHandshake(hello);
    while (!this.#isOpen) {
      if (this.#records.length === 0) throw new EapError("the peer broke off the TLS handshake");
      await this.#receiveHandshake(await this.#send(this.#takeRecords()));
    }
    // Under TLS 1.3 the peer has the last word. What is left to send are tickets, which can wait for the first data.
    if (this.isTls13 || this.#records.length === 0) return;
    if (this.#plain.length > 0) throw new EapError("the peer spoke before the TLS handshake was over");
    await this.#receiveData(await this.#send(this.#takeRecords()));
  }

  /** For a method in which the peer speaks first. Empty if it has nothing to say. */
  async listen(): Promise<Buffer> {
    // Under TLS 1.3 it may speak together with its Finished, or wait for its next turn. That turn carries the
    // tickets, because with PAP there is no later one.
    if (this.isTls13 && this.#plain.length === 0)
      await this.#receiveData(await this.#send(this.#takeRecords()));
    return this.#takePlain();
  }

  /** Says this inside the tunnel, and gives the peer's answer. That is empty if the peer only acknowledges. */
  async exchange(plain: Buffer): Promise<Buffer> {
    if (this.#plain.length > 0) throw new EapError("the peer spoke out of turn inside the tunnel");
    this.#socket.write(plain);
    await this.#settle();
    await this.#receiveData(await this.#send(this.#takeRecords()));
    return this.#takePlain();
  }

  /** Where no inner method does it, TLS 1.3 tells the peer of its success by one zero byte (RFC 9190 2.5, RFC 9427 4). */
  async indicateSuccess(): Promise<void> {
    if (this.isTls13 && (await this.exchange(Buffer.of(0))).length > 0)
      throw new EapError("the login was right, but the peer did not acknowledge that");
  }

  /** RFC 9427 2.1 derives it from the method's type. Before TLS 1.3, each method has a label of its own. */
  keyMaterial(type: number, labelForTls12: string): Buffer {
    return this.isTls13
      ? this.exportKey("EXPORTER_EAP_TLS_Key_Material", KEY_MATERIAL_BYTES, Buffer.of(type))
      : this.exportKey(labelForTls12, KEY_MATERIAL_BYTES);
  }

  /** RFC 5705. No context differs from an empty one. Node allows that, though its types do not. */
  exportKey(label: string, length: number, context?: Buffer): Buffer {
    return this.#socket.exportKeyingMaterial(length, label, context as never);
  }

  close(): void {
    this.#socket.destroy();
  }

  get #handle(): TlsHandle {
    return (this.#socket as unknown as { _handle: TlsHandle })._handle;
  }

  #takeRecords(): Buffer {
    return Buffer.concat(this.#records.splice(0));
  }

  #takePlain(): Buffer {
    return Buffer.concat(this.#plain.splice(0));
  }

  #send(records: Buffer): Promise<Buffer> {
    return exchangeMessage(this.#channel, records, this.#maxFragmentBytes);
  }

  #receive(records: Buffer): Promise<void> {
    this.#wire.push(records);
    return this.#settle();
  }

  /** Each ClientHello uses up the loaded session, and TLS 1.3 may ask the peer for a second one (RFC 8446 4.1.4). */
  #receiveHandshake(records: Buffer): Promise<void> {
    if (this.#session) this.#handle.loadSession(this.#session);
    return this.#receive(records);
  }

  async #receiveData(records: Buffer): Promise<void> {
    await this.#receive(records);
    if (records.length > 0 && this.#plain.length === 0)
      throw new EapError(
        "the peer broke off after the TLS handshake; it may not trust Watchword's certificate",
      );
  }

  /**
   * Waits for what TLS has to send. No event marks the end of that, but TLS runs on this thread alone, so it is done
   * after a few turns of the event loop without output, whatever the load.
   */
  async #settle(): Promise<void> {
    for (let quiet = 0; quiet < QUIET_TURNS;) {
      const before = this.#records.length + this.#plain.length;
      await nextTurn();
      quiet = this.#records.length + this.#plain.length === before ? quiet + 1 : 0;
    }
    if (this.#error) throw new EapError(describeTlsError(this.#error));
    if (!this.#socket.writable) throw new EapError("the peer closed the TLS tunnel");
  }
}
