import { existsSync } from "node:fs";
import type { ArchivedEntry } from "../../engine/backup/index.js";
import { isExpectedError } from "../expected.js";
import type { Operator } from "../operator.js";
import { folderFlag } from "../schedule/crontab.js";
import { listSchedule, saveEntry } from "../schedule/schedule.js";
import { describeEntry, filesOfJob, findRestoreProblem } from "./schedule.js";

async function restoreEntry(operator: Operator, entry: ArchivedEntry): Promise<readonly string[]> {
  const { name, when, words } = entry;
  const leftOut = (why: string) => [
    `add ${describeEntry(entry)} again with 'watchword schedule add': ${why}`,
  ];
  try {
    const taken = listSchedule(operator).entries.find((it) => it.name === name);
    if (taken?.command.includes(folderFlag(operator.folder))) return [];
    if (taken) return leftOut("another installation on this host has a job of that name");
    const problem = findRestoreProblem(operator.config, words);
    if (problem !== undefined) return leftOut(problem);
    const reads = filesOfJob(words);
    const job = { words, flags: {}, reads: reads.filter((path) => existsSync(path)) };
    const { warnings } = await saveEntry(operator, { name, when, job }, { replace: true });
    const missing = reads.filter((path) => !existsSync(path));
    return [...warnings, ...missing.map((path) => `the scheduled job ${name} fails until ${path} is back`)];
  } catch (error) {
    if (!isExpectedError(error)) throw error;
    return leftOut(error.message);
  }
}

/** Adds the entries whose names this host's schedule lacks. The restore stands in any case, so it gives warnings. */
export async function restoreSchedule(
  operator: Operator,
  entries: readonly ArchivedEntry[],
): Promise<string[]> {
  const warnings: string[] = [];
  for (const entry of entries) warnings.push(...(await restoreEntry(operator, entry)));
  return [...new Set(warnings)];
}
