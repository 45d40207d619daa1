// The schedule in a backup. It is kept as the words of each job, never as lines of cron, and a restore takes only
// jobs that `schedule add` could have made: an archive must not choose a command, an account or a place to write to.
import { backupFolder, type Config } from "../../daemon/config/config.js";
import type { ArchivedEntry } from "../../engine/backup/index.js";
import { Fault } from "../../engine/base/fault.js";
import { folderFlag, parseCronLine, readLines, splitCronCommand } from "../schedule/crontab.js";
import { liesInside } from "./paths.js";

const JOB = /^(backup create|audit prune|janitor tokens|janitor user-cache|ca crl)$/;

const valueOf = (words: readonly string[], flag: string): string[] =>
  words.filter((_, index) => words[index - 1] === flag);

/** The files that a job reads. None is in the archive. */
export const filesOfJob = (words: readonly string[]): string[] =>
  ["--passphrase-file", "--rules"].flatMap((flag) => valueOf(words, flag));

/** Why a restore on `host` leaves the job to the admin, if it does. */
export function findRestoreProblem(host: Config, words: readonly string[]): string | undefined {
  const hasOddFlag = words.some((word) => word.startsWith("-") && !/^--(?!dir$|once$)[a-z-]+$/.test(word));
  if (!JOB.test(words.slice(0, 2).join(" ")) || hasOddFlag) return "'schedule add' did not make it";
  const isBackupFolder = (path: string): boolean =>
    words[0] === "backup" &&
    path.startsWith("/") &&
    path.endsWith("/") &&
    liesInside(backupFolder(host), path);
  return valueOf(words, "--output").every(isBackupFolder) ? undefined : "it writes outside the installation";
}

export const describeEntry = ({ name, when, words }: ArchivedEntry): string =>
  `the scheduled job ${name} (${when}: ${words.join(" ")})`;

/** This installation's entries, and what is to be said about those that will not come back by themselves. */
export function collectSchedule(config: Config): { entries: ArchivedEntry[]; warnings: string[] } {
  const { file } = config.schedule;
  const [entries, warnings]: [ArchivedEntry[], string[]] = [[], []];
  try {
    for (const { name, when, command } of readLines(file).flatMap((line) => parseCronLine(line) ?? [])) {
      const [, job] = command.split(folderFlag(config.folder));
      if (job === undefined) continue;
      const words = splitCronCommand(job.replace(/ >\/dev\/null$/, ""));
      if (words) entries.push({ name, when, words });
      else warnings.push(`the scheduled job ${name} was edited by hand, and is not in the backup`);
    }
  } catch (error) {
    // A broken schedule must not cost the backup of the tokens.
    if (!(error instanceof Fault || (error instanceof Error && "syscall" in error))) throw error;
    warnings.push(`the schedule is not in the backup: ${error.message}`);
  }
  return { entries, warnings };
}

/** The entries that the admin will have to add after a restore. */
export const listUnrestorable = (host: Config, entries: readonly ArchivedEntry[]): string[] =>
  entries.flatMap((entry) => {
    const problem = findRestoreProblem(host, entry.words);
    return problem === undefined ? [] : [`${describeEntry(entry)}, because ${problem}`];
  });
