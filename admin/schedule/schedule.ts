import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { Fault } from "../../engine/base/fault.js";
import { describeUnknownName } from "../../engine/base/suggest.js";
import type { Operator } from "../operator.js";
import { auditLocalChange } from "../record-change.js";
import {
  findOtherConfigOwner,
  findServiceAccount,
  mayRead,
  mayWriteTo,
  type SystemAccount,
} from "./account.js";
import {
  type CronEntry,
  editLines,
  findFileProblems,
  folderFlag,
  formatCronLine,
  parseCronLine,
  quoteForCron,
  readLines,
} from "./crontab.js";
import { buildJobArguments, type ScheduledJob } from "./jobs.js";
import { type CronSchedule, parseCronSchedule } from "./timing.js";

/** Absolute paths, since cron's PATH may lack Node.js and watchword. A wrapper script sets WATCHWORD_LAUNCHER. */
function program(): string[] {
  const launcher = process.env.WATCHWORD_LAUNCHER;
  return launcher
    ? [launcher]
    : [process.execPath, fileURLToPath(new URL("../../cli/main.js", import.meta.url))];
}

export interface ScheduleEntry extends CronEntry {
  /** The command from the first word after the installation's folder on. */
  readonly summary: string;
  readonly timing: CronSchedule | undefined;
  /** What is wrong with a time that was edited by hand. */
  readonly problem: string | undefined;
}

export interface NewEntry {
  readonly name: string;
  readonly when: string;
  readonly job: ScheduledJob;
}

type Warnings = readonly string[];

function describeEntry(entry: CronEntry, { folder, environment }: Operator): ScheduleEntry {
  const summary = (entry.command.split(folderFlag(folder))[1] ?? entry.command).replace(/ >\/dev\/null$/, "");
  try {
    return {
      ...entry,
      summary,
      timing: parseCronSchedule(entry.when, environment.now()),
      problem: undefined,
    };
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    return { ...entry, summary, timing: undefined, problem: error.message };
  }
}

function warnOfAccount({ config }: Operator, { name, user, command }: CronEntry): string[] {
  const owner = command.includes(folderFlag(config.folder)) ? findOtherConfigOwner(config, user) : undefined;
  if (owner === undefined) return [];
  return [
    `${name} runs as ${user}, but ${owner} may change the configuration, and through it act as ${user}; set schedule.user to ${owner}, and add the entry again`,
  ];
}

export function listSchedule(operator: Operator): { entries: ScheduleEntry[]; warnings: Warnings } {
  const { file } = operator.config.schedule;
  const lines = readLines(file);
  const entries = lines
    .flatMap((line) => parseCronLine(line) ?? [])
    .map((entry) => describeEntry(entry, operator));
  const mistakes = entries.flatMap(({ name, problem }) =>
    problem === undefined ? [] : [`${file}: ${name}: ${problem}`],
  );
  const garbled = lines.flatMap((line, index) =>
    !line.trimStart().startsWith("#") && /#.{1,2}watchword:/.test(line) && !parseCronLine(line)
      ? [`${file}:${index + 1}: this entry cannot be read; look at its spaces and line ends`]
      : [],
  );
  const dangers = entries.flatMap((entry) => warnOfAccount(operator, entry));
  return { entries, warnings: [...findFileProblems(file), ...garbled, ...mistakes, ...dangers] };
}

/** `start`, or else the first of `start-2`, `start-3` … that no entry has. */
function findFreeName(start: string, lines: readonly string[]): string {
  const taken = new Set(lines.map((line) => parseCronLine(line)?.name));
  let name = start;
  for (let number = 2; taken.has(name); number++) name = `${start}-${number}`;
  return name;
}

export function findAccessProblems(
  account: SystemAccount,
  { reads, writes }: ScheduledJob,
  configFile: string,
): string[] {
  const read = [...program(), configFile, ...reads.filter((path) => path !== undefined)];
  return [
    ...read.filter((path) => !mayRead(account, path)).map((path) => `read ${path}`),
    ...(writes === undefined || mayWriteTo(account, writes) ? [] : [`write to ${writes}`]),
  ].map((need) => `the job will fail unless ${account.name} may ${need}`);
}

export async function checkNewEntry(operator: Operator, { name, job }: NewEntry): Promise<void> {
  const { file } = operator.config.schedule;
  if (!/^\w[\w-]{0,39}$/.test(name))
    throw new Fault("invalid_input", "a name may have up to 40 letters, digits, '_' and '-'");
  if (!existsSync(dirname(file))) {
    throw new Fault("bad_configuration", `there is no folder ${dirname(file)}`, {
      hint: "install cron, or set schedule.file",
    });
  }
  await job.check?.(operator);
}

export function buildCronEntry(
  { config, environment }: Operator,
  { name, when, job }: NewEntry,
  account: SystemAccount,
): CronEntry {
  const once = job.isPerNode ? [] : ["--once", name];
  const words = [...program(), ...once, "--dir", config.folder.path, ...buildJobArguments(job)];
  // Cron mails whatever a job prints. Without standard output, that is only errors and warnings.
  const command = `${words.map(quoteForCron).join(" ")} >/dev/null`;
  return { name, when: parseCronSchedule(when, environment.now()).text, user: account.name, command };
}

/** Adds an entry. If its name is taken, `replace` puts it in that one's place; otherwise it gets a number. */
export async function saveEntry(
  operator: Operator,
  { name, when, job }: NewEntry,
  { replace }: { replace: boolean },
): Promise<{ entry: ScheduleEntry; warnings: Warnings }> {
  const { config } = operator;
  const { file } = config.schedule;
  await checkNewEntry(operator, { name, when, job });
  const account = findServiceAccount(config);
  const entryNamed = (called: string): CronEntry =>
    buildCronEntry(operator, { name: called, when, job }, account);
  let entry = entryNamed(name);
  await editLines(file, (lines) => {
    if (!replace) entry = entryNamed(findFreeName(name, lines));
    const index = lines.findIndex((line) => parseCronLine(line)?.name === entry.name);
    return index === -1 ? [...lines, formatCronLine(entry)] : lines.with(index, formatCronLine(entry));
  });
  const saved = describeEntry(entry, operator);
  const warnings = [
    ...findAccessProblems(account, job, config.folder.configFile),
    ...warnOfAccount(operator, entry),
    ...findFileProblems(file),
    ...(await auditLocalChange(operator, config, `${saved.name}: ${saved.when} ${saved.summary}`)),
  ];
  return { entry: saved, warnings };
}

export async function removeEntry(operator: Operator, name: string): Promise<Warnings> {
  const { config } = operator;
  await editLines(config.schedule.file, (lines) => {
    const names = lines.flatMap((line) => parseCronLine(line)?.name ?? []);
    if (!names.includes(name)) throw new Fault("not_found", describeUnknownName("entry", name, names));
    return lines.filter((line) => parseCronLine(line)?.name !== name);
  });
  return auditLocalChange(operator, config, name);
}
