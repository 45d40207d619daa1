import type { Environment } from "../../engine/base/environment.js";
import { errorMessage, Fault } from "../../engine/base/fault.js";
import { KeyedMutex } from "../../engine/base/keyed-mutex.js";
import type { UnlockSecrets } from "../../engine/crypto/index.js";
import { unlockKeysLocally } from "../../engine/crypto/operations/status.js";
import { describeEndpoint } from "../../radius/server/listen-address.js";
import { followFiltered } from "../../radius/server/trace-filter.js";
import { Tracer } from "../../radius/server/trace.js";
import { checkConfig, requireListener } from "../config/check.js";
import { type Config, readConfig } from "../config/config.js";
import type { Control, DaemonStatus, Feeds } from "../control/protocol.js";
import { refuseSecondDaemon, serveControl } from "../control/server.js";
import { notifyReady, whileReloading } from "./notify.js";
import { afterReload, type Service, type ServiceEnvironment, startService } from "./service.js";

const MAX_WAITING_CHANGES = 100;

export interface DaemonEnvironment extends ServiceEnvironment {
  readonly log: Environment["log"] & { level?: string };
}

export interface Daemon {
  readonly radiusAddresses: readonly string[];
  readonly httpUrl: string | undefined;
  /** Takes up what can change without a restart, or logs why not. Never rejects. */
  reload(): Promise<void>;
  /** Answers the requests in flight first. */
  stop(): Promise<void>;
}

/** Resolves when every listener is open. If one cannot open, nothing is left running. */
export async function startDaemon(first: Config, environment: DaemonEnvironment): Promise<Daemon> {
  const { log, now } = environment;
  const changes = new KeyedMutex(MAX_WAITING_CHANGES);
  const runExclusive = <Result>(work: () => Promise<Result>): Promise<Result> =>
    changes.runExclusive("the daemon", work);
  // A restart within this process leaves the keys unlocked.
  const secrets: UnlockSecrets = new Map();
  const tracer = new Tracer(now);
  let config = first;
  let startedAt = now();
  await refuseSecondDaemon(config.dataFolder);
  let service: Service = await startService(config, environment, secrets, tracer);

  function status(): DaemonStatus {
    const { radius, http, clients } = service;
    return {
      pid: process.pid,
      startedAt,
      radiusAddresses: radius?.addresses().map(describeEndpoint) ?? [],
      accountingAddresses: radius?.accountingAddresses().map(describeEndpoint) ?? [],
      radsecAddresses: radius?.radsecAddresses().map(describeEndpoint) ?? [],
      radsecConnections: radius?.radsecConnections() ?? 0,
      eapMethods: (radius && config.radius.eap?.methods) ?? [],
      httpUrl: http?.url,
      phones: service.phones && { listen: service.phones.url, publicUrl: config.phones.publicUrl },
      keys: service.keys.state,
      databaseProblem: service.engine.health.latest.database?.message,
      workers: service.workers(),
      certificates: service.expiries(),
      clients: clients?.all.length,
      clientsProblem: clients?.problem,
      drops: radius?.drops() ?? [],
      recentDrops: radius?.recentDrops() ?? [],
      learnedModes: radius?.learnedModes() ?? [],
      earlyTimeouts: radius?.earlyTimeouts() ?? [],
    };
  }

  async function reload(): Promise<{ needsRestart: boolean }> {
    const next = readConfig(config.folder);
    const outcome = await service.reload(next);
    config = afterReload(config, next);
    log.level = next.logLevel;
    if (outcome.needsRestart) log.warn({}, "configuration reloaded, but some of its changes need a restart");
    else log.info({}, "configuration reloaded");
    return outcome;
  }

  async function restart(): Promise<void> {
    const next = readConfig(config.folder);
    if (next.dataFolder !== config.dataFolder) {
      throw new Fault("bad_configuration", "data_dir has changed", {
        hint: "stop the daemon and start it again",
      });
    }
    requireListener(next);
    await checkConfig(next);
    await service.stop();
    try {
      service = await startService(next, environment, secrets, tracer);
    } catch (error) {
      service = await startService(config, environment, secrets, tracer).catch(giveUp);
      throw error;
    }
    config = next;
    startedAt = now();
    log.level = next.logLevel;
    log.info({}, "restarted");
  }

  /** A process that serves nothing must end, so that its supervisor starts it again. */
  function giveUp(error: unknown): never {
    log.error({ problem: errorMessage(error) }, "cannot start again, even with the last good configuration");
    process.exit(1);
  }

  const control: Control = {
    status: () => service.engine.health.check().then(status),
    reload: () => runExclusive(() => whileReloading(log, reload)),
    reloadClients: async () => service.clients?.reload(),
    restart: () => runExclusive(() => whileReloading(log, restart)),
    checkKeys: () => runExclusive(() => service.keys.check()),
    unlock: ({ account, action, ...given }) =>
      runExclusive(async () => {
        const caller = { actor: { kind: "local", name: account }, origin: { action } } as const;
        await service.engine.perform(caller, unlockKeysLocally, given);
        return service.keys.check();
      }),
  };
  const feeds: Feeds = { trace: (filter, take) => followFiltered(tracer, filter, take) };
  const stopControl = await serveControl(config.dataFolder, control, feeds).catch(async (error: unknown) => {
    await service.stop();
    throw error;
  });
  await runExclusive(() => notifyReady(log));

  const { radiusAddresses, httpUrl } = status();
  return {
    radiusAddresses,
    httpUrl,
    async reload() {
      await control.reload().catch((error: unknown) => {
        const hint = error instanceof Fault ? error.hint : undefined;
        log.error(
          { problem: errorMessage(error), hint },
          "the configuration is broken; the last good one stays in force",
        );
      });
    },
    stop() {
      stopControl();
      return runExclusive(() => service.stop());
    },
  };
}
