// How an installation is doing. A part that cannot be found out gives its reason, and the others go on.
import { requireListener } from "../../daemon/config/check.js";
import { backupFolder } from "../../daemon/config/config.js";
import { askDaemon } from "../../daemon/control/client.js";
import type { DaemonStatus } from "../../daemon/control/protocol.js";
import { type Expiries, readExpiries } from "../../daemon/metrics/certificates.js";
import { type LoginMinute, loginsPerMinute } from "../../engine/audit/operations/recent-logins.js";
import { findNewestBackup, type StoredBackup } from "../../engine/backup/index.js";
import { errorMessage } from "../../engine/base/fault.js";
import {
  type BlockedSource,
  listBlockedSources,
  listLockedUsers,
  type UserLock,
} from "../../engine/login/operations/lockouts.js";
import { listRollouts, type RolloutView } from "../../engine/rollout/operations/progress.js";
import { listResolvers, type ResolverReport, testResolver } from "../../engine/users/operations/resolvers.js";
import { type FeedStatus, readFeedStatus } from "../audit/feed.js";
import { type Door, findOpenDoors } from "../baseline.js";
import { isExpectedError } from "../expected.js";
import type { Operator } from "../operator.js";

const STATUS_MINUTES = 60;

export type ProbeResult<Value> =
  | { readonly value: Value; readonly problem?: undefined }
  | { readonly value?: undefined; readonly problem: string };

export interface Status {
  readonly time: number;
  /** Undefined if it is not running. */
  readonly daemon: ProbeResult<DaemonStatus | undefined>;
  /** Has a problem if the daemon would refuse `watchword.toml` as it is now. */
  readonly configuration: ProbeResult<void>;
  /** What the daemon serves. While it is stopped, what it would. */
  readonly certificates: Expiries;
  readonly certificateFiles: ProbeResult<Expiries>;
  readonly isSelfSigned: boolean;
  /** The newest in the installation's own folder of backups. */
  readonly backup: ProbeResult<StoredBackup | undefined>;
  readonly logins: ProbeResult<readonly LoginMinute[]>;
  readonly lockedUsers: ProbeResult<readonly UserLock[]>;
  readonly blockedSources: ProbeResult<readonly BlockedSource[]>;
  readonly rollouts: ProbeResult<readonly RolloutView[]>;
  readonly auditFeed: ProbeResult<FeedStatus | undefined>;
  /** What the baseline would close. */
  readonly openDoors: ProbeResult<readonly Door[]>;
}

export interface ResolverHealth extends ResolverReport {
  readonly name: string;
}

async function runProbe<Value>(find: () => Promise<Value> | Value): Promise<ProbeResult<Value>> {
  try {
    return { value: await find() };
  } catch (error) {
    if (!isExpectedError(error)) throw error;
    return { problem: errorMessage(error) };
  }
}

/** Asks only the database, and user stores for the names of some locked users, so it can be called every few seconds. */
export async function readStatus(operator: Operator): Promise<Status> {
  const { config, environment } = operator;
  const [daemon, configuration, certificateFiles, backup, logins, lockedUsers, blockedSources] =
    await Promise.all([
      runProbe(async () => (await askDaemon(config.dataFolder, "status"))?.result),
      runProbe(() => requireListener(config)),
      runProbe(() => readExpiries(config)),
      runProbe(() => findNewestBackup(backupFolder(config))),
      runProbe(() => operator.perform(loginsPerMinute, { minutes: STATUS_MINUTES })),
      runProbe(() => operator.perform(listLockedUsers, {})),
      runProbe(() => operator.perform(listBlockedSources, {})),
    ]);
  return {
    time: environment.now(),
    rollouts: await runProbe(() => operator.perform(listRollouts, {})),
    auditFeed: await runProbe(() => readFeedStatus(operator)),
    openDoors: await runProbe(() => findOpenDoors(operator)),
    daemon,
    configuration,
    certificates: daemon.value?.certificates ?? certificateFiles.value ?? {},
    certificateFiles,
    isSelfSigned: config.http?.tls?.isSelfSigned ?? false,
    backup,
    logins,
    lockedUsers,
    blockedSources,
  };
}

/** Tries every user store, all at once. */
export function checkResolvers(operator: Operator): Promise<ProbeResult<ResolverHealth[]>> {
  async function check({ name }: { name: string }): Promise<ResolverHealth> {
    const { value, problem } = await runProbe(() => operator.perform(testResolver, { name }));
    return { name, ...(value ?? { works: false, description: problem }) };
  }
  return runProbe(async () => Promise.all((await operator.perform(listResolvers, {})).map(check)));
}
