// Records what happens to each request, for `watchword radius trace`. Nothing is recorded while nobody listens.
import type { AuditEntry } from "../../engine/audit/index.js";
import type { Clock } from "../../engine/base/environment.js";
import { MICROSOFT, Type } from "../wire/numbers.js";
import { type Attribute, decodePacket } from "../wire/packet.js";
import { readVendorId } from "../wire/vendor.js";
import type { Drop } from "./drops.js";

const ARAP_PASSWORD = 70;
const WITHHELD: ReadonlySet<number> = new Set([
  ...[Type.UserPassword, Type.ChapPassword, Type.ChapChallenge, Type.EapMessage],
  ...[Type.State, Type.MessageAuthenticator, Type.TunnelPassword, ARAP_PASSWORD],
]);
/** A Vendor-Specific's vendor and type, which are enough to name it. */
const VENDOR_NAME_BYTES = 5;

/** The value is in hexadecimal. Of a secret attribute, only the bytes that identify it are kept. */
export interface TracedAttribute {
  readonly type: number;
  readonly value: string;
  readonly isWithheld: boolean;
}

export interface TracedPacket {
  readonly code: number;
  readonly id: number;
  readonly attributes: readonly TracedAttribute[];
}

export type TraceStep = { readonly afterMs: number } & (
  | { readonly kind: "decision"; readonly entry: Omit<AuditEntry, "origin"> }
  | { readonly kind: "wait" }
  | { readonly kind: "reply"; readonly packet?: TracedPacket; readonly isRepeat: boolean }
  | ({ readonly kind: "drop" } & Drop)
);

export interface TracedRequest {
  readonly time: number;
  readonly address: string;
  readonly client: string | undefined;
  /** Absent if it is malformed. */
  readonly packet: TracedPacket | undefined;
  readonly steps: readonly TraceStep[];
}

function toTracedAttribute(attribute: Attribute): TracedAttribute {
  const { type, value } = attribute;
  if (WITHHELD.has(type)) return { type, value: "", isWithheld: true };
  const isWithheld = readVendorId(attribute) === MICROSOFT;
  return { type, value: value.toString("hex", 0, isWithheld ? VENDOR_NAME_BYTES : undefined), isWithheld };
}

function tracedPacket(bytes: Buffer): TracedPacket | undefined {
  const packet = decodePacket(bytes);
  if ("problem" in packet) return undefined;
  return { code: packet.code, id: packet.id, attributes: packet.attributes.map(toTracedAttribute) };
}

/** Collects one request's steps, and hands them on with the last, and before that if it starts to wait. */
export class RequestTrace {
  readonly #start = performance.now();
  readonly #steps: TraceStep[] = [];
  readonly #finish: (steps: readonly TraceStep[]) => void;
  readonly observe: (entry: AuditEntry) => void;

  /** A worker gives `observe`, since the steps of its requests are collected on the main thread. */
  constructor(finish: (steps: readonly TraceStep[]) => void, observe?: (entry: AuditEntry) => void) {
    this.#finish = finish;
    this.observe =
      observe ?? ((entry) => void this.#steps.push({ kind: "decision", afterMs: this.#elapsed(), entry }));
  }

  waiting(): void {
    this.#steps.push({ kind: "wait", afterMs: this.#elapsed() });
    this.#finish([...this.#steps]);
  }

  replied(reply: Buffer, isRepeat: boolean): void {
    this.#finish([
      ...this.#steps,
      { kind: "reply", afterMs: this.#elapsed(), packet: tracedPacket(reply), isRepeat },
    ]);
  }

  dropped(drop: Drop): void {
    this.#finish([...this.#steps, { kind: "drop", afterMs: this.#elapsed(), ...drop }]);
  }

  #elapsed(): number {
    return Math.round((performance.now() - this.#start) * 10) / 10;
  }
}

export class Tracer {
  readonly #now: Clock;
  readonly #followers = new Set<(request: TracedRequest) => void>();

  constructor(now: Clock) {
    this.#now = now;
  }

  /** Returns a function that unsubscribes. `follower` must not throw. */
  follow(follower: (request: TracedRequest) => void): () => void {
    this.#followers.add(follower);
    return () => this.#followers.delete(follower);
  }

  begin(datagram: Buffer, address: string, client: string | undefined): RequestTrace | undefined {
    if (this.#followers.size === 0) return undefined;
    const arrival = { time: this.#now(), address, client, packet: tracedPacket(datagram) };
    return new RequestTrace((steps) => {
      for (const follower of this.#followers) follower({ ...arrival, steps });
    });
  }
}
