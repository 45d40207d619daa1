// Brings a privacyIDEA installation over, in one transaction. docs/migration.md is its manual.
import { join } from "node:path";
import type { Config } from "../../daemon/config/config.js";
import { askDaemon } from "../../daemon/control/client.js";
import { importOperation, type ImportSession } from "../../engine/backup/operations/import.js";
import { errorMessage, Fault } from "../../engine/base/fault.js";
import { FileSwap } from "../backup/file-swap.js";
import { findFreePath } from "../backup/retention.js";
import { abandonSwap, recoverSwap } from "../backup/unfinished-swap.js";
import type { Operator } from "../operator.js";
import { migrateAdmins, migrateApiKeys } from "./admins.js";
import { migrateAuditLog, withOldAuditLog } from "./audit.js";
import { migrateAuthorities } from "./authorities.js";
import { withdrawBaseline } from "./baseline.js";
import { migrateCustomAttributes } from "./custom-attributes.js";
import { findOldScriptsFolder, migrateEvents } from "./events.js";
import { FileChanges } from "./files.js";
import { findRadiusFiles, hasServedRadius, migrateFreeradius, type RadiusFiles } from "./freeradius.js";
import { migrateInternalUsers } from "./internal-users.js";
import { migrateMachines } from "./machines.js";
import type { OldDatabase } from "./old-database.js";
import { planConfig, reconcileCopies } from "./own-files.js";
import { flagExistingSetup } from "./own-setup.js";
import { migratePolicies } from "./policies.js";
import { migrateRealms } from "./realms.js";
import { MigrationReport } from "./report.js";
import { migrateResolvers } from "./resolvers.js";
import type { MigrationRun } from "./run.js";
import { migrateSenders } from "./senders.js";
import { migrateSettings, readOldConfig } from "./settings.js";
import { type MigrationSource, openSource, type SourceOptions } from "./source.js";
import { migrateGroupMembers, migrateGroupNames } from "./token-groups.js";
import { TokenReader } from "./token-reader.js";
import { migrateTokens } from "./tokens.js";
import { reportUnmigrated } from "./unmigrated.js";
import { migrateUpstreams } from "./upstreams.js";

export interface MigrationOptions extends SourceOptions, RadiusFiles {
  readonly dryRun?: boolean;
  /** Bring the audit log too. */
  readonly audit?: boolean;
  /** The ids of decisions. */
  readonly accept?: readonly string[];
  readonly show?: MigrationRun["show"];
}

export interface Migration {
  readonly report: MigrationReport;
  /** False after a dry run, and while a decision is open. */
  readonly isStored: boolean;
}

interface Job {
  readonly operator: Operator;
  readonly source: MigrationSource;
  readonly config: Config;
  readonly options: MigrationOptions;
  /** Where the old audit log is, if it is wanted. */
  readonly auditLog?: OldDatabase;
}

/** Says whether this is the first run. A second installation would make all that came from the first look deleted. */
async function recordSource({ importer, source }: MigrationRun): Promise<boolean> {
  const entry = { name: "enckey", digest: source.cipher.digest("enckey"), result: "" };
  const earlier = (await importer.readRecords("source")).get(entry.name);
  if (earlier && earlier.digest !== entry.digest) {
    throw new Fault("invalid_input", "an installation with another enckey was migrated into this one before");
  }
  await importer.saveRecords("source", [entry]);
  return !earlier;
}

