import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { Fault } from "../../engine/fault.js";
import { unknownName } from "../../engine/suggest.js";
import type { Operator } from "../operator.js";
import { record } from "../record.js";
import { type Account, accountOf, mayRead, mayWriteTo } from "./account.js";
import { cronWord, editLines, type Entry, entryOf, fileProblems, lineOf, readLines } from "./crontab.js";
import { argumentsOf, type Job } from "./jobs.js";
import { type Timing, timingOf } from "./timing.js";

/** Cron's PATH may have neither Node.js nor us. A launcher that sets up the environment names itself. */
function program(): string[] {
  const launcher = process.env.WATCHWORD_LAUNCHER;
  return launcher
    ? [launcher]
    : [process.execPath, fileURLToPath(new URL("../../cli/main.js", import.meta.url))];
}

export interface Scheduled extends Entry {
  /** The command from the first word after the installation's folder on. */
  readonly summary: string;
  readonly timing: Timing | undefined;
  /** What is wrong with a time that was edited by hand. */
  readonly problem: string | undefined;
}

export interface NewEntry {
  readonly name: string;
  readonly when: string;
  readonly job: Job;
}

type Warnings = readonly string[];

function described(entry: Entry, { folder, environment }: Operator): Scheduled {
  const summary = (entry.command.split(` --dir ${cronWord(folder.path)} `)[1] ?? entry.command).replace(
    / >\/dev\/null$/,
    "",
  );
  try {
    return { ...entry, summary, timing: timingOf(entry.when, environment.now()), problem: undefined };
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    return { ...entry, summary, timing: undefined, problem: error.message };
  }
}

export function listSchedule(operator: Operator): { entries: Scheduled[]; warnings: Warnings } {
  const { file } = operator.config.schedule;
  const lines = readLines(file);
  const entries = lines.flatMap((line) => entryOf(line) ?? []).map((entry) => described(entry, operator));
  const mistakes = entries.flatMap(({ name, problem }) =>
    problem === undefined ? [] : [`${file}: ${name}: ${problem}`],
  );
  const garbled = lines.flatMap((line, index) =>
    !line.trimStart().startsWith("#") && /#.{1,2}watchword:/.test(line) && !entryOf(line)
      ? [`${file}:${index + 1}: this entry cannot be read; look at its spaces and line ends`]
      : [],
  );
  return { entries, warnings: [...fileProblems(file), ...garbled, ...mistakes] };
}

/** `start`, or else the first of `start-2`, `start-3` … that no entry has. */
function freeName(start: string, lines: readonly string[]): string {
  const taken = new Set(lines.map((line) => entryOf(line)?.name));
  let name = start;
  for (let number = 2; taken.has(name); number++) name = `${start}-${number}`;
  return name;
}

function accessProblems(account: Account, { reads, writes }: Job, configFile: string): string[] {
  const read = [...program(), configFile, ...reads.filter((path) => path !== undefined)];
  return [
    ...read.filter((path) => !mayRead(account, path)).map((path) => `read ${path}`),
    ...(writes === undefined || mayWriteTo(account, writes) ? [] : [`write to ${writes}`]),
  ].map((need) => `the job will fail unless ${account.name} may ${need}`);
}

/** Adds an entry. If its name is taken, `replace` puts it in that one's place; otherwise it gets a number. */
export async function saveEntry(
  operator: Operator,
  { name, when, job }: NewEntry,
  { replace }: { replace: boolean },
): Promise<{ entry: Scheduled; warnings: Warnings }> {
  const { config, environment } = operator;
  const { file } = config.schedule;
  if (!/^\w[\w-]{0,39}$/.test(name))
    throw new Fault("invalid_input", "a name may have up to 40 letters, digits, '_' and '-'");
  if (!existsSync(dirname(file))) {
    throw new Fault("bad_configuration", `there is no folder ${dirname(file)}`, {
      hint: "install cron, or set schedule.file",
    });
  }
  await job.check?.(operator);
  const account = accountOf(config);
  const entryNamed = (called: string): Entry => {
    const once = job.isPerNode ? [] : ["--once", called];
    const words = [...program(), ...once, "--dir", config.folder.path, ...argumentsOf(job)];
    // Cron mails whatever a job prints, which leaves errors and warnings.
    const command = `${words.map(cronWord).join(" ")} >/dev/null`;
    return { name: called, when: timingOf(when, environment.now()).text, user: account.name, command };
  };
  let entry = entryNamed(name);
  await editLines(file, (lines) => {
    if (!replace) entry = entryNamed(freeName(name, lines));
    const index = lines.findIndex((line) => entryOf(line)?.name === entry.name);
    return index === -1 ? [...lines, lineOf(entry)] : lines.with(index, lineOf(entry));
  });
  const saved = described(entry, operator);
  const warnings = [
    ...accessProblems(account, job, config.folder.configFile),
    ...fileProblems(file),
    ...(await record(operator, config, `${saved.name}: ${saved.when} ${saved.summary}`)),
  ];
  return { entry: saved, warnings };
}

export async function removeEntry(operator: Operator, name: string): Promise<Warnings> {
  const { config } = operator;
  await editLines(config.schedule.file, (lines) => {
    const names = lines.flatMap((line) => entryOf(line)?.name ?? []);
    if (!names.includes(name)) throw new Fault("not_found", unknownName("entry", name, names));
    return lines.filter((line) => entryOf(line)?.name !== name);
  });
  return record(operator, config, name);
}
