import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { JOBS, type ScheduledJob } from "../../admin/schedule/jobs.js";
import { listSchedule, removeEntry, saveEntry, type ScheduleEntry } from "../../admin/schedule/schedule.js";
import { withFlagNames } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { getByName } from "../lookup.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { print, warn } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { isoTimeOrNull, localTime } from "../terminal/time.js";
import { LIMIT_FLAGS, withLimitOptions } from "./audit-prune.js";
import { withJanitorOptions, withSearchOptions } from "./janitor.js";

/** Besides these come the options of the kind of job, which checks them itself. */
interface Flags {
  readonly name?: string;
}

const FLAGS = { ...LIMIT_FLAGS, keep: "--keep" };

const entryJson = ({ name, when, timing, user, summary, command, problem }: ScheduleEntry) => ({
  name,
  when,
  description: timing?.inWords ?? null,
  next_run: isoTimeOrNull(timing?.nextRun ?? null),
  user,
  job: summary,
  command,
  problem: problem ?? null,
});

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  const { entries, warnings } = listSchedule(operator);
  warn(warnings);
  await printList(entries.map(entryJson), flags, {
    columns: {
      NAME: (it) => it.name,
      WHEN: (it) => it.description ?? it.when,
      "NEXT RUN": (it) => localTime(it.next_run),
      JOB: (it) => it.job,
    },
    none: "Nothing is scheduled.",
  });
}

/** Completes the subcommand of one kind of job, whose own options it has already. */
function defineAdd(command: Command, parseJob: (options: object) => ScheduledJob): void {
  async function add(operator: Operator, when: string, { name, ...options }: Flags): Promise<void> {
    const wanted = { name: name ?? command.name(), when, job: parseJob(options) };
    const { entry, warnings } = await saveEntry(operator, wanted, { replace: name !== undefined });
    const { description, next_run } = entryJson(entry);
    warn(warnings);
    print(
      `Scheduled ${entry.name}, to run as ${entry.user}: ${description ?? when}.`,
      `The next run is at ${localTime(next_run)}.`,
    );
  }
  command
    .argument("<when>", "five fields as in a crontab, in quotes, or @daily and the like")
    .option("--name <name>", "what to call the entry; one of that name is replaced")
    .action(
      operatorAction((operator, when: string, flags: Flags) =>
        withFlagNames(FLAGS, add(operator, when, flags)),
      ),
    );
}

async function remove(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  const { summary } = getByName("entry", name, listSchedule(operator).entries);
  await confirm(`No longer run '${summary}'?`, flags);
  warn(await removeEntry(operator, name));
  print(`Removed ${name} from the schedule.`);
}

export function define(schedule: Command): void {
  schedule
    .command("list")
    .description("list the entries, with their next runs")
    .addOption(jsonOption())
    .action(operatorAction(list));
  const add = schedule.command("add").description("add an entry, or replace one");
  defineAdd(
    add
      .command("backup")
      .description("make backups")
      .option("--keys", "include keys/")
      .option("--passphrase-file <file>", "encrypt them with the passphrase in this file")
      .option("--output <folder>", "where to put them (default: backups/ in data_dir)")
      .option("--keep <count>", "keep only this many backups"),
    JOBS.backup,
  );
  defineAdd(withLimitOptions(add.command("prune").description("prune the audit log")), JOBS.prune);
  const janitorCommand = (name: string, description: string): Command =>
    withJanitorOptions(add.command(name).description(description));
  defineAdd(withSearchOptions(janitorCommand("janitor", "act on the tokens that match")), JOBS.janitor);
  defineAdd(
    janitorCommand("unused", "act on unused tokens").requiredOption(
      "--unused <span>",
      "for this long, such as 180d",
    ),
    JOBS.unused,
  );
  defineAdd(janitorCommand("expired", "act on the tokens of expired accounts"), JOBS.expired);
  defineAdd(add.command("user-cache").description("empty the user cache"), JOBS.userCache);
  defineAdd(
    add
      .command("crl")
      .description("renew a CA's CRL when that is due")
      .requiredOption("--ca <name>", "the CA")
      .option("--output <file>", "keep it in this file"),
    JOBS.crl,
  );
  schedule
    .command("remove <name>")
    .description("remove an entry")
    .addOption(yesOption())
    .action(operatorAction(remove));
}
