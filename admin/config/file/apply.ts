// `watchword apply`: a plan that changes nothing, and then one commit for the database and the files.
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { askDaemon } from "../../../daemon/control/client.js";
import { MAX_FIELD_LENGTH } from "../../../engine/audit/index.js";
import { type Change, describeChanges } from "../../../engine/base/changes.js";
import { errorMessage, Fault } from "../../../engine/base/fault.js";
import {
  commitDefinitions,
  type DefinitionsPlan,
  checkDefinitions,
  readDefinitionEntries,
} from "../../../engine/config/operations/file/apply.js";
import { SECTIONS } from "../../../engine/config/operations/file/sections.js";
import { withFileLock } from "../../../radius/clients/file/lock.js";
import { FileSwap } from "../../backup/file-swap.js";
import { resolveRealPath } from "../../backup/paths.js";
import { abandonSwap } from "../../backup/unfinished-swap.js";
import { editOnAllNodes, sharesClients } from "../../nodes/clients.js";
import type { Operator } from "../../operator.js";
import { settleStagedSchedule, stageSchedule } from "../../schedule/staged.js";
import { CLIENTS, planClients, readClientFiles } from "./clients.js";
import { ConfigDocument } from "./document.js";
import { type FilePlan, NO_FILE_PLAN } from "./file-plan.js";
import { planReplyRules } from "./reply-rules.js";
import { planSchedule, SCHEDULE } from "./schedule.js";
import { SecretResolver } from "./secrets.js";

export interface ApplyPlan {
  readonly file: string;
  readonly changes: readonly Change[];
  readonly warnings: readonly string[];
  /** What stays although the file does not name it, in the sections that the file has. */
  readonly unnamed: readonly string[];
  /** The references that lead nowhere, so that the stored secret stays. */
  readonly missingSecrets: readonly string[];
  readonly definitions: DefinitionsPlan;
  readonly clients: FilePlan;
  readonly replyRules: FilePlan;
  readonly schedule: FilePlan;
}

/** Checks all of the file. With `prune`, what a section of the file does not name is to be removed. */
export function planApply(
  operator: Operator,
  file: string,
  { prune }: { prune: boolean },
): Promise<ApplyPlan> {
  const document = new ConfigDocument(file);
  return document.withLines(async () => {
    const given = await document.readSections();
    const { sections } = await operator.perform(readDefinitionEntries, {});
    const clientFiles = await readClientFiles(operator);
    const secrets = new SecretResolver(dirname(file));
    const wanted = await secrets.resolve(given, new Map([...sections, [CLIENTS.key, clientFiles.entries]]));
    const [wantedClients, wantedJobs] = [wanted.get(CLIENTS.key), wanted.get(SCHEDULE.key)];

    const definitions = await operator.perform(checkDefinitions, { wanted, prune });
    const clients = wantedClients
      ? await planClients(operator, clientFiles, wantedClients, prune)
      : NO_FILE_PLAN;
    const clientNames = [
      ...(prune && wantedClients ? [] : clientFiles.entries.keys()),
      ...(wantedClients?.keys() ?? []),
    ];
    const replyRules = document.replyRules
      ? await planReplyRules(operator, document.replyRules, { prune, clientNames })
      : NO_FILE_PLAN;
    const schedule = wantedJobs ? await planSchedule(operator, wantedJobs, prune) : NO_FILE_PLAN;

    const files = [schedule, clients, replyRules];
    const unnamed = SECTIONS.flatMap(({ key, title }) =>
      [...(definitions.wanted.get(key)?.keys() ?? [])]
        .filter((name) => wanted.get(key)?.has(name) === false)
        .map((name) => `${title} ${name}`),
    );
    return {
      file: resolve(file),
      changes: [definitions, ...files].flatMap(({ changes }) => changes),
      warnings: [secrets, definitions.parting, definitions, ...files].flatMap(({ warnings }) => warnings),
      unnamed: [...unnamed, ...files.flatMap((part) => part.unnamed)],
      missingSecrets: secrets.missing,
      ...{ definitions, clients, replyRules, schedule },
    };
  });
}

function withFileLocks<Result>(
  [path, ...others]: readonly string[],
  work: () => Promise<Result>,
): Promise<Result> {
  return path === undefined ? work() : withFileLock(path, () => withFileLocks(others, work));
}

/** The files are swapped just before the database commits. A journal lets the next command finish or undo that. */
async function commitWithFiles(operator: Operator, plan: ApplyPlan, detail: string): Promise<string[]> {
  const { folder, config } = operator;
  const { definitions, clients, replyRules, schedule } = plan;
  if ([clients, replyRules, schedule].some((part) => part.isOutdated()))
    throw new Fault("in_use", "a file was changed by someone else meanwhile", { hint: "try again" });
  const aside = join(folder.path, `before-apply-${process.pid}`);
  const swap = new FileSwap(operator, { kind: "apply", detail, aside, ownedLike: folder.configFile });
  function apply(): void {
    swap.apply(new Map([...clients.files, ...replyRules.files]));
    for (const content of schedule.files.values()) stageSchedule(config, swap.id, content);
  }
  let warnings: string[];
  try {
    warnings = await operator.perform(commitDefinitions, {
      plan: definitions,
      detail,
      swap: { id: swap.id, apply },
    });
  } catch (error) {
    return abandonSwap(operator, swap, error).finally(() => {
      // While the journal is there, it is not known whether the database has committed.
      if (!existsSync(folder.swapJournal)) settleStagedSchedule(config, swap.id, false);
    });
  }
  settleStagedSchedule(config, swap.id, true);
  swap.finish();
  return warnings;
}

/** The change is stored, so a failure here is only a warning. */
async function reloadDaemon({ config }: Operator, { clients, replyRules }: ApplyPlan): Promise<string[]> {
  if (clients.files.size + replyRules.files.size === 0) return [];
  try {
    await askDaemon(config.dataFolder, replyRules.files.size > 0 ? "reload" : "reloadClients");
    return [];
  } catch (error) {
    return [
      `the daemon has not loaded the files: ${errorMessage(error)}; fix that, and run 'watchword reload'`,
    ];
  }
}

/** All of the plan or nothing, under one audit row. Gives further warnings. */
export async function commitApply(operator: Operator, plan: ApplyPlan): Promise<string[]> {
  const { folder } = operator;
  const { definitions, clients, replyRules, schedule } = plan;
  const fileChanges = [clients, replyRules, schedule].flatMap(({ changes }) => changes);
  const room = definitions.changes.length > 0 ? MAX_FIELD_LENGTH / 2 : MAX_FIELD_LENGTH;
  const applied = `applied ${plan.file}`;
  if (fileChanges.length === 0)
    return operator.perform(commitDefinitions, { plan: definitions, detail: applied });
  const detail = `${applied}; ${describeChanges(fileChanges, room - applied.length - 2)}`;
  const locks = [folder.configFile, folder.clientsFile, ...[...schedule.files.keys()].map(resolveRealPath)];
  const warnings: string[] = [];
  async function commit(): Promise<void> {
    warnings.push(...(await withFileLocks(locks, () => commitWithFiles(operator, plan, detail))));
    warnings.push(...(await reloadDaemon(operator, plan)));
  }
  const aboutNodes =
    clients.files.size > 0 ? await editOnAllNodes(operator, commit) : await commit().then(() => []);
  if (sharesClients(operator) && replyRules.files.size + schedule.files.size > 0)
    warnings.push(
      "each node has its own reply rules and schedule, so apply this file on any other nodes too",
    );
  return [...warnings, ...aboutNodes];
}
