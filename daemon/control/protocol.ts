// Commands reach a running daemon through a Unix socket in its data folder: one line of JSON each way.
// Only the daemon's own account and root can open it, and both can read the key folder anyway.
import { closeSync, openSync } from "node:fs";
import { join } from "node:path";
import type { FaultCode } from "../../engine/base/fault.js";
import type { KeyState } from "../../engine/crypto/index.js";
import type { LearnedModes } from "../../radius/server/admission.js";
import type { EarlyTimeout } from "../../radius/server/device-timeouts.js";
import type { DropCount, RecentDrop } from "../../radius/server/drops.js";
import type { TraceFilter } from "../../radius/server/trace-filter.js";
import type { TracedRequest } from "../../radius/server/trace.js";
import type { Expiries } from "../metrics/certificates.js";
import type { WorkersStatus } from "../workers/status.js";

export const SOCKET_NAME = "control.sock";
const MAX_SOCKET_PATH_BYTES = 107;

export interface DaemonStatus {
  readonly pid: number;
  readonly startedAt: number;
  readonly radiusAddresses: readonly string[];
  readonly accountingAddresses: readonly string[];
  readonly radsecAddresses: readonly string[];
  readonly radsecConnections: number;
  /** Empty while EAP is off. */
  readonly eapMethods: readonly string[];
  readonly httpUrl: string | undefined;
  /** Where the listener for phones is bound, and the address that phones are given. */
  readonly phones: { readonly listen: string; readonly publicUrl: string | undefined } | undefined;
  readonly keys: KeyState;
  /** Why no login could be stored. */
  readonly databaseProblem: string | undefined;
  /** Absent if a daemon of an earlier release still runs. */
  readonly workers?: WorkersStatus;
  /** Of what is served, whatever the files hold by now. */
  readonly certificates: Expiries;
  /** How many are in force. Undefined without RADIUS. */
  readonly clients: number | undefined;
  /** Why `clients.conf` as it is now is not in force. */
  readonly clientsProblem: string | undefined;
  readonly drops: readonly DropCount[];
  readonly recentDrops: readonly RecentDrop[];
  readonly learnedModes: readonly LearnedModes[];
  readonly earlyTimeouts: readonly EarlyTimeout[];
}

/** What can be asked. Each method takes at most one argument, and throws a `Fault` to refuse. */
export interface Control {
  status(): Promise<DaemonStatus>;
  reload(): Promise<{ needsRestart: boolean }>;
  /** Takes up clients.conf at once, and nothing else. */
  reloadClients(): Promise<void>;
  /** Closes the listeners and the engine and opens them anew, in the same process. */
  restart(): Promise<void>;
  /** Takes up the key file at once, and asks the HSM. */
  checkKeys(): Promise<KeyState>;
  /** `name` says which secret it is, if not the one that is wanted. The rest is for the audit log. */
  unlock(request: { secret: string; name?: string; account: string; action: string }): Promise<KeyState>;
}

/** What can be followed. Each method gives the function that ends it. */
export interface Feeds {
  trace(filter: TraceFilter, take: (request: TracedRequest) => void): () => void;
}

export type FeedLine<Item> = { readonly ready: true } | { readonly item: Item } | { readonly lost: number };

export type ControlReply =
  | { readonly result?: unknown }
  | { readonly fault: { readonly code: FaultCode; readonly message: string; readonly hint?: string } };

/** The socket's path, by way of the folder's descriptor where it would be too long. Call `release` after use. */
export function socketAddress(dataFolder: string): { path: string; release: () => void } {
  const path = join(dataFolder, SOCKET_NAME);
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES) return { path, release: () => undefined };
  const folder = openSync(dataFolder, "r");
  return { path: `/proc/self/fd/${folder}/${SOCKET_NAME}`, release: () => closeSync(folder) };
}
