import { isDeepStrictEqual } from "node:util";
import { MINUTE, SECOND } from "../../engine/base/duration.js";
import type { Environment } from "../../engine/base/environment.js";
import { errorMessage, Fault } from "../../engine/base/fault.js";
import type { UnlockSecrets } from "../../engine/crypto/index.js";
import type { Engine } from "../../engine/engine.js";
import { firstOutage } from "../../engine/login/index.js";
import { servePhones } from "../../http/server/phones.js";
import { type HttpServer, serveHttp } from "../../http/server/server.js";
import { type ClientsWatcher, watchClients } from "../../radius/clients/watch.js";
import type { ReplyRules } from "../../radius/reply/rules.js";
import { type RadiusServer, serveRadius } from "../../radius/server/serve.js";
import type { Tracer } from "../../radius/server/trace.js";
import { loadCollector } from "../config/audit-forward.js";
import { startClientsUpkeep } from "../clients/upkeep.js";
import { parseExpiry, readTlsFiles } from "../config/certificate.js";
import { loadReplyRules, requireListener } from "../config/check.js";
import type { Config } from "../config/config.js";
import { readPageOptions } from "../config/pages.js";
import { readRadiusCertificates } from "../config/radius-certificates.js";
import { servesRadius } from "../config/radius.js";
import { readSigningKey } from "../config/signing-key.js";
import { AuditForwarder } from "../forward/forwarder.js";
import type { Expiries } from "../metrics/certificates.js";
import { countWorkers } from "../workers/count.js";
import { WorkerPool } from "../workers/pool.js";
import { ONE_WORKER, type WorkersStatus } from "../workers/status.js";
import { FileAudit, TAKEN_UP } from "./file-audit.js";
import { watchHealth } from "./health-watch.js";
import { type KeyWatcher, watchKeys } from "./keys-watch.js";
import { openEngine } from "./open-engine.js";

const SWEEP_MS = MINUTE;
const EVENT_JOBS_MS = 5 * SECOND;
const NOTICES_MS = 2 * SECOND;

export interface ServiceEnvironment extends Environment {
  /** Left out where the log cannot lose any. */
  readonly droppedLogLines?: () => number;
}

/** The engine and the listeners of one configuration. */
export interface Service {
  readonly engine: Engine;
  readonly keys: KeyWatcher;
  readonly clients: ClientsWatcher | undefined;
  readonly radius: RadiusServer | undefined;
  readonly http: HttpServer | undefined;
  readonly phones: HttpServer | undefined;
  /** Of the certificates that are served. */
  expiries(): Expiries;
  workers(): WorkersStatus;
  /** Takes up reply rules, dictionaries, clients, certificates and the syslog collector, and says whether more needs a restart. */
  reload(next: Config): Promise<{ needsRestart: boolean }>;
  /** Answers the requests in flight first. */
  stop(): Promise<void>;
}

/** What only a restart can change. */
function restartOnlySettings({
  storage,
  pinHash,
  workers,
  adminRealms,
  http,
  phones,
  radius,
  metrics,
}: Config): unknown {
  const { database } = storage;
  const databaseLocation = database.dialect === "sqlite" ? database.file : database.url.reveal();
  return [
    databaseLocation,
    storage.nodeFile,
    workers,
    pinHash,
    adminRealms,
    http && { ...http, tls: !http.tls },
    { ...phones, listener: phones.listener && { ...phones.listener, tls: !phones.listener.tls } },
    metrics,
    radius.listen,
    radius.rejectDelayMs,
    radius.accounting,
    radius.radsec && { ...radius.radsec, files: undefined },
  ];
}

