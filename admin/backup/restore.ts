import { createPublicKey } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { backupFolder, type Config, hostConfig } from "../../daemon/config/config.js";
import {
  continuesAuditLog,
  recordSwapWrite,
  replaceDatabaseContent,
  repointDefinitions,
} from "../../engine/backup/index.js";
import { Fault, Outage } from "../../engine/base/fault.js";
import { makePrivateFolder } from "../../engine/base/files.js";
import { dropNodeId, withDatabase } from "../../engine/config/index.js";
import type { Operator } from "../operator.js";
import { auditLocalChange } from "../record-change.js";
import { withDaemonLock } from "./exclusive.js";
import { type FilePlan, planFiles } from "./file-plan.js";
import { FileSwap } from "./file-swap.js";
import { carryKeyRecords, chooseKeys, type KeyChoice, requireUnchangedKeys } from "./keys.js";
import { restoreSchedule } from "./restore-schedule.js";
import { findFreePath, formatTimestamp } from "./retention.js";
import { withStoredDatabase } from "./stored-database.js";
import { abandonSwap, ensureCertificate, recoverSwap } from "./unfinished-swap.js";
import { type ArchiveSource, type UnpackedBackup, withUnpacked } from "./unpack.js";
import { type BackupContent, summarizeBackup } from "./verify.js";
import { formatStep, writeArchive } from "./write.js";

export interface RestoreOptions extends ArchiveSource {
  /** Restores the database, and the keys if they are needed, and no other file. */
  readonly keepConfig?: boolean;
  /** Asked when every check has passed and nothing has changed yet. It throws to say no. */
  readonly confirm?: (content: BackupContent) => Promise<void>;
}

export interface RestoreResult extends BackupContent {
  /** An archive of the state before, if there was a database. */
  readonly safetyCopy: string | undefined;
  /** The folder that has the files that were replaced or removed, if any were. */
  readonly formerFiles: string | undefined;
  /** False if the archive's audit log came back, because this host's does not continue it. */
  readonly keptAuditLog: boolean;
  /** How many tokens this host's database did not have, so that their use since the backup is unknown. */
  readonly unknownTokens: number;
  readonly warnings: readonly string[];
}

interface RestoreJob {
  readonly operator: Operator;
  readonly options: RestoreOptions;
  /** The configuration before the restore. */
  readonly host: Config;
  readonly unpacked: UnpackedBackup;
  readonly choice: KeyChoice;
  readonly plan: FilePlan;
}

const safetyName = ({ environment }: Operator): string =>
  `before-restore-${formatTimestamp(environment.now())}`;

async function makeSafetyCopy({ operator, options, host, choice }: RestoreJob): Promise<string | undefined> {
  const { environment } = operator;
  const { passphrase, onProgress = () => undefined } = options;
  try {
    const written = await withStoredDatabase(host, environment, (database) => {
      makePrivateFolder(backupFolder(host));
      const path = findFreePath(
        join(backupFolder(host), safetyName(operator)),
        passphrase ? ".tar.gz.age" : ".tar.gz",
      );
      return writeArchive(host, database, {
        path,
        time: environment.now(),
        hasKeys: choice.displacesKeys,
        passphrase,
        onProgress,
      });
    });
    return written?.path;
  } catch (cause) {
    if (!(cause instanceof Fault || cause instanceof Outage)) throw cause;
    throw new Fault(
      "bad_configuration",
      `nothing was restored, because no safety copy can be made: ${cause.message}`,
      {
        hint: "if the database is damaged or from a later release, move watchword.db* away or name an empty one",
        cause,
      },
    );
  }
}

/** The files are swapped just before the commit. `unfinished-swap.ts` deals with a crash in between. */
function replaceAll(
  { operator, options, host, unpacked, choice, plan }: RestoreJob,
  swap: FileSwap,
): Promise<Pick<RestoreResult, "keptAuditLog" | "unknownTokens">> {
  const { environment } = operator;
  return withDatabase(host.storage, environment, { create: true }, async (live) => {
    const publicKey = createPublicKey(choice.keys.auditKey);
    const keptAuditLog = await continuesAuditLog(live.background, unpacked.database, publicKey);
    await carryKeyRecords(live, unpacked.database, choice);
    await repointDefinitions(unpacked.database, plan.moves);
    await unpacked.database.transaction((transaction) => transaction.run([recordSwapWrite(swap.id)]));
    const { unknownTokens } = await replaceDatabaseContent({
      restored: unpacked.database,
      live,
      keepsHistory: keptAuditLog,
      sameKey: choice.sameKey,
      now: environment.now(),
      onRows: (table, share) =>
        options.onProgress?.(`${formatStep("restoring", share)}, now the table ${table}`),
      beforeCommit() {
        requireUnchangedKeys(host.folder, choice);
        swap.apply(plan.changes);
        // This node's audit chain may have grown after the backup. A new node id keeps it from forking.
        if (!keptAuditLog) dropNodeId(host.storage);
      },
    });
    // The commit stands, so an error here must not make the caller put the old keys back.
    await live.close().catch(() => undefined);
    return { keptAuditLog, unknownTokens };
  });
}

async function runRestore(job: RestoreJob): Promise<Omit<RestoreResult, keyof BackupContent>> {
  const { operator, options, host, unpacked, choice, plan } = job;
  const safetyCopy = await makeSafetyCopy(job);
  const aside = findFreePath(join(host.folder.path, safetyName(operator)));
  const detail = `${options.path}, made ${unpacked.manifest.created}`;
  const swap = new FileSwap(operator, { kind: "restore", detail, aside, ownedLike: host.dataFolder });
  const outcome = await replaceAll(job, swap).catch((error: unknown) => abandonSwap(operator, swap, error));
  const warnings = [
    ...plan.warnings,
    ...choice.warnings,
    ...(await ensureCertificate(plan.config, operator.environment.now())),
    ...(await auditLocalChange(operator, plan.config, detail)),
  ];
  swap.finish();
  operator.useConfig(plan.config);
  if (!options.keepConfig) warnings.push(...(await restoreSchedule(operator, unpacked.manifest.schedule)));
  return { ...outcome, safetyCopy, formerFiles: existsSync(aside) ? aside : undefined, warnings };
}

/**
 * Checks everything, keeps a safety copy, and then changes all or nothing.
 * The operator's engine is out of date afterwards.
 */
export async function restoreBackup(operator: Operator, options: RestoreOptions): Promise<RestoreResult> {
  const { folder, environment } = operator;
  await recoverSwap(folder, environment);
  const host = hostConfig(folder);
  makePrivateFolder(folder.path);
  makePrivateFolder(host.dataFolder);
  return withDaemonLock(host.dataFolder, () =>
    withUnpacked(options, host.dataFolder, environment.log, async (unpacked) => {
      const choice = await chooseKeys(unpacked, folder, environment);
      if (!choice) {
        throw new Fault(
          "bad_configuration",
          `the backup holds no keys, and ${folder.keysFolder} has none that open it`,
          {
            hint: "copy the keys/ of the installation that made it there; its tokens cannot be read without them",
          },
        );
      }
      const choices = { replacesKeys: choice.from === "archive", keepsConfig: options.keepConfig ?? false };
      const plan = await planFiles(host, unpacked, choices);
      const content = await summarizeBackup(unpacked, choice.from);
      await options.confirm?.(content);
      return { ...content, ...(await runRestore({ operator, options, host, unpacked, choice, plan })) };
    }),
  );
}