/** Each kind comes after those that it can refer to. */
async function migrateEverything(run: MigrationRun, { config, options }: Job): Promise<void> {
  const isFirstRun = await recordSource(run);
  if (isFirstRun) await withdrawBaseline(run);
  const before = isFirstRun ? await run.importer.definitions() : undefined;
  run.show("users and servers");
  const oldConfig = await readOldConfig(run);
  const internalResolvers = await migrateResolvers(run);
  await migrateInternalUsers(run, internalResolvers);
  await migrateRealms(run);
  await migrateAdmins(run);
  await migrateApiKeys(run);
  await migrateAuthorities(run);
  await migrateGroupNames(run);
  const resolveServerName = await migrateUpstreams(run, oldConfig);
  await migrateSettings(run, { ...oldConfig, ...(await migrateSenders(run, oldConfig)) });

  run.show("policies and event handlers");
  const radius = findRadiusFiles(run.source, options);
  await migratePolicies(
    run,
    "OverrideAuthorizationClient" in oldConfig || (await hasServedRadius(run.source, radius)),
  );
  if (before) await flagExistingSetup(run, before);
  await migrateEvents(run);
  await planConfig(run, await migrateFreeradius(run, config, radius));

  const tokens = await run.importer.beginTokens((value) => run.source.cipher.digest(value));
  const reader = new TokenReader(run, tokens, internalResolvers, resolveServerName, oldConfig);
  await migrateTokens(run, tokens, reader);
  await migrateGroupMembers(run);
  await migrateCustomAttributes(run, reader);
  await migrateMachines(run, reader);
  await reportUnmigrated(run);
  await reconcileCopies(run);
}

/** For the audit log. */
function describeMigration({ options, auditLog }: Job, report: MigrationReport): string {
  const { piCfg, accept = [] } = options;
  const counts = Array.from(
    report.tallies,
    ([kind, { added, changed, removed }]) => `${kind} +${added} ~${changed} -${removed}`,
  );
  return `migrated from ${piCfg}${auditLog ? ", with its audit log to follow" : ""}; accepted: ${accept.join(", ") || "nothing"}; ${counts.join(", ")}`;
}

async function runMigration(session: ImportSession, job: Job): Promise<Migration> {
  const { operator, source, config, options, auditLog } = job;
  const { dryRun = false, accept = [], show = () => undefined } = options;
  let report = new MigrationReport(accept);
  const swap = new FileSwap(operator, {
    kind: "migration",
    detail: `from ${options.piCfg}`,
    aside: findFreePath(join(config.folder.path, "before-migration")),
    ownedLike: config.folder.path,
  });
  try {
    // Handlers are checked against the scripts that are about to be copied.
    await session.transact(await findOldScriptsFolder(source), async (importer) => {
      // After a deadlock, PostgreSQL has the work begin again.
      swap.undo();
      report = new MigrationReport(accept);
      if (source.database.warning) report.note("privacyIDEA's database", source.database.warning);
      const files = new FileChanges(config.folder, source);
      await migrateEverything({ source, importer, report, files, show }, job);
      if (dryRun || !report.isDecided) return undefined;
      show("saving");
      await importer.recordFileSwap(swap.id);
      files.applyThrough(swap);
      return describeMigration(job, report);
    });
  } catch (error) {
    await abandonSwap(operator, swap, error);
  }
  swap.finish();
  const isStored = !dryRun && report.isDecided;
  if (auditLog) report.count("audit row", "added", await migrateAuditLog(auditLog, session, !isStored, show));
  return { report, isStored };
}

async function reloadRunningDaemon({ dataFolder }: Config, report: MigrationReport): Promise<void> {
  try {
    if ((await askDaemon(dataFolder, "reload"))?.result.needsRestart)
      report.note("the daemon", "it needs 'watchword restart'");
  } catch (error) {
    report.note("the daemon", `it did not take up the new files: ${errorMessage(error)}`);
  }
}

export async function migrate(operator: Operator, options: MigrationOptions): Promise<Migration> {
  await recoverSwap(operator.folder, operator.environment);
  await operator.open();
  await operator.unlock();
  const source = await openSource(options);
  try {
    const { config } = operator;
    const run = (auditLog?: OldDatabase): Promise<Migration> =>
      operator.perform(
        importOperation((session) => runMigration(session, { operator, source, config, options, auditLog })),
        {},
      );
    const migration = await (options.audit ? withOldAuditLog(source, run) : run());
    operator.forgetConfig();
    if (migration.isStored) await reloadRunningDaemon(config, migration.report);
    return migration;
  } finally {
    await source.database.close();
  }
}
