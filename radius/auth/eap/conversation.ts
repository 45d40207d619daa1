import type { Clock, Random } from "../../../engine/base/environment.js";
import type { AcceptVerdict, TlsSessionProof } from "../../../engine/login/index.js";
import type { SessionKeys } from "../../wire/mppe.js";
import type { Channel, EapData, EapLink } from "./channel.js";
import { startMessages } from "./fragments.js";
import { type Credentials, type LoginOutcome, LoginRejected, type MethodHost } from "./method.js";
import { askIdentity, readIdentity, runAgreedMethod } from "./negotiation.js";
import { chooseOffer, type OfferOptions } from "./offer.js";
import { EAP_HEADER_BYTES, EapError, type EapResponse, encodeRequest } from "./packet.js";
import type { Resumption } from "./resumption.js";
import { Tunnel, type TunnelOptions } from "./tunnel.js";

/** Below 256, so that an identifier is never used twice. */
const MAX_ROUNDS = 200;
const MAX_RECEIVED_BYTES = 65_536;

/** What the server is to do next. `done`: the method has run to its end. */
export type Step =
  | { readonly kind: "send"; readonly request: Buffer }
  | { readonly kind: "check"; readonly credentials: Credentials }
  | { readonly kind: "done"; readonly keys: SessionKeys | undefined };

export interface ConversationOptions extends OfferOptions {
  readonly maxPacketBytes: number;
  readonly random: Random;
  readonly now: Clock;
  readonly resumption: Resumption;
  readonly say: MethodHost["say"];
}

interface Waiter<Value> {
  resolve(value: Value): void;
  reject(error: unknown): void;
}

/**
 * The EAP exchange with one peer. It runs a method, and halts it whenever that needs the peer or the engine; the server
 * gets each such need as a `Step`. A step throws an `EapError` if the peer breaks the protocol, and `LoginRejected`
 * once a rejected login is over.
 */
export class EapConversation {
  /** The name that is checked, once the peer has given it. */
  name: Buffer | undefined;
  /** What the engine is told of the tunnel, once there are credentials. */
  tlsSession: TlsSessionProof | undefined;
  readonly #options: ConversationOptions;
  #resumableUntil: number | undefined;
  #forStep: Waiter<Step> | undefined;
  #forResponse: Waiter<EapData> | undefined;
  #forOutcome: Waiter<LoginOutcome> | undefined;
  #tunnel: Tunnel | undefined;
  #id = 0;
  #rounds = 0;
  #receivedBytes = 0;

  constructor(options: ConversationOptions) {
    this.#options = options;
  }

  /** Without a response, the device has not asked the peer for its identity (RFC 3579 2.1). */
  begin(first: EapResponse | undefined): Promise<Step> {
    this.#id = first?.id ?? 0;
    return this.#nextStep(() => {
      this.#run(first).then(
        (keys) => this.#forStep?.resolve({ kind: "done", keys }),
        (error: unknown) => this.#forStep?.reject(error),
      );
    });
  }

  /** Whether this is the identifier of the latest request. */
  awaits(id: number): boolean {
    return id === this.#id;
  }

  /** Goes on after the step `send`. */
  async receive(response: EapResponse): Promise<Step> {
    this.#receivedBytes += response.data.length;
    if (this.#rounds >= MAX_ROUNDS || this.#receivedBytes > MAX_RECEIVED_BYTES)
      throw new EapError(
        `the conversation takes more than ${MAX_ROUNDS} rounds or ${MAX_RECEIVED_BYTES} bytes`,
      );
    return await this.#nextStep(() => this.#forResponse?.resolve(response));
  }

  /** Goes on after the step `check`. */
  resume(outcome: LoginOutcome | LoginRejected): Promise<Step> {
    return this.#nextStep(() => {
      if (outcome instanceof LoginRejected && this.#tunnel?.isResumed) this.#options.resumption.end();
      if (outcome instanceof LoginRejected) this.#forOutcome?.reject(outcome);
      else this.#forOutcome?.resolve(outcome);
    });
  }

  /** Only the engine knows whom a certificate stands for, and for how long a login may be resumed. */
  noteAccept({ user, resumableUntil }: AcceptVerdict, { kind }: Credentials): void {
    if (kind === "certificate" && user) this.name = Buffer.from(`${user.login}@${user.realm}`);
    this.#resumableUntil = resumableUntil;
  }

  /** Once the Access-Accept is ready. */
  keepSession(): void {
    if (this.tlsSession && this.name && this.#resumableUntil !== undefined)
      this.#options.resumption.keep(this.tlsSession, this.name, this.#resumableUntil);
  }

  close(): void {
    this.#tunnel?.close();
  }

  async #run(first: EapResponse | undefined): Promise<SessionKeys | undefined> {
    const link: EapLink = { nextId: () => this.#nextId, request: (type, data) => this.#request(type, data) };
    const host: MethodHost = {
      random: this.#options.random,
      now: this.#options.now,
      prefersHash: this.#options.prefersHash,
      say: this.#options.say,
      noteName: (name) => (this.name = name),
      openTunnel: (channel, options) => this.#openTunnel(channel, options),
      logIn: (credentials) => this.#logIn(credentials),
      resumeLogin: () => this.#resumeLogin(),
    };
    const identity = first ? readIdentity(first) : await askIdentity(link);
    const { keys } = await runAgreedMethod(link, await chooseOffer(this.#options, identity), host, identity);
    return keys;
  }

  get #nextId(): number {
    return (this.#id + 1) % 256;
  }

  #nextStep(wakeMethod: () => void): Promise<Step> {
    return new Promise((resolve, reject) => {
      this.#forStep = { resolve, reject };
      wakeMethod();
    });
  }

  #request(type: number, data: Buffer): Promise<EapData> {
    this.#rounds++;
    this.#id = this.#nextId;
    this.#forStep?.resolve({ kind: "send", request: encodeRequest(this.#id, type, data) });
    return new Promise((resolve, reject) => (this.#forResponse = { resolve, reject }));
  }

  #logIn(credentials: Credentials): Promise<LoginOutcome> {
    this.name = credentials.name;
    // A peer may resume TLS and send a password all the same. That is a new login.
    const isPasswordless = credentials.kind === "resumption" || credentials.kind === "certificate";
    this.tlsSession =
      this.#tunnel && this.#options.resumption.proof(this.#tunnel.isResumed && isPasswordless);
    this.#forStep?.resolve({ kind: "check", credentials });
    return new Promise((resolve, reject) => (this.#forOutcome = { resolve, reject }));
  }

  async #resumeLogin(): Promise<void> {
    const name = this.#tunnel?.isResumed ? this.#options.resumption.earlierName : undefined;
    if (!name || (await this.#logIn({ kind: "resumption", name })).kind !== "accept")
      throw new Error("a login was to be resumed without an earlier session");
  }

  /** TLS takes memory only once the peer has agreed to the method. */
  async #openTunnel(channel: Channel, options: Partial<TunnelOptions> | undefined): Promise<Tunnel> {
    const { settings, maxPacketBytes, resumption } = this.#options;
    if (!settings) throw new Error("a method with TLS was offered without a certificate");
    const hello = await startMessages(channel);
    const maxFragmentBytes = maxPacketBytes - EAP_HEADER_BYTES - 1;
    this.#tunnel = new Tunnel(channel, {
      context: settings.context,
      maxFragmentBytes,
      session: resumption.findSession(channel.methodType, hello),
      onSession: (id, data) => resumption.noteSession(id, data),
      ...options,
    });
    await this.#tunnel.handshake(hello);
    return this.#tunnel;
  }
}
