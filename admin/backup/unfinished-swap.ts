// A restore, migration or apply swaps its files just before its commit. If it ends between the two steps, or does not learn
// how the commit went, the database decides: the new files stay if it committed, and the old ones come back if not.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { createSelfSigned } from "../../daemon/config/certificate.js";
import { type Config, hostConfig } from "../../daemon/config/config.js";
import type { Folder } from "../../daemon/config/folder.js";
import { isSwapCommitted } from "../../engine/backup/index.js";
import type { Environment } from "../../engine/base/environment.js";
import { errorCode, errorMessage, Fault } from "../../engine/base/fault.js";
import { inheritOwner } from "../../engine/base/files.js";
import { isExpectedError } from "../expected.js";
import { toCaller, isWriterRunning } from "../leftovers.js";
import type { Operator } from "../operator.js";
import { auditLocalChange, auditLocalFailure } from "../record-change.js";
import { settleStagedSchedule } from "../schedule/staged.js";
import { type FileSwap, finishSwap, type Journal, readJournal, staysInside, undoSwap } from "./file-swap.js";
import { withStoredDatabase } from "./stored-database.js";

const READ_ONLY = ["EROFS", "EACCES", "EPERM"];

/** The self-signed certificate lies with the keys, and so is not in every backup. */
export async function ensureCertificate({ http, dataFolder }: Config, now: number): Promise<string[]> {
  if (!http?.tls?.isSelfSigned || existsSync(http.tls.certificate)) return [];
  try {
    await createSelfSigned(http.tls, now);
    for (const path of [http.tls.certificate, http.tls.key]) inheritOwner(path, dataFolder);
    return ["the backup holds no HTTPS certificate, so a new one was made"];
  } catch (error) {
    return [`run 'watchword init --bare' to make an HTTPS certificate: ${errorMessage(error)}`];
  }
}

const describeSwap = ({ work }: Journal): string => `'${work.action}' by ${work.account} (${work.detail})`;

const describeManualUndo = (folder: Folder, { aside, work }: Journal): string =>
  `put back the files that ${join(folder.path, aside)} holds, delete ${folder.swapJournal}, and run '${work.action}' again`;

/** No restore, migration or apply changes which database the configuration names. A join has no commit. */
async function isCommitted(folder: Folder, environment: Environment, journal: Journal): Promise<boolean> {
  if (journal.kind === "join") return false;
  try {
    const found = await withStoredDatabase(hostConfig(folder), environment, (database) =>
      isSwapCommitted(database, journal.id),
    );
    return found === true;
  } catch (cause) {
    if (!isExpectedError(cause)) throw cause;
    throw new Fault(
      "bad_configuration",
      `${describeSwap(journal)} is unfinished, and the database does not say whether it was stored: ${cause.message}`,
      {
        hint: `run 'watchword doctor' once the database answers; if it is lost, ${describeManualUndo(folder, journal)}`,
        cause,
      },
    );
  }
}

async function finish(folder: Folder, environment: Environment, journal: Journal): Promise<string[]> {
  const config = hostConfig(folder);
  const who = { environment, caller: toCaller(journal.work) };
  const warnings = journal.kind === "restore" ? await ensureCertificate(config, environment.now()) : [];
  warnings.push(
    ...(await auditLocalChange(who, config, `${journal.work.detail}; finished after it was cut off`)),
  );
  settleStagedSchedule(config, journal.id, true);
  finishSwap(folder, journal);
  return [
    `${describeSwap(journal)} was cut off after it had stored everything, and is finished`,
    ...warnings,
  ];
}

async function undo(folder: Folder, environment: Environment, journal: Journal): Promise<string[]> {
  if (journal.kind === "apply") settleStagedSchedule(hostConfig(folder), journal.id, false);
  const edited = undoSwap(folder, journal);
  await auditLocalFailure(
    { environment, caller: toCaller(journal.work), config: hostConfig(folder) },
    { code: "interrupted", message: `${journal.work.detail}; undone after it was cut off` },
  );
  const aside = join(folder.path, journal.aside);
  return [
    `${describeSwap(journal)} was cut off, and is undone; run it again`,
    ...edited.map(
      (path) => `${path} was edited since, and stays; its earlier content, if any, is in ${aside}`,
    ),
  ];
}

/** Finishes or undoes the swap that the folder's journal describes, and says so. It throws if it can do neither. */
export async function recoverSwap(folder: Folder, environment: Environment): Promise<string[]> {
  if (!existsSync(folder.swapJournal)) return [];
  const journal = readJournal(folder);
  const isStored = await isCommitted(folder, environment, journal);
  if (!existsSync(folder.swapJournal)) return [];
  if (journal.pid !== process.pid && isWriterRunning(journal.pid, folder.swapJournal)) {
    if (isStored) return [];
    throw new Fault("in_use", `${describeSwap(journal)} is at work, as process ${journal.pid}`, {
      hint: "try again",
    });
  }
  if (!staysInside(folder, journal)) {
    throw new Fault(
      "bad_configuration",
      `${describeSwap(journal)} was cut off, and names files outside ${folder.path}`,
      {
        hint: isStored
          ? `it was stored, so delete ${folder.swapJournal}`
          : describeManualUndo(folder, journal),
      },
    );
  }
  try {
    return await (isStored ? finish : undo)(folder, environment, journal);
  } catch (cause) {
    // The service may not write to its configuration.
    if (!READ_ONLY.includes(errorCode(cause) ?? "")) throw cause;
    const hint = "run 'watchword doctor' as root";
    if (isStored)
      return [`${describeSwap(journal)} was cut off after it had stored everything; ${hint} to tidy up`];
    throw new Fault(
      "bad_configuration",
      `${describeSwap(journal)} was cut off, and this account cannot undo it`,
      {
        hint,
        cause,
      },
    );
  }
}

/** Throws `error` once files and database agree again. A commit that reported a failure may stand all the same. */
export async function abandonSwap(
  { folder, environment }: Operator,
  swap: FileSwap,
  error: unknown,
): Promise<never> {
  if (swap.isApplied && (await isCommitted(folder, environment, readJournal(folder)))) {
    await finish(folder, environment, readJournal(folder));
    throw new Fault(
      "bad_configuration",
      `everything was stored, in spite of an error: ${errorMessage(error)}`,
      {
        cause: error,
      },
    );
  }
  swap.undo();
  throw error;
}
