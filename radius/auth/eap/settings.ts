import type { SecureContext } from "node:tls";
import type { EapMethod } from "./method.js";
import { PEAP } from "./peap.js";
import { TTLS } from "./ttls.js";

/**
 * By their names in watchword.toml, in the default order. A device without a profile takes the first that it knows.
 * Inside PEAP the server then chooses a method that fits every token. Inside EAP-TTLS the device chooses, often MS-CHAPv2.
 */
export const METHODS = { peap: PEAP, ttls: TTLS } as const;
/** EAP-TLS is made for its CAs, by `createTlsMethod`. It comes last, since only a device with a profile wants it. */
export type MethodName = keyof typeof METHODS | "tls";
export const METHOD_NAMES = [...Object.keys(METHODS), "tls"] as MethodName[];

export interface EapSettings {
  /** From `createTunnelContext`. */
  readonly context: SecureContext;
  /** The first is offered, and the peer may ask for another. */
  readonly methods: readonly EapMethod[];
}
