import { MINUTE, SECOND } from "../../../engine/base/duration.js";
import type { Clock, Environment } from "../../../engine/base/environment.js";
import { translate } from "../../../engine/languages/index.js";
import type { UnusableRequest } from "../../../engine/login/index.js";
import { withoutServerProof } from "../../outbound/relay.js";
import { readCallingStation } from "../../clients/devices/calling-station.js";
import { withoutDomain } from "../../clients/devices/settings.js";
import type { Drop } from "../../server/drops.js";
import type { RadiusAnswer, RadiusRequest } from "../../server/request.js";
import { Code, Type } from "../../wire/numbers.js";
import { attributeValues, readInteger } from "../../wire/packet.js";
import { type AccessContext, answerLogin } from "../answer.js";
import { buildOrigin, type NamedLogin, unusableRequest } from "../login-request.js";
import { eapChallenge, eapFailure, eapSuccess, readEapMessage } from "./answers.js";
import { EapConversation, type Step } from "./conversation.js";
import { buildInnerLogin, buildNameLogin, decodeNameForLog, readRelayedProof } from "./inner-login.js";
import { type Credentials, LoginRejected } from "./method.js";
import { findMethodsWithoutTunnel } from "./offer.js";
import { decodeResponse, EapError } from "./packet.js";
import { Resumption, SessionCache } from "./resumption.js";
import { type EapSession, EapSessions, MAX_SESSIONS } from "./sessions.js";
import type { EapSettings } from "./settings.js";

/** What every link must carry (RFC 3748 3.1). A smaller Framed-MTU is honoured down to the minimum. */
const PACKET_BYTES = { max: 1020, min: 128 };
const EAPOL_HEADER_BYTES = 4;
/** Without this limit, a peer could send its last message in slow fragments and use an accepted login hours later. */
const CONFIRM_SECONDS = 60;
/** A conversation keeps the methods and CAs that it began with, so it must not go on for hours either. */
const LOGIN_MINUTES = 10;

const EAP_IS_OFF =
  "the device sent EAP, which is off; set it to PAP, or set radius.eap in watchword.toml, " +
  "or for an IKEv2 gateway the client's eap_without_tunnel";
const UNKNOWN_STATE = "the EAP conversation is over, has expired, or began on another server";

function maxPacketBytes({ packet }: RadiusRequest): number {
  const room = (readInteger(packet, Type.FramedMtu) ?? Infinity) - EAPOL_HEADER_BYTES;
  return Math.max(PACKET_BYTES.min, Math.min(PACKET_BYTES.max, room));
}

const readOuterIdentity = (request: RadiusRequest): string =>
  decodeNameForLog(request, attributeValues(request.packet, Type.UserName)[0] ?? Buffer.alloc(0));

function requireInTime({ openedAt, acceptedAt }: EapSession, now: number): void {
  if (acceptedAt === undefined && now - openedAt > LOGIN_MINUTES * MINUTE)
    throw new EapError(`the peer took more than ${LOGIN_MINUTES} minutes to log in`);
  if (acceptedAt !== undefined && now - acceptedAt > CONFIRM_SECONDS * SECOND)
    throw new EapError(`the login was right, but the peer took more than ${CONFIRM_SECONDS} s to confirm it`);
}

/** Tells the engine of the tunnel, if there is one. Only IKEv2 gateways are allowed methods without one. */
function withTunnel(
  login: NamedLogin | UnusableRequest,
  { conversation: { tlsSession }, outerName }: EapSession,
  request: RadiusRequest,
): NamedLogin | UnusableRequest {
  if (!tlsSession || "problem" in login) return login;
  if (findMethodsWithoutTunnel(request).length === 0) return { ...login, tlsSession };
  const device = { ...login.device, outerName: withoutDomain(outerName, request.client.device.settings) };
  return { ...login, tlsSession, device };
}

/** Answers the Access-Requests that hold EAP-Message. */
export class EapServer {
  /** Undefined: the methods with TLS are off. A change holds for conversations that begin after it. */
  settings: EapSettings | undefined;
  readonly sessions: EapSessions;
  readonly #context: AccessContext;
  readonly #now: Clock;
  readonly #resumable = new SessionCache();

  constructor(settings: EapSettings | undefined, context: AccessContext, environment: Environment) {
    this.settings = settings;
    this.sessions = new EapSessions(environment);
    this.#context = context;
    this.#now = environment.now;
  }

