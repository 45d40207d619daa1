import type { Origin } from "../origin.js";

export interface AdminActor {
  readonly kind: "admin";
  readonly name: string;
}

/** Someone at this host's shell who can read the keys, and so cannot be restricted. */
export interface LocalActor {
  readonly kind: "local";
  /** The system account, for the audit log. */
  readonly name: string;
}

export type Actor = AdminActor | LocalActor;

export interface Caller {
  readonly actor: Actor;
  readonly origin: Origin;
}
