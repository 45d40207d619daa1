// The body of a worker thread. It answers Access-Requests with the same code as the main thread, on an engine of its own.
import { parentPort } from "node:worker_threads";
import { type Environment, type Log, systemEnvironment } from "../../engine/base/environment.js";
import { errorMessage } from "../../engine/base/fault.js";
import type { Threads } from "../../engine/base/threads.js";
import type { Engine } from "../../engine/engine.js";
import type { VerdictSummary } from "../../engine/login/index.js";
import { type AccessContext, answerAccessRequest } from "../../radius/auth/answer.js";
import type { Client } from "../../radius/clients/client.js";
import { fromClientData } from "../../radius/clients/transfer.js";
import { internalErrorDrop } from "../../radius/server/drops.js";
import { RequestTrace } from "../../radius/server/trace.js";
import { decodePacket } from "../../radius/wire/packet.js";
import { encodeReply } from "../../radius/wire/signing.js";
import { loadReplyRules } from "../config/check.js";
import { type Config, parseConfig } from "../config/config.js";
import { openEngine } from "../service/open-engine.js";
import { Channel } from "./channel.js";
import type { MainMethods, WorkerAnswer, WorkerMethods, WorkerSetup } from "./protocol.js";

const LEVELS: readonly (keyof Log)[] = ["debug", "info", "warn", "error"];
/** Its reads share queries, and the main thread commits. Two nodes with four workers stay under PostgreSQL's default limit. */
const POSTGRES_CONNECTIONS = 3;

const clients: Client[] = [];
let config: Config;
let engine: Engine;
let context: AccessContext;

/** As the daemon's log writes an error. */
const spellErrors = (_: string, value: unknown): unknown =>
  value instanceof Error ? { type: value.name, message: errorMessage(value), stack: value.stack } : value;

const logAt =
  (level: keyof Log): Log["info"] =>
  (fields, message) => {
    if (LEVELS.indexOf(level) >= LEVELS.indexOf(config.logLevel))
      main.notify("log", level, JSON.stringify(fields, spellErrors), message);
  };

const environment: Environment = systemEnvironment({
  debug: logAt("debug"),
  info: logAt("info"),
  warn: logAt("warn"),
  error: logAt("error"),
});

function reload(text: string): void {
  config = parseConfig(config.folder, text);
  const { log, random } = environment;
  context = { logins: engine.logins, replyRules: loadReplyRules(config), log, random };
  engine.usePublicUrl(config.publicUrl);
}

function summarize(verdict: VerdictSummary): VerdictSummary {
  if (verdict.kind === "reject") return { kind: verdict.kind, reason: verdict.reason };
  if (verdict.kind === "unavailable") return { kind: verdict.kind, backend: verdict.backend };
  return { kind: verdict.kind };
}

async function start({ index, shared, folder, startText, latestText }: WorkerSetup): Promise<void> {
  config = parseConfig(folder, startText);
  const threads: Threads = {
    index,
    shared,
    wakeHeldLogin: (holder) => main.notify("wakeHeldLogin", holder),
    main: {
      checkClock: () => main.call("checkClock"),
      runEventJobs: () => main.notify("runEventJobs"),
      sendBySmpp: (message) => main.call("sendBySmpp", message),
    },
  };
  const { storage } = config;
  const database = { ...storage.database, connections: POSTGRES_CONNECTIONS };
  engine = await openEngine({ ...config, storage: { ...storage, database } }, environment, { threads });
  engine.threadLink.relayCommits({
    commitPacked: (packed, size) => main.call("commitPacked", packed, size),
    commitMembers: (json) => main.call("commitMembers", json),
  });
  if (config.metrics) {
    engine.watchLogins(({ clientName }, verdict, seconds) =>
      main.notify("countVerdict", clientName, summarize(verdict), seconds),
    );
  }
  reload(latestText);
}

const traceFor = (request: number): RequestTrace =>
  new RequestTrace(
    () => undefined,
    (entry) =>
      main.notify("traceDecision", request, { ...entry, origin: { ...entry.origin, data: undefined } }),
  );

const methods: WorkerMethods = {
  start,
  check: () => engine.threadLink.checkDatabase(),
  reload,
  useKeys: (keys) => engine.threadLink.useKeys(keys),
  refreshConfiguration: () => engine.threadLink.refreshConfiguration(),
  defineClient: (id, data) => void (clients[id] = fromClientData(data)),
  async answer(request, clientId, address, text, packetId, signed, isTraced): Promise<WorkerAnswer> {
    try {
      const [packet, client] = [decodePacket(Buffer.from(text, "latin1")), clients[clientId]];
      if ("problem" in packet || !client) throw new Error("a worker got a request that was not admitted");
      const onWait = (): void => main.notify("beginWait", request);
      const trace = isTraced ? traceFor(request) : undefined;
      const answer = await answerAccessRequest(
        { packet, client, address, signed, trace, packetId, onWait },
        context,
      );
      if ("cause" in answer) return answer;
      const reply = encodeReply(packet, answer.code, answer.attributes, client.sharedSecret).toString(
        "latin1",
      );
      return answer.isDelayed === undefined ? reply : { reply, isDelayed: answer.isDelayed };
    } catch (error) {
      return internalErrorDrop(error);
    }
  },
  wakeHeldLogin: (holder) => engine.threadLink.wakeHeldLogin(holder),
  stopHeldLogins: () => engine.heldLogins.stop(),
  close: () => engine.close(),
};

if (!parentPort) throw new Error("this script runs only as a worker thread");
const main = new Channel<MainMethods>(parentPort, methods);
