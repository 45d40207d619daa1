// The checks of keys, resolvers, certificates, backups and the audit log.
import { askDaemon } from "../../daemon/control/client.js";
import { awaitingReload, listExpiries, readExpiries } from "../../daemon/metrics/certificates.js";
import { lastBackupTime } from "../../daemon/metrics/last-backup.js";
import { DAY } from "../../engine/base/duration.js";
import { verifyAuditLog } from "../../engine/engine.js";
import { listStoreRisks } from "../../engine/users/operations/store-risks.js";
import { servedPath } from "../eap/enable.js";
import { describeSlowDevice } from "../../engine/crypto/index.js";
import { keysStatus } from "../keys/keys.js";
import { listSchedule } from "../schedule/schedule.js";
import { checkResolvers } from "../status/status.js";
import { adviseOnUserStore } from "../users/store-advice.js";
import { type Diagnostic, type DoctorCheck, failure, warning } from "./diagnostic.js";
import { checkKeyBackups } from "./key-backups.js";

const STALE_BACKUP_DAYS = 8;
const CERTIFICATE_NOTICE_DAYS = 30;
const MAX_AUDIT_PROBLEMS = 5;

export const checkKeys: DoctorCheck = async (operator) => {
  const { keys, daemon, unfinished, otherNodes } = await keysStatus(operator);
  const diagnostics: Diagnostic[] = keys
    .filter(({ role }) => role === "missing")
    .map(({ id }) =>
      failure(
        `the database needs the key ${id}, which the key file lacks`,
        "bring keys/ back from a copy that has it",
      ),
    );
  if (daemon && !daemon.isReady) {
    const remedy = daemon.wanted === undefined ? "see 'watchword keys status'" : "watchword keys unlock";
    diagnostics.push(failure(daemon.problem ?? "the daemon cannot use the keys", remedy));
  }
  const slowness = describeSlowDevice(keys.find(({ role }) => role === "current")?.device);
  if (slowness)
    diagnostics.push(warning(slowness, "run 'watchword keys move pkcs11' again, with --at-start-only"));
  if (unfinished) diagnostics.push(warning("a rotation of the keys is unfinished", "watchword keys rotate"));
  for (const { host, problem } of otherNodes.filter(({ isRunning }) => isRunning)) {
    if (problem !== undefined)
      diagnostics.push(warning(`on ${host}: ${problem}`, "run 'watchword keys status' there"));
  }
  return diagnostics;
};

export const checkUserStores: DoctorCheck = async (operator) => {
  const { value: resolvers, problem } = await checkResolvers(operator);
  if (!resolvers) return [failure(problem, "fix that, and run this again")];
  if (resolvers.length === 0) return [warning("there is no resolver, and so no user", "watchword setup")];
  const failures = resolvers
    .filter(({ works }) => !works)
    .map(({ name, description }) => failure(`${name}: ${description}`, adviseOnUserStore(name, description)));
  const risks = (await operator.perform(listStoreRisks, {})).map(({ name, problem, remedy }) =>
    warning(`${name}: ${problem}`, `${remedy} ('watchword resolver set ${name}')`),
  );
  return [...failures, ...risks];
};

export const checkCertificates: DoctorCheck = async ({ config, environment }) => {
  const files = readExpiries(config);
  const served = (await askDaemon(config.dataFolder, "status"))?.result.certificates ?? files;
  const replaced = awaitingReload(served, files);
  return listExpiries(served).flatMap(([service, expires]) => {
    const days = Math.floor((expires - environment.now()) / DAY);
    const isOurs = service === "https" && config.http?.tls?.isSelfSigned;
    const isOursForEap = service === "eap" && config.radius.eap?.files.certificate === servedPath(config);
    const command = isOurs ? "watchword config new-certificate" : isOursForEap && "watchword eap enable";
    const renewal = command || "replace the file, then run 'watchword reload'";
    const isReplaced = replaced.includes(service);
    const remedy = isReplaced
      ? "its file holds another: check that one, then run 'watchword reload'"
      : renewal;
    if (days < 0) return [failure(`the ${service} certificate has expired`, remedy)];
    if (days < CERTIFICATE_NOTICE_DAYS)
      return [warning(`the ${service} certificate expires in ${days} days`, remedy)];
    return isReplaced ? [warning(`the daemon serves an earlier ${service} certificate`, remedy)] : [];
  });
};

export const checkBackups: DoctorCheck = async (operator) => {
  const made = await lastBackupTime(operator.config, await operator.open());
  const days = made === undefined ? undefined : Math.floor((operator.environment.now() - made) / DAY);
  const { entries, warnings } = listSchedule(operator);
  const diagnostics = warnings.map((text) => warning(text, "see 'watchword schedule list'"));
  if (days === undefined || days >= STALE_BACKUP_DAYS) {
    const problem = days === undefined ? "there is no backup" : `the last backup is ${days} days old`;
    diagnostics.push(warning(problem, "watchword backup create"));
  }
  if (!entries.some(({ summary }) => summary.startsWith("backup create"))) {
    diagnostics.push(
      warning("no backup is scheduled", "watchword schedule add backup '30 2 * * *' --keep 14"),
    );
  }
  return [...diagnostics, ...(await checkKeyBackups(operator))];
};

export const checkAuditChain: DoctorCheck = async ({ config, environment }) =>
  (await verifyAuditLog(config.storage, environment)).problems
    .slice(0, MAX_AUDIT_PROBLEMS)
    .map((problem) =>
      failure(problem, "keep a backup as evidence, and find out who can write to the database"),
    );