/** What is in force once a service that was started with `config` has reloaded `next`. */
export function afterReload(config: Config, next: Config): Config {
  const { reply, dictionaries, eap } = next.radius;
  const running = config.radius.radsec;
  const radsec = running && { ...running, files: (next.radius.radsec ?? running).files };
  const http = config.http?.tls && next.http?.tls ? { ...config.http, tls: next.http.tls } : config.http;
  const { listener } = config.phones;
  const phoneTls = listener?.tls && next.phones.listener?.tls;
  return {
    ...config,
    text: next.text,
    publicUrl: next.publicUrl,
    auditForward: next.auditForward,
    http,
    phones: phoneTls ? { ...config.phones, listener: { ...listener, tls: phoneTls } } : config.phones,
    radius: { ...config.radius, reply, dictionaries, eap, radsec },
  };
}

/** Resolves when every listener is open. If one cannot open, nothing is left running. */
export async function startService(
  config: Config,
  environment: ServiceEnvironment,
  secrets?: UnlockSecrets,
  tracer?: Tracer,
): Promise<Service> {
  const { log } = environment;
  requireListener(config);
  let rules = loadReplyRules(config);
  const replyRules: ReplyRules = {
    get dictionary() {
      return rules.dictionary;
    },
    attributesFor: (...question) => rules.attributesFor(...question),
    readsGroups: (...question) => rules.readsGroups(...question),
    warningsFor: (names) => rules.warningsFor(names),
  };
  const tls = config.http?.tls && readTlsFiles(config.http.tls);
  const phoneListener = config.phones.listener;
  const phoneTls = phoneListener?.tls && readTlsFiles(phoneListener.tls);
  const certificates = readRadiusCertificates(config.radius);
  const signingKey = readSigningKey(config);
  const collector = config.auditForward && loadCollector(config.auditForward);
  const pages = readPageOptions(config, (problem) => log.warn({ problem }, "the pages keep their own look"));
  const workerCount = countWorkers(config.workers);
  const workers =
    workerCount > 1 && servesRadius(config.radius)
      ? new WorkerPool(workerCount, config, environment)
      : undefined;
  const workersStatus = (): WorkersStatus => workers?.status() ?? ONE_WORKER;
  const engine = await openEngine(config, environment, { secrets, threads: workers?.threads });
  const keys = await watchKeys(engine, log);
  const stopWatchingHealth = await watchHealth(engine.health, log);
  const sweeper = setInterval(() => {
    engine
      .sweep()
      .then(() => engine.accounting.prune(environment.now() - config.radius.accounting.keepMs))
      .catch((error: unknown) => log.warn({ error: errorMessage(error) }, "cannot remove expired rows"));
  }, SWEEP_MS);
  const eventJobs = setInterval(() => engine.events.resume(), EVENT_JOBS_MS);
  const notices = setInterval(() => {
    void engine.notices.sendDue();
    void engine.rollouts.work();
  }, NOTICES_MS);
  const fileAudit = new FileAudit(engine.fileEdits, config, log);
  let forwarder = collector && new AuditForwarder(engine.auditFeed, collector, environment);
  let clients: ClientsWatcher | undefined;
  const stopClientsUpkeep = await startClientsUpkeep(engine, config, environment, () => clients);
  let radius: RadiusServer | undefined;
  let http: HttpServer | undefined;
  let phones: HttpServer | undefined;
  let stopMetrics: (() => Promise<void>) | undefined;
  let inForce = config;
  let expiries: Expiries = {
    https: tls && parseExpiry(tls),
    phones: phoneTls && parseExpiry(phoneTls),
    eap: servesRadius(config.radius) ? certificates.eap?.expires : undefined,
    radsec: certificates.radsec && parseExpiry(certificates.radsec),
  };

  async function stop(): Promise<void> {
    stopWatchingHealth();
    clearInterval(sweeper);
    clearInterval(eventJobs);
    clearInterval(notices);
    clients?.close();
    engine.heldLogins.stop();
    workers?.stopHeldLogins();
    await Promise.all([radius?.close(), http?.close(), phones?.close(), stopMetrics?.()]);
    await workers?.close();
    await fileAudit.close();
    await forwarder?.stop();
    await stopClientsUpkeep();
    await keys.close();
    await engine.close();
  }

  async function reload(next: Config): Promise<{ needsRestart: boolean }> {
    requireListener(next);
    await clients?.reload();
    if (clients?.problem !== undefined) {
      throw new Fault("bad_configuration", clients.problem, { hint: "the last good clients stay in force" });
    }
    const nextRules = loadReplyRules(next);
    const { eap, radsec } = readRadiusCertificates(next.radius);
    const nextTls = tls && next.http?.tls && readTlsFiles(next.http.tls);
    const nextPhoneTls = phoneTls && next.phones.listener?.tls && readTlsFiles(next.phones.listener.tls);
    const nextCollector = next.auditForward && loadCollector(next.auditForward);
    if (nextTls) http?.useCertificate(nextTls);
    if (nextPhoneTls) phones?.useCertificate(nextPhoneTls);
    radius?.useEap(eap);
    if (radsec) radius?.useRadsecCertificates(radsec);
    // A listener that is turned on or off stays as it is until a restart.
    expiries = {
      https: nextTls ? parseExpiry(nextTls) : expiries.https,
      phones: nextPhoneTls ? parseExpiry(nextPhoneTls) : expiries.phones,
      eap: radius && eap?.expires,
      radsec: radsec && certificates.radsec ? parseExpiry(radsec) : expiries.radsec,
    };
    rules = nextRules;
    engine.usePublicUrl(next.publicUrl);
    inForce = afterReload(inForce, next);
    await workers?.reload(next);
    const needsRestart = !isDeepStrictEqual(restartOnlySettings(next), restartOnlySettings(config));
    fileAudit.noteSettings(next, needsRestart ? TAKEN_UP.inPart : TAKEN_UP.running);
    await forwarder?.stop();
    forwarder = nextCollector && new AuditForwarder(engine.auditFeed, nextCollector, environment);
    return { needsRestart };
  }

  // RADIUS does not wait for them: the main thread decides until they are ready.
  const startingWorkers = workers?.start(engine);
  try {
    if (servesRadius(config.radius)) {
      const { accounting, radsec } = config.radius;
      clients = await watchClients(config.folder.clientsFile, log, (all) =>
        fileAudit.noteClients(all, TAKEN_UP.running),
      );
      fileAudit.noteClients(clients.all, TAKEN_UP.start);
      radius = await serveRadius({
        ...config.radius,
        accounting: { listen: accounting.listen, recorder: engine.accounting },
        radsec: radsec && certificates.radsec && { ...radsec, certificates: certificates.radsec },
        eap: certificates.eap,
        clients,
        replyRules,
        logins: engine.logins,
        workers,
        secretUses: engine.secretUses,
        outage: () => firstOutage(engine.health.latest)?.message,
        tracer,
        environment,
      });
    }
    if (config.metrics) {
      const { serveMetrics } = await import("../metrics/serve.js");
      const sources = {
        engine,
        now: environment.now,
        config: () => inForce,
        drops: () => radius?.drops() ?? [],
        clients: () => clients?.all.length ?? 0,
        expiries: () => expiries,
        workers: workersStatus,
        droppedLogLines: () => environment.droppedLogLines?.() ?? 0,
      };
      stopMetrics = await serveMetrics(config.metrics, sources);
    }
    phones = phoneListener && (await servePhones({ ...phoneListener, engine, environment, tls: phoneTls }));
    await startingWorkers;
    // Last, so that an answer from /healthz means that everything else is open.
    http = config.http && (await serveHttp({ ...config.http, engine, environment, tls, signingKey, pages }));
  } catch (error) {
    await stop();
    throw error;
  }
  fileAudit.noteSettings(config, TAKEN_UP.start);
  engine.events.resume();
  return {
    engine,
    keys,
    clients,
    radius,
    http,
    phones,
    expiries: () => expiries,
    workers: workersStatus,
    reload,
    stop,
  };
}
