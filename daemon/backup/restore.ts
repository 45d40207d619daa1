import { createPublicKey } from "node:crypto";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { continuesLog } from "../../engine/backup/history.js";
import { replaceContent } from "../../engine/backup/replace.js";
import { Fault, messageOf, Outage } from "../../engine/fault.js";
import { inheritOwner, makePrivateFolder } from "../../engine/files.js";
import { withDatabase } from "../../engine/installation.js";
import { createSelfSigned } from "../certificate.js";
import { type Config, parseConfig, readConfig } from "../config.js";
import type { Folder } from "../folder.js";
import type { Operator } from "../operator.js";
import { withDaemonKeptOut } from "./exclusive.js";
import { type FilePlan, planFiles } from "./file-plan.js";
import { FileSwap } from "./file-swap.js";
import { chooseKeys, type KeyChoice } from "./keys.js";
import { backupFolder } from "./places.js";
import { record } from "../record.js";
import { freePath, stampOf } from "./shelf.js";
import { withStoredDatabase } from "./stored-database.js";
import { SCRATCH_PREFIX, type Source, type Unpacked, withUnpacked } from "./unpack.js";
import { type BackupContent, contentOf } from "./verify.js";
import { writeArchive } from "./write.js";

export interface RestoreOptions extends Source {
  /** Restores the database, and the keys if they are needed, and no other file. */
  readonly keepConfig?: boolean;
  /** Asked when every check has passed and nothing has changed yet. It throws to say no. */
  readonly confirm?: (content: BackupContent) => Promise<void>;
}

export interface Restored extends BackupContent {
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

interface Restoration {
  readonly operator: Operator;
  readonly options: RestoreOptions;
  /** As it is before. */
  readonly host: Config;
  readonly unpacked: Unpacked;
  readonly choice: KeyChoice;
  readonly plan: FilePlan;
}

/** An empty host has the defaults, and so SQLite in its own folder. */
export const hostConfig = (folder: Folder): Config =>
  existsSync(folder.configFile) ? readConfig(folder) : parseConfig(folder, "");

const safetyName = ({ environment }: Operator): string => `before-restore-${stampOf(environment.now())}`;

async function makeSafetyCopy({ operator, options, host, choice }: Restoration): Promise<string | undefined> {
  const { environment } = operator;
  const { passphrase, onProgress = () => undefined } = options;
  try {
    const written = await withStoredDatabase(host, environment, (database) => {
      makePrivateFolder(backupFolder(host));
      const path = freePath(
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

/** The files are swapped just before the commit, so only a crash in that moment can part the two. */
function replaceAll(
  { operator, options, host, unpacked, choice }: Restoration,
  swap: FileSwap,
): Promise<Pick<Restored, "keptAuditLog" | "unknownTokens">> {
  const { environment } = operator;
  return withDatabase(host.storage, environment, { create: true }, async (live) => {
    const publicKey = createPublicKey(choice.keys.auditKey);
    const keptAuditLog = await continuesLog(live.background, unpacked.database, publicKey);
    const { unknownTokens } = await replaceContent({
      restored: unpacked.database,
      live,
      keepsHistory: keptAuditLog,
      sameKey: choice.sameKey,
      now: environment.now(),
      onRows: (table) => options.onProgress?.(`restoring the table ${table}`),
      beforeCommit() {
        swap.apply();
        // The chain of this id may have gone on after the backup, and must not go on a second way.
        if (!keptAuditLog) rmSync(host.storage.nodeFile, { force: true });
      },
    });
    // The commit stands, so an error here must not make the caller put the old keys back.
    await live.close().catch(() => undefined);
    return { keptAuditLog, unknownTokens };
  });
}

/** The self-signed certificate lies with the keys, and so is not in every backup. */
async function ensureCertificate({ http, dataFolder }: Config, now: number): Promise<string[]> {
  if (!http?.tls?.isSelfSigned || existsSync(http.tls.certificate)) return [];
  try {
    await createSelfSigned(http.tls, now);
    for (const path of [http.tls.certificate, http.tls.key]) inheritOwner(path, dataFolder);
    return ["the backup holds no HTTPS certificate, so a new one was made"];
  } catch (error) {
    return [`run 'watchword init --bare' to make an HTTPS certificate: ${messageOf(error)}`];
  }
}

async function carryOut(restoration: Restoration): Promise<Omit<Restored, keyof BackupContent>> {
  const { operator, options, host, unpacked, choice, plan } = restoration;
  const safetyCopy = await makeSafetyCopy(restoration);
  const aside = freePath(join(host.folder.path, safetyName(operator)));
  const swap = new FileSwap({ installation: host.folder.path, aside, ownedLike: host.dataFolder });
  let outcome;
  try {
    swap.prepare(plan.changes);
    outcome = await replaceAll(restoration, swap);
  } catch (error) {
    swap.undo();
    throw error;
  }
  const warnings = [
    ...plan.warnings,
    ...choice.warnings,
    ...(await ensureCertificate(plan.config, operator.environment.now())),
    ...(await record(operator, plan.config, `${options.path}, made ${unpacked.manifest.created}`)),
  ];
  return { ...outcome, safetyCopy, formerFiles: existsSync(aside) ? aside : undefined, warnings };
}

/**
 * Checks everything, keeps a safety copy, and then changes all or nothing. After a crash, run it again.
 * The operator's `config` and engine are out of date afterwards.
 */
export async function restoreBackup(operator: Operator, options: RestoreOptions): Promise<Restored> {
  const { folder, environment } = operator;
  const host = hostConfig(folder);
  makePrivateFolder(folder.path);
  makePrivateFolder(host.dataFolder);
  return withDaemonKeptOut(host.dataFolder, () => {
    for (const name of readdirSync(host.dataFolder)) {
      if (name.startsWith(SCRATCH_PREFIX)) rmSync(join(host.dataFolder, name), { recursive: true });
    }
    return withUnpacked(options, host.dataFolder, environment.log, async (unpacked) => {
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
      const content = await contentOf(unpacked, choice.from);
      await options.confirm?.(content);
      return { ...content, ...(await carryOut({ operator, options, host, unpacked, choice, plan })) };
    });
  });
}
