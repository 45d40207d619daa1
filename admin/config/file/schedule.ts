// The section schedule, which is the installation's lines in cron's file.
import { isAbsolute } from "node:path";
import { z } from "#zod";
import { Fault } from "../../../engine/base/fault.js";
import {
  byName,
  type Entries,
  findEntryChanges,
  isSameEntry,
  scalar,
  sortedByKey,
  withEntryPath,
  withoutEmpty,
} from "../../../engine/config/operations/file/entry.js";
import type { SectionFormat } from "../../../engine/config/operations/file/section.js";
import type { Operator } from "../../operator.js";
import { findServiceAccount } from "../../schedule/account.js";
import {
  findFileProblems,
  formatCronLine,
  parseCronLine,
  readLines,
  splitCronCommand,
} from "../../schedule/crontab.js";
import { JOBS, type ScheduledJob } from "../../schedule/jobs.js";
import { buildCronEntry, checkNewEntry, findAccessProblems } from "../../schedule/schedule.js";
import type { FilePlan } from "./file-plan.js";

/** By their names in `schedule add`, with the words of the command that each runs. */
const KINDS = {
  backup: { words: "backup create", build: JOBS.backup },
  prune: { words: "audit prune", build: JOBS.prune },
  janitor: { words: "janitor tokens", build: JOBS.janitor },
  "user-cache": { words: "janitor user-cache", build: JOBS.userCache },
  crl: { words: "ca crl", build: JOBS.crl },
};
const PATH_OPTIONS = ["output", "passphrase-file", "rules"];

const entrySchema = z.strictObject({
  when: z.string().describe("Five fields as in a crontab, or @daily and the like."),
  job: z.enum(Object.keys(KINDS) as (keyof typeof KINDS)[]),
  options: z
    .record(z.string(), scalar)
    .default({})
    .describe("The flags of 'watchword schedule add', without the dashes."),
});

export const SCHEDULE: SectionFormat = { key: "schedule", title: "scheduled job", schema: entrySchema };

function buildJob({ job, options }: z.output<typeof entrySchema>): ScheduledJob {
  const relative = PATH_OPTIONS.find((key) => key in options && !isAbsolute(String(options[key])));
  if (relative) throw new Fault("invalid_input", `${relative}: must be an absolute path`);
  if (job === "user-cache" && Object.keys(options).length > 0)
    throw new Fault("invalid_input", "options: this job has none");
  const named = Object.entries(options).map(([flag, value]) => [
    flag.replace(/-([a-z])/g, (_, letter: string) => letter.toUpperCase()),
    typeof value === "boolean" ? value : String(value),
  ]);
  return KINDS[job].build(Object.fromEntries(named) as never);
}

/** Undefined for a command that `schedule add` did not write for this installation. */
function parseJob({ folder }: Operator, command: string): object | undefined {
  const words = splitCronCommand(command.replace(/ >\/dev\/null$/, "")) ?? [];
  const [, dir, group, verb, ...rest] = words.slice(words.indexOf("--dir"));
  const [job] = Object.entries(KINDS).find(([, kind]) => kind.words === `${group} ${verb}`) ?? [];
  if (job === undefined || dir !== folder.path) return undefined;
  if (job === "crl") rest.unshift("--ca");
  const options = new Map<string, string | true>();
  while (rest.length > 0) {
    const flag = rest.shift() ?? "";
    if (!flag.startsWith("--")) return undefined;
    options.set(flag.slice(2), rest[0]?.startsWith("--") === false ? (rest.shift() ?? "") : true);
  }
  options.delete("yes");
  return withoutEmpty({ job, options: sortedByKey(Object.fromEntries(options)) });
}

function parseLines(operator: Operator, lines: readonly string[]): { entries: Entries; foreign: string[] } {
  const entries: [string, object][] = [];
  const foreign: string[] = [];
  for (const { name, when, command } of lines.flatMap((line) => parseCronLine(line) ?? [])) {
    const job = parseJob(operator, command);
    if (job) entries.push([name, { when, ...job }]);
    else foreign.push(name);
  }
  return { entries: new Map(entries.sort(byName)), foreign };
}

/** `foreign` names the entries that were edited by hand, or belong to another installation. */
export const readScheduleEntries = (operator: Operator): ReturnType<typeof parseLines> =>
  parseLines(operator, readLines(operator.config.schedule.file));

export async function planSchedule(operator: Operator, wanted: Entries, prune: boolean): Promise<FilePlan> {
  const { config } = operator;
  const { file } = config.schedule;
  const read = readLines(file);
  const { entries: before, foreign } = parseLines(operator, read);
  const unnamed = [...before.keys()].filter((name) => !wanted.has(name));
  const nameOf = (line: string): string => parseCronLine(line)?.name ?? "";
  const lines = read.filter((line) => !(prune && unnamed.includes(nameOf(line))));
  const warnings: string[] = [];
  for (const [name, written] of wanted) {
    await withEntryPath([SCHEDULE.key, name], async () => {
      if (foreign.includes(name))
        throw new Fault(
          "already_exists",
          `${file} has this entry, but edited by hand or for another installation`,
        );
      const given = entrySchema.parse(written);
      const entry = { name, when: given.when, job: buildJob(given) };
      await checkNewEntry(operator, entry);
      const account = findServiceAccount(config);
      const line = formatCronLine(buildCronEntry(operator, entry, account));
      if (isSameEntry(parseLines(operator, [line]).entries.get(name), before.get(name))) return;
      const index = lines.findIndex((each) => nameOf(each) === name);
      lines.splice(index === -1 ? lines.length : index, 1, line);
      warnings.push(...findAccessProblems(account, entry.job, config.folder.configFile));
    });
  }
  const changes = findEntryChanges(SCHEDULE.title, before, parseLines(operator, lines).entries);
  const content = Buffer.from(lines.map((line) => `${line}\n`).join(""), "latin1");
  return {
    changes,
    warnings: changes.length > 0 ? [...warnings, ...findFileProblems(file)] : [],
    unnamed: prune ? [] : unnamed.map((name) => `${SCHEDULE.title} ${name}`),
    files: new Map(changes.length > 0 ? [[file, content]] : []),
    isOutdated: () => readLines(file).join("\n") !== read.join("\n"),
  };
}
