// What the main thread and a worker ask of each other. Bytes travel as Latin-1 text, which is the cheapest to copy.
import type { AuditEntry, CommitRelay } from "../../engine/audit/index.js";
import type { Log } from "../../engine/base/environment.js";
import type { SharedState } from "../../engine/base/threads.js";
import type { OpenKeys } from "../../engine/crypto/index.js";
import type { VerdictSummary } from "../../engine/login/index.js";
import type { ClientData } from "../../radius/clients/transfer.js";
import type { Drop } from "../../radius/server/drops.js";
import type { Folder } from "../config/folder.js";

export interface WorkerSetup {
  readonly index: number;
  readonly shared: SharedState;
  readonly folder: Folder;
  /** watchword.toml as the main thread has read it at its start, and at its last reload. The file may differ by now. */
  readonly startText: string;
  readonly latestText: string;
}

/** The signed reply alone, or with what the main thread must know of it, or why there is none. */
export type WorkerAnswer = string | { readonly reply: string; readonly isDelayed: boolean } | Drop;

export interface WorkerMethods {
  /** The first call, and the only one until it has its result. */
  start(setup: WorkerSetup): Promise<void>;
  /** Fails if the worker cannot read the database. */
  check(): Promise<void>;
  reload(text: string): void;
  useKeys(keys: OpenKeys): void;
  refreshConfiguration(): void;
  defineClient(id: number, client: ClientData): void;
  answer(
    request: number,
    client: number,
    address: string,
    packet: string,
    packetId: string | undefined,
    signed: boolean,
    isTraced: boolean,
  ): Promise<WorkerAnswer>;
  wakeHeldLogin(holder: string): void;
  stopHeldLogins(): void;
  close(): Promise<void>;
}

export interface MainMethods extends CommitRelay {
  /** `fields` is JSON. */
  log(level: keyof Log, fields: string, message: string): void;
  beginWait(request: number): void;
  traceDecision(request: number, entry: AuditEntry): void;
  countVerdict(client: string | undefined, verdict: VerdictSummary, seconds: number): void;
  wakeHeldLogin(holder: string): void;
  checkClock(): Promise<void>;
  runEventJobs(): void;
  sendBySmpp(message: object): Promise<void>;
}
