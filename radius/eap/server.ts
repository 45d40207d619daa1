import { SECOND } from "../../engine/duration.js";
import type { Clock, Environment } from "../../engine/environment.js";
import { unusable } from "../devices/login.js";
import { type AccessContext, type Answer, answerLogin } from "../server/access.js";
import type { Request } from "../server/admission.js";
import type { Drop } from "../server/drops.js";
import { Code, Type } from "../wire/numbers.js";
import { integerOf, valuesOf } from "../wire/packet.js";
import { eapMessageOf, failure, proceeding, success } from "./answers.js";
import { Conversation, type Send } from "./conversation.js";
import { innerLogin, nameAt } from "./inner-login.js";
import type { Credentials } from "./method.js";
import { decodeResponse, EapProblem } from "./packet.js";
import { MAX_SESSIONS, type Session, Sessions } from "./sessions.js";
import type { EapSettings } from "./settings.js";

/** What every link must carry (RFC 3748 3.1). A smaller Framed-MTU is honoured down to the minimum. */
const PACKET_BYTES = { max: 1020, min: 128 };
const EAPOL_HEADER_BYTES = 4;
/** Sending its last message in fragments, a peer could else keep an accept for hours. */
const CONFIRM_SECONDS = 60;

const NOT_SET_UP = "the device sent EAP, which is off; set it to PAP, or set radius.eap in watchword.toml";
const UNKNOWN_STATE = "the EAP conversation is over, has expired, or began on another server";

function packetBytesFor({ packet }: Request): number {
  const room = (integerOf(packet, Type.FramedMtu) ?? Infinity) - EAPOL_HEADER_BYTES;
  return Math.max(PACKET_BYTES.min, Math.min(PACKET_BYTES.max, room));
}

const outerNameOf = (request: Request): string =>
  nameAt(request, valuesOf(request.packet, Type.UserName)[0] ?? Buffer.alloc(0));

/** Answers the Access-Requests that hold EAP-Message. */
export class EapServer {
  /** Undefined: EAP is off. A change holds for conversations that begin after it. */
  settings: EapSettings | undefined;
  readonly sessions: Sessions;
  readonly #context: AccessContext;
  readonly #now: Clock;

  constructor(settings: EapSettings | undefined, context: AccessContext, environment: Environment) {
    this.settings = settings;
    this.sessions = new Sessions(environment);
    this.#context = context;
    this.#now = environment.now;
  }

  async answer(request: Request): Promise<Answer | Drop> {
    if (!this.settings) return this.#refuse(request, NOT_SET_UP);
    const state = valuesOf(request.packet, Type.State)[0]?.toString("latin1");
    const session = state
      ? this.sessions.resume(state, request)
      : this.sessions.open(
          request,
          outerNameOf(request),
          new Conversation(this.settings, packetBytesFor(request)),
        );
    if (!session && state) return this.#refuse(request, UNKNOWN_STATE);
    if (!session) return { cause: "overloaded", detail: `${MAX_SESSIONS} EAP logins are being checked` };
    if (session.isBusy) return { cause: "duplicate_in_progress" };

    session.isBusy = true;
    let goesOn = false;
    try {
      const answer = await this.#advance(session, request, !state);
      // A gateway that timed out may have sent the code all the same, so that login is not tried again.
      goesOn = "cause" in answer ? answer.cause !== "undelivered" : answer.code === Code.AccessChallenge;
      return answer;
    } catch (error) {
      if (!(error instanceof EapProblem)) throw error;
      return await this.#refuse(request, error.message, session.conversation.innerName);
    } finally {
      session.isBusy = false;
      if (!goesOn) this.sessions.end(session);
    }
  }

  async #advance(session: Session, request: Request, isFirst: boolean): Promise<Answer | Drop> {
    const { conversation, lastRound } = session;
    const message = eapMessageOf(request);
    if (isFirst && message.length === 0) return this.#proceed(session, request, conversation.askIdentity());
    if (lastRound?.response.equals(message)) return proceeding(session, lastRound.request);
    const response = decodeResponse(message);
    if (!conversation.awaits(response.id)) return { cause: "stray_eap" };

    const step = session.unchecked ?? (await conversation.receive(response));
    switch (step.kind) {
      case "send":
        return this.#proceed(session, request, step);
      case "credentials":
        return this.#check(session, request, step);
      case "confirmed":
        if (this.#now() - (session.grantedAt ?? 0) > CONFIRM_SECONDS * SECOND)
          throw new EapProblem(
            `the login was right, but the peer took more than ${CONFIRM_SECONDS} s to confirm it`,
          );
        return success(session, request, this.#context.random);
    }
  }

  async #check(session: Session, request: Request, credentials: Credentials): Promise<Answer | Drop> {
    const login = innerLogin(request, credentials, session.transactionId);
    const answer = await answerLogin(login, request, this.#context);
    session.unchecked = "cause" in answer ? credentials : undefined;
    if ("cause" in answer) return answer;

    if (answer.code === Code.AccessChallenge) {
      const [prompt = Buffer.alloc(0)] = valuesOf(answer, Type.ReplyMessage);
      session.transactionId = valuesOf(answer, Type.State).join();
      return this.#proceed(session, request, await session.conversation.ask(prompt));
    }
    if (answer.code !== Code.AccessAccept) return failure(request);
    session.granted = answer.attributes;
    session.grantedAt = this.#now();
    const last = await session.conversation.announceSuccess();
    return last ? this.#proceed(session, request, last) : success(session, request, this.#context.random);
  }

  #proceed(session: Session, request: Request, send: Send): Answer {
    session.lastRound = { response: eapMessageOf(request), request: send.request };
    return proceeding(session, send.request);
  }

  async #refuse(request: Request, problem: string, innerName?: Buffer): Promise<Answer | Drop> {
    const refused = unusable(request, innerName ? nameAt(request, innerName) : outerNameOf(request), problem);
    this.#context.log.warn({ client: request.client.name, user: refused.user, problem }, "EAP login refused");
    const answer = await answerLogin(refused, request, this.#context);
    return "cause" in answer ? answer : failure(request);
  }
}
