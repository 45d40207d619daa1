import { hash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../../engine/base/duration.js";
import type { Environment } from "../../engine/base/environment.js";
import type { Client, Clients } from "../clients/client.js";
import { Code, Type } from "../wire/numbers.js";
import { attributeValues, MAX_PACKET_BYTES } from "../wire/packet.js";
import { encodeReply } from "../wire/signing.js";
import { Admission } from "./admission.js";
import { ClientQuota } from "./client-quota.js";
import { DeviceTimeouts, type RequestWait, type WaitOutcome } from "./device-timeouts.js";
import { type Drop, DropLog, internalErrorDrop } from "./drops.js";
import { DuplicateCache, NO_REPLY } from "./duplicates.js";
import { FairQueue } from "./fair-queue.js";
import { ACCESS, type ListenerKind } from "./listener-kinds.js";
import type { RadiusAnswer, RadiusRequest, SignedAnswer } from "./request.js";
import type { Tracer } from "./trace.js";

/**
 * Includes rejects that wait out their delay. They cost the engine nothing, so they do not count towards
 * `maxInFlight`, which a flood of wrong passwords would otherwise use up.
 */
const MAX_UNANSWERED = 32_768;

/** Where one packet came from, and the way back. */
export interface Peer {
  readonly address: string;
  readonly port: number;
  /** Tells apart the sockets that we listen on. */
  readonly listener: string;
  send(reply: Buffer, done: (error: Error | null) => void): void;
  /** Keeps a connection from being closed as idle, until the function that it returns is called. */
  keepOpen?(): () => void;
}

export interface ResponderOptions {
  readonly clients: Clients;
  readonly environment: Environment;
  readonly rejectDelayMs: number;
  readonly maxInFlight: number;
  readonly tracer?: Tracer;
  /** Why no login could be decided and stored, if so. */
  readonly outage?: () => string | undefined;
  readonly answer: (request: RadiusRequest) => Promise<RadiusAnswer | SignedAnswer | Drop>;
}

/**
 * A hash of the whole packet, since a device with poor randomness may send another login under the same authenticator.
 * Message-Authenticator is such a hash, and `Admission` has checked it.
 */
const hashPacket = ({ packet }: RadiusRequest): string =>
  attributeValues(packet, Type.MessageAuthenticator)[0]?.toString("latin1") ??
  hash("sha1", packet.bytes, "binary");

const duplicateKey = (packetId: string, { listener, address, port }: Peer): string =>
  `${listener} ${address} ${port} ${packetId}`;

function toWaitOutcome(answer: Pick<RadiusAnswer, "code"> | Drop): WaitOutcome {
  if ("cause" in answer) return answer.cause === "superseded" ? "superseded" : "other";
  return answer.code === Code.AccessAccept ? "accepted" : "other";
}

/** Takes each packet from its arrival to its reply or its drop, whichever socket it came through. */
export class Responder {
  readonly admission: Admission;
  readonly drops: DropLog;
  readonly duplicates: DuplicateCache;
  readonly deviceTimeouts: DeviceTimeouts;
  readonly #options: ResponderOptions;
  /** The requests that wait for a phone, by their duplicate key. They count towards neither quota. */
  readonly #waits = new Map<string, RequestWait>();
  readonly #inFlight: ClientQuota;
  readonly #unanswered = new ClientQuota(MAX_UNANSWERED);
  readonly #queue = new FairQueue<[datagram: Buffer, peer: Peer, listenerKind: ListenerKind]>({
    serve: (arrival) => this.receive(...arrival) === undefined,
    shed: ([, peer], client, cause) => this.drops.record({ cause }, peer.address, client),
  });
  #onDrained: (() => void) | undefined;

  constructor(options: ResponderOptions) {
    this.#options = options;
    this.#inFlight = new ClientQuota(options.maxInFlight);
    this.admission = new Admission(options.environment.log);
    this.drops = new DropLog(options.environment);
    this.duplicates = new DuplicateCache(options.environment.now);
    this.deviceTimeouts = new DeviceTimeouts(options.environment.now);
  }

  /** Queues a UDP packet behind the others of its client. Never throws. */
  enqueue(datagram: Buffer, peer: Peer, listenerKind: ListenerKind): void {
    const client = this.#options.clients.find(peer.address);
    // Bytes past the longest packet are padding, and would only take up memory in the queue.
    const kept =
      datagram.length > MAX_PACKET_BYTES ? Buffer.from(datagram.subarray(0, MAX_PACKET_BYTES)) : datagram;
    if (client) this.#queue.offer(client.name, [kept, peer, listenerKind]);
    else this.receive(datagram, peer, listenerKind);
  }

  /** Returns the reason if the packet is dropped at once. Never throws. */
  receive(datagram: Buffer, peer: Peer, listenerKind = ACCESS, tlsClient?: Client): Drop | undefined {
    const client = tlsClient ?? this.#options.clients.find(peer.address);
    const trace = this.#options.tracer?.begin(datagram, peer.address, client?.name);
    let drop: Drop | undefined = { cause: "unknown_client" };
    try {
      if (client) {
        const request = this.admission.admit(datagram, client, peer.address, trace, listenerKind);
        drop = "cause" in request ? request : this.#dispatch(request, peer, listenerKind);
      }
    } catch (error) {
      drop = internalErrorDrop(error);
    }
    if (!drop) return undefined;
    this.drops.record(drop, peer.address, client?.name);
    trace?.dropped(drop);
    return drop;
  }

  /** Takes no more requests, and resolves when those under way have their replies. Call it once. */
  drain(): Promise<void> {
    return new Promise((resolve) => {
      this.#onDrained = resolve;
      if (this.duplicates.inProgress === 0) resolve();
    });
  }

  #dispatch(request: RadiusRequest, peer: Peer, { statusReply }: ListenerKind): Drop | undefined {
    const { packet, client } = request;
    const packetId = hashPacket(request);
    const key = duplicateKey(packetId, peer);
    const earlier = packet.code === Code.StatusServer ? undefined : this.duplicates.find(key);
    if (earlier === "in progress") {
      const wait = this.#waits.get(key);
      wait?.noteCopy();
      return { cause: wait ? "duplicate_waiting" : "duplicate_in_progress" };
    }
    if (earlier === "abandoned") return { cause: "duplicate_abandoned" };
    if (earlier?.equals(NO_REPLY)) return { cause: "duplicate_undelivered" };

    if (earlier) this.#send(earlier, request, peer, true);
    else if (this.#onDrained) return { cause: "stopping" };
    else if (packet.code === Code.StatusServer) {
      // Only silence makes a proxy turn to its other server: any reply is a sign of life.
      const detail = this.#options.outage?.();
      if (detail !== undefined) return { cause: "unavailable", detail };
      this.#send(encodeReply(packet, statusReply, [], client.sharedSecret), request, peer);
    } else if (!this.#inFlight.hasRoomFor(client.name) || !this.#unanswered.hasRoomFor(client.name)) {
      return { cause: "overloaded" };
    } else void this.#respond(key, packetId, request, peer);
    return undefined;
  }

  async #respond(key: string, packetId: string, request: RadiusRequest, peer: Peer): Promise<void> {
    const { packet, client, address, signed, trace } = request;
    // Counted from the arrival, so that the time taken does not tell which check failed.
    const ownDelay = client.device.settings.reject_delay;
    const rejectAt =
      performance.now() + (ownDelay === undefined ? this.#options.rejectDelayMs : ownDelay * SECOND);
    let reply: Buffer | undefined;
    let endWait: ((outcome: WaitOutcome) => void) | undefined;
    let outcome: WaitOutcome = "other";
    let isInFlight = true;
    const leaveFlight = (): void => {
      if (isInFlight) this.#inFlight.release(client.name);
      isInFlight = false;
    };
    const onWait = (): void => {
      leaveFlight();
      endWait ??= this.#beginWait(key, request, peer);
    };
    this.duplicates.begin(key);
    this.#unanswered.acquire(client.name);
    this.#inFlight.acquire(client.name);
    try {
      const answer = await this.#options.answer({ packet, client, address, signed, trace, packetId, onWait });
      leaveFlight();
      outcome = toWaitOutcome(answer);
      if ("cause" in answer) {
        this.#drop(answer, request);
        // A gateway that timed out may have sent the code all the same.
        if (answer.cause === "undelivered") reply = NO_REPLY;
        return;
      }
      reply =
        "reply" in answer
          ? answer.reply
          : encodeReply(packet, answer.code, answer.attributes, client.sharedSecret);
      // A login waits only after a right first factor, so a delay would slow down no guesser.
      const isDelayed = !endWait && (answer.isDelayed ?? answer.code === Code.AccessReject);
      const delay = isDelayed ? rejectAt - performance.now() : 0;
      if (delay > 0) await sleep(Math.ceil(delay));
      this.#send(reply, request, peer);
    } catch (error) {
      this.#drop(internalErrorDrop(error), request);
    } finally {
      leaveFlight();
      if (endWait) {
        endWait(outcome);
        this.duplicates.finishAfterWait(key, reply);
      } else {
        this.#unanswered.release(client.name);
        this.duplicates.finish(key, reply);
      }
      if (this.duplicates.inProgress === 0) this.#onDrained?.();
    }
  }

  /** A request that waits counts towards no quota: the engine limits how many logins wait. */
  #beginWait(key: string, request: RadiusRequest, peer: Peer): (outcome: WaitOutcome) => void {
    this.#unanswered.release(request.client.name);
    const wait = this.deviceTimeouts.beginWait(request);
    this.#waits.set(key, wait);
    const allowIdle = peer.keepOpen?.();
    request.trace?.waiting();
    return (outcome) => {
      allowIdle?.();
      this.#waits.delete(key);
      this.deviceTimeouts.endWait(request, wait, outcome);
    };
  }

  #drop(drop: Drop, { address, client, trace }: RadiusRequest): void {
    this.drops.record(drop, address, client.name);
    trace?.dropped(drop);
  }

  #send(reply: Buffer, { client, trace }: RadiusRequest, peer: Peer, isRepeat = false): void {
    trace?.replied(reply, isRepeat);
    peer.send(reply, (error) => {
      if (error)
        this.drops.record({ cause: "send_failed", detail: error.message }, peer.address, client.name);
    });
  }
}
