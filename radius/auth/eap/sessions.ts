import { MINUTE } from "../../../engine/base/duration.js";
import type { Environment } from "../../../engine/base/environment.js";
import type { RadiusRequest } from "../../server/request.js";
import { type Attribute, MAX_VALUE_BYTES } from "../../wire/packet.js";
import type { EapConversation } from "./conversation.js";
import type { Credentials } from "./method.js";

export const MAX_SESSIONS = 512;
/** Long enough to look at a certificate, or to wait for a code. */
export const IDLE_MS = 3 * MINUTE;
const STATE_BYTES = 16;

/** A conversation, and how far its login has come. */
export interface EapSession {
  readonly state: string;
  readonly client: string;
  readonly address: string;
  /** What the device calls the user. It proves nothing, and is often "anonymous". */
  readonly outerName: string;
  readonly conversation: EapConversation;
  readonly openedAt: number;
  lastSeenAt: number;
  isBusy: boolean;
  /** For a device that repeats a response in a new RADIUS request. */
  lastRound?: { readonly response: Buffer; readonly request: Buffer };
  /**
   * Credentials that an outage kept from being checked. The tunnel cannot decrypt the device's retransmission
   * again.
   */
  pendingCredentials?: Credentials;
  /** The login got no answer, and must not be tried again. */
  isAbandoned?: boolean;
  transactionId?: string;
  /** What the Access-Accept will carry, once the engine has accepted. */
  acceptAttributes?: readonly Attribute[];
  acceptedAt?: number;
  /** The engine has rejected and audited the login. All that is left is to tell the peer. */
  isRejected?: boolean;
}

function explainSilence({ acceptedAt, transactionId, conversation }: EapSession): string {
  if (acceptedAt !== undefined)
    return "the login was right, but the peer fell silent before the method's end";
  if (transactionId) return "the peer did not answer the challenge; it may be unable to show one";
  if (conversation.name)
    return "the peer fell silent after it gave its name; the user may have typed no password";
  return "the peer fell silent; it may not trust the certificate, or long packets may be lost on the way";
}

/** The conversations under way, by their State. */
export class EapSessions {
  readonly #environment: Environment;
  /** In order of last use, oldest first. */
  readonly #byState = new Map<string, EapSession>();
  /** Those whose login waits for a phone. They neither expire nor count towards `MAX_SESSIONS`. */
  readonly #waiting = new Map<string, EapSession>();

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  /** Undefined if there is no room, and none can be made. */
  open(
    { client, address }: RadiusRequest,
    outerName: string,
    conversation: EapConversation,
  ): EapSession | undefined {
    if (this.#byState.size >= MAX_SESSIONS && !this.#evictOne()) return undefined;
    const { random, now } = this.#environment;
    const state = random(STATE_BYTES).toString("hex");
    const session = {
      state,
      client: client.name,
      address,
      outerName,
      conversation,
      openedAt: now(),
      lastSeenAt: now(),
      isBusy: false,
    };
    this.#byState.set(state, session);
    return session;
  }

  /** Only the device that began a conversation can go on with it. */
  resume(state: string, { client, address }: RadiusRequest): EapSession | undefined {
    this.evictExpired();
    const session = this.#byState.get(state) ?? this.#waiting.get(state);
    if (session?.client !== client.name || session.address !== address) return undefined;
    if (!this.isWaiting(session)) this.#touch(session);
    return session;
  }

  isWaiting({ state }: EapSession): boolean {
    return this.#waiting.has(state);
  }

  beginWait(session: EapSession): void {
    this.#byState.delete(session.state);
    this.#waiting.set(session.state, session);
  }

  /** False if the session was not waiting. */
  endWait(session: EapSession): boolean {
    if (!this.#waiting.delete(session.state)) return false;
    this.#touch(session);
    return true;
  }

  end(session: EapSession): void {
    this.#byState.delete(session.state);
    session.conversation.close();
  }

  evictExpired(): void {
    for (const session of this.#byState.values()) {
      if (this.#environment.now() - session.lastSeenAt < IDLE_MS) return;
      if (!session.isBusy) this.#abandon(session, explainSilence(session));
    }
  }

  close(): void {
    for (const session of this.#byState.values()) this.end(session);
  }

  #touch(session: EapSession): void {
    session.lastSeenAt = this.#environment.now();
    this.#byState.delete(session.state);
    this.#byState.set(session.state, session);
  }

  /** Anyone near an access point can begin conversations, so those that have passed a PIN check are evicted last. */
  #evictOne(): boolean {
    const idle = [...this.#byState.values()].filter(({ isBusy }) => !isBusy);
    const evicted =
      idle.find(({ transactionId, acceptAttributes }) => !transactionId && !acceptAttributes) ?? idle[0];
    if (evicted)
      this.#abandon(evicted, `${MAX_SESSIONS} conversations are under way, and this one made room`);
    return evicted !== undefined;
  }

  #abandon(session: EapSession, problem: string): void {
    const { client, address, outerName, conversation } = session;
    const user = conversation.name?.toString("utf8", 0, MAX_VALUE_BYTES) ?? outerName;
    if (!session.isRejected)
      this.#environment.log.info({ client, address, user, problem }, "EAP login abandoned");
    this.end(session);
  }
}