  async answer(request: RadiusRequest): Promise<RadiusAnswer | Drop> {
    if (!this.settings && findMethodsWithoutTunnel(request).length === 0)
      return this.#refuse(request, EAP_IS_OFF);
    const state = attributeValues(request.packet, Type.State)[0]?.toString("latin1");
    const session = state
      ? this.sessions.resume(state, request)
      : this.sessions.open(request, readOuterIdentity(request), this.#createConversation(request));
    if (!session && state) return this.#refuse(request, UNKNOWN_STATE);
    if (!session) return { cause: "overloaded", detail: `${MAX_SESSIONS} EAP logins are being checked` };
    if (session.isBusy)
      return { cause: this.sessions.isWaiting(session) ? "duplicate_waiting" : "duplicate_in_progress" };

    session.isBusy = true;
    let keepsSession = false;
    try {
      const answer = await this.#advance(session, request, !state);
      keepsSession = "cause" in answer ? !session.isAbandoned : answer.code === Code.AccessChallenge;
      return answer;
    } catch (error) {
      if (!(error instanceof EapError)) throw error;
      return await this.#refuse(request, error.message, session.conversation.name);
    } finally {
      session.isBusy = false;
      if (!keepsSession) this.sessions.end(session);
    }
  }

  #createConversation(request: RadiusRequest): EapConversation {
    const { logins, random } = this.#context;
    const now = this.#now;
    const station = readCallingStation(request.packet, request.client.device.settings.calling_station);
    return new EapConversation({
      now,
      resumption: new Resumption(this.#resumable, station, { now, random }),
      settings: this.settings,
      withoutTunnel: findMethodsWithoutTunnel(request),
      maxPacketBytes: maxPacketBytes(request),
      random,
      async say(english) {
        const { realm } = request.client.device.settings;
        return translate(await logins.findClientLanguage({ origin: buildOrigin(request), realm }), english);
      },
      async prefersHash(name) {
        // The outer name of a tunnel may be empty.
        const login = name.length > 0 ? buildNameLogin(request, name) : undefined;
        return login !== undefined && !("problem" in login) && (await logins.prefersHash(login));
      },
    });
  }

  async #advance(
    session: EapSession,
    request: RadiusRequest,
    isFirst: boolean,
  ): Promise<RadiusAnswer | Drop> {
    const { conversation, lastRound, pendingCredentials } = session;
    const message = readEapMessage(request);
    if (isFirst) {
      const first = message.length > 0 ? decodeResponse(message) : undefined;
      return this.#take(await conversation.begin(first), session, request);
    }
    requireInTime(session, this.#now());
    if (lastRound?.response.equals(message)) return eapChallenge(session, lastRound.request);
    const response = decodeResponse(message);
    if (!conversation.awaits(response.id)) return { cause: "stray_eap" };
    if (pendingCredentials) return this.#check(session, request, pendingCredentials);
    const stepping = conversation.receive(response);
    if (!session.isRejected) return this.#take(await stepping, session, request);
    // The delay of this reject has passed already.
    return { ...(await this.#takeAfterReject(stepping, session, request)), isDelayed: false };
  }

  async #take(step: Step, session: EapSession, request: RadiusRequest): Promise<RadiusAnswer | Drop> {
    switch (step.kind) {
      case "send":
        return this.#sendChallenge(session, request, step.request);
      case "check":
        return await this.#check(session, request, step.credentials);
      case "done": {
        const success = eapSuccess(session, step.keys, request, this.#context.random);
        session.conversation.keepSession();
        return success;
      }
    }
  }

  /** The method may tell the peer of the reject. Whatever else happens, the conversation ends in failure. */
  async #takeAfterReject(
    stepping: Promise<Step>,
    session: EapSession,
    request: RadiusRequest,
  ): Promise<RadiusAnswer> {
    try {
      const step = await stepping;
      if (step.kind === "send") return this.#sendChallenge(session, request, step.request);
    } catch (error) {
      if (!(error instanceof LoginRejected || error instanceof EapError)) throw error;
    }
    return eapFailure(request);
  }

  async #check(
    session: EapSession,
    request: RadiusRequest,
    credentials: Credentials,
  ): Promise<RadiusAnswer | Drop> {
    const onWait = (): void => {
      this.sessions.beginWait(session);
      request.onWait?.();
    };
    const { conversation, transactionId } = session;
    const inner = buildInnerLogin({ ...request, onWait }, credentials, transactionId);
    const login = withTunnel(inner, session, request);
    let hasWaited: boolean;
    let answer: RadiusAnswer | Drop;
    try {
      answer = await answerLogin(login, request, this.#context, (accept) => {
        conversation.noteAccept(accept, credentials);
        return [];
      });
    } finally {
      hasWaited = this.sessions.endWait(session);
    }
    session.pendingCredentials = "cause" in answer ? credentials : undefined;
    if ("cause" in answer) {
      // Another try would ring the phone again, or send a code that a slow gateway may have sent all the same.
      session.isAbandoned = hasWaited || answer.cause === "undelivered";
      return answer;
    }

    return this.#resume(session, request, answer);
  }

  /** Hands the engine's answer to the method. */
  async #resume(
    session: EapSession,
    request: RadiusRequest,
    answer: RadiusAnswer,
  ): Promise<RadiusAnswer | Drop> {
    const { conversation } = session;
    if (answer.code === Code.AccessChallenge) {
      const [prompt = Buffer.alloc(0)] = attributeValues(answer, Type.ReplyMessage);
      session.transactionId = attributeValues(answer, Type.State).join();
      return this.#take(await conversation.resume({ kind: "challenge", prompt }), session, request);
    }
    if (answer.code !== Code.AccessAccept) {
      session.isRejected = true;
      const refusal = await this.#takeAfterReject(conversation.resume(new LoginRejected()), session, request);
      return { ...refusal, isDelayed: answer.isDelayed ?? true };
    }
    session.acceptAttributes = withoutServerProof(answer.attributes);
    session.acceptedAt = this.#now();
    const relayed = readRelayedProof(answer, request);
    return this.#take(await conversation.resume({ kind: "accept", relayed }), session, request);
  }

  #sendChallenge(session: EapSession, request: RadiusRequest, eapRequest: Buffer): RadiusAnswer {
    session.lastRound = { response: readEapMessage(request), request: eapRequest };
    return eapChallenge(session, eapRequest);
  }

  async #refuse(request: RadiusRequest, problem: string, innerName?: Buffer): Promise<RadiusAnswer | Drop> {
    const refused = unusableRequest(
      request,
      innerName ? decodeNameForLog(request, innerName) : readOuterIdentity(request),
      problem,
    );
    this.#context.log.warn({ client: request.client.name, user: refused.user, problem }, "EAP login refused");
    const answer = await answerLogin(refused, request, this.#context);
    return "cause" in answer ? answer : eapFailure(request);
  }
}
