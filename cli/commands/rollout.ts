import { setTimeout as sleep } from "node:timers/promises";
import { type Command, Option } from "commander";
import type { Operator } from "../../admin/operator.js";
import { requirePages } from "../../admin/tokens/enrollment-links.js";
import { SECOND } from "../../engine/base/duration.js";
import { Fault } from "../../engine/base/fault.js";
import { readFileUpTo, readTextFile } from "../../engine/base/text-file.js";
import { LANGUAGES } from "../../engine/languages/index.js";
import { MAX_LIST_BYTES } from "../../engine/rollout/operations/listed-users.js";
import {
  resendInvitation,
  retryUndeliveredMail,
  sendRolloutMail,
} from "../../engine/rollout/operations/mail.js";
import { extendDeadline, getRollout } from "../../engine/rollout/operations/progress.js";
import {
  addRollout,
  addWave,
  changeRollout,
  changeWave,
  deleteRollout,
  deleteWave,
  pauseRollout,
  startRollout,
  syncRollout,
} from "../../engine/rollout/operations/rollouts.js";
import { formatMinute } from "../../tui/text/format.js";
import { describePassthru, describeProgress } from "../../tui/text/rollout.js";
import { collectRepeated, withFlagNames } from "../flags.js";
import { commandLine, operatorAction } from "../invocation.js";
import { UsageError } from "../terminal/errors.js";
import { counted, print, warn } from "../terminal/output.js";
import { progressBar, withProgress } from "../terminal/progress.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { defineRolloutReports } from "./rollout-reports.js";

const MAX_TEXT_FILE_BYTES = 32 << 10;
const FLAGS_BY_FIELD = {
  ...{ company: "--company", help_desk: "--help-desk", type: "--type", passthru: "--passthru" },
  ...{ mails_per_minute: "--mails-per-minute", begins: "--begins", deadline: "--deadline", group: "--group" },
};

interface SettingFlags {
  readonly realm?: string;
  readonly company?: string;
  readonly helpDesk?: string;
  readonly text?: string;
  readonly textFile?: string;
  readonly language?: string;
  readonly type?: string;
  readonly passthru?: string;
  readonly exempt?: string[];
  readonly reminders?: string;
  readonly mailsPerMinute?: string;
}

interface WaveFlags {
  readonly group?: string;
  readonly list?: string;
  readonly everyone?: boolean;
  readonly skipUnknown?: boolean;
  readonly begins?: string;
  readonly deadline?: string;
}

function readSettings(flags: SettingFlags) {
  const { company, type, passthru, reminders, language = "default" } = flags;
  const text = flags.textFile === undefined ? flags.text : readTextFile(flags.textFile, MAX_TEXT_FILE_BYTES);
  if (text === undefined && flags.language !== undefined)
    throw new UsageError("--language goes with --text or --text-file");
  return {
    ...{ company, type, passthru, reminders },
    help_desk: flags.helpDesk,
    texts: text === undefined ? undefined : { [language]: text },
    exempt_groups: flags.exempt,
    mails_per_minute: flags.mailsPerMinute,
  };
}

function requireChange(given: object): void {
  if (Object.values(given).every((value) => value === undefined))
    throw new UsageError("nothing to change was given");
}

async function add(operator: Operator, name: string, flags: SettingFlags): Promise<void> {
  const warnings = await withFlagNames(
    FLAGS_BY_FIELD,
    operator.perform(addRollout, { name, realm: flags.realm, ...readSettings(flags) }),
  );
  const next = commandLine(
    operator.folder,
    "rollout",
    "wave",
    "add",
    name,
    "all",
    "--everyone",
    "--deadline",
    "30d",
  );
  print(`Added the roll-out ${name} as a draft. Now give it a wave, for example:`, `  ${next}`);
  warn(warnings);
}

async function set(operator: Operator, name: string, flags: SettingFlags): Promise<void> {
  const settings = readSettings(flags);
  requireChange(settings);
  const warnings = await withFlagNames(
    FLAGS_BY_FIELD,
    operator.perform(changeRollout, { name, ...settings }),
  );
  print(`Changed the roll-out ${name}.`);
  warn(warnings);
}

const saveWave =
  (operation: typeof addWave) =>
  async (operator: Operator, name: string, wave: string, flags: WaveFlags): Promise<void> => {
    const { list: file, skipUnknown, ...given } = flags;
    requireChange(flags);
    const list = file === undefined ? undefined : readFileUpTo(file, MAX_LIST_BYTES);
    const input = { name, wave, list, skip_unknown: skipUnknown, ...given };
    const warnings = await withFlagNames(FLAGS_BY_FIELD, operator.perform(operation, input));
    for (const { begins, deadline, progress } of (await operator.perform(getRollout, { name })).waves.filter(
      (each) => each.name === wave,
    ))
      print(
        `The wave ${wave} runs from ${formatMinute(begins)} to ${formatMinute(deadline)}, for ${counted(progress.total, "person", "people")}.`,
      );
    warn(warnings);
  };

async function removeWave(
  operator: Operator,
  name: string,
  wave: string,
  flags: ConfirmFlags,
): Promise<void> {
  await confirm(`Delete the wave ${wave}? Its people without a token may then be unable to log in.`, flags);
  const warnings = await operator.perform(deleteWave, { name, wave });
  print(`Deleted the wave ${wave}.`);
  warn(warnings);
}

async function start(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  const rollout = await operator.perform(getRollout, { name });
  const { total, enrolled } = rollout.progress;
  requirePages(operator.config);
  if (rollout.state === "draft" && rollout.waves.length > 0) {
    const people = counted(total - enrolled, "person", "people");
    await confirm(
      `Invite ${people}? Until their deadline, those without a token ${describePassthru(rollout)}.`,
      flags,
    );
  }
  const warnings = await operator.perform(startRollout, { name });
  print(
    `The roll-out ${name} is running. The daemon sends its mail, up to ${rollout.mailsPerMinute} a minute.`,
  );
  warn(warnings);
}

async function pause(operator: Operator, name: string): Promise<void> {
  await operator.perform(pauseRollout, { name });
  print(`The roll-out ${name} sends no mail until it is started again. Its deadlines still apply.`);
}

async function sync(operator: Operator, name: string): Promise<void> {
  const warnings = await operator.perform(syncRollout, { name });
  print(`${name}: ${describeProgress((await operator.perform(getRollout, { name })).progress)}.`);
  warn(warnings);
}

async function send(operator: Operator, name: string): Promise<void> {
  const input = { name, retry_before: operator.environment.now() };
  let [mailed, undelivered] = [0, 0];
  const problem = await withProgress(async (show) => {
    for (;;) {
      const run = await operator.perform(sendRolloutMail, input);
      mailed += run.mailed;
      undelivered += run.undelivered;
      if (run.problem !== undefined || run.left === 0) return run.problem;
      show(progressBar(mailed + undelivered, mailed + undelivered + run.left));
      // The pace allows no more for now.
      if (run.mailed + run.undelivered === 0) await sleep(SECOND);
    }
  });
  print(`Sent ${counted(mailed, "mail")}.`);
  if (problem !== undefined)
    throw new Fault("bad_configuration", problem, {
      hint: "fix the cause and run this again; nobody is mailed twice",
    });
  if (undelivered > 0)
    warn([
      `the mail server did not take ${undelivered}; '${commandLine(operator.folder, "rollout", "users", name)}' says why`,
    ]);
}

async function retry(operator: Operator, name: string): Promise<void> {
  print(`${counted(await operator.perform(retryUndeliveredMail, { name }), "mail")} will be tried again.`);
}

async function resend(operator: Operator, user: string, { realm }: { realm?: string }): Promise<void> {
  const address = await operator.perform(resendInvitation, { user, realm });
  print(`Mailed a new invitation to ${address}. Earlier links no longer work.`);
}

async function extend(
  operator: Operator,
  name: string,
  flags: { realm?: string; deadline: string },
): Promise<void> {
  const { user, deadline } = await withFlagNames(
    FLAGS_BY_FIELD,
    operator.perform(extendDeadline, { user: name, ...flags }),
  );
  print(`The deadline of ${user} is ${formatMinute(deadline)}.`);
}

async function remove(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  const { total, enrolled, exempt } = (await operator.perform(getRollout, { name })).progress;
  const people = counted(total - enrolled + exempt, "person", "people");
  await confirm(
    `Delete the roll-out ${name}? Its links end, and only policies decide about ${people} without a token.`,
    flags,
  );
  const warnings = await operator.perform(deleteRollout, { name });
  print(`Deleted the roll-out ${name}.`);
  warn(warnings);
}

const withSettings = (command: Command): Command =>
  command
    .option("--company <name>", "your organisation's name, for the subject and the end of each mail")
    .option("--help-desk <text>", "where people get help, such as a phone number")
    .option("--text <text>", "a paragraph of your own in each mail")
    .addOption(new Option("--text-file <file>", "the same, from a file").conflicts("text"))
    .addOption(
      new Option("--language <code>", "that text is only for mails in this language").choices(LANGUAGES),
    )
    .option("--type <type>", "the token that an invitation enrolls, as for 'link add' (default: totp)")
    .option(
      "--passthru <server>",
      "who checks people without a token: userstore (the default), a RADIUS server, or none",
    )
    .option(
      "--exempt <group>",
      "its members need no token and have no deadline; repeat it for more groups",
      collectRepeated,
    )
    .option("--reminders <days>", "remind people this many days before the deadline (default: 7,2)")
    .option("--mails-per-minute <number>", "the pace (default: 30)");

const withWaveOptions = (command: Command): Command =>
  command
    .option("--group <group>", "the members of this group")
    .option("--list <file>", "the people in this file: one name or mail address a line, or CSV")
    .option("--everyone", "everyone in the realm")
    .option("--skip-unknown", "skip names in the list that match no user")
    .option("--begins <time>", "when invitations go out: a day, a time or a span such as 7d (default: now)");

export function define(rollout: Command): void {
  const command = (usage: string, description: string, parent = rollout): Command =>
    parent.command(usage).description(description);
  const realm = ["--realm <realm>", "the realm, unless it is the default"] as const;
  const deadline = [
    "--deadline <time>",
    "such as 2027-03-31, '2027-03-31 17:00', now, or 14d after the wave begins",
  ] as const;

  withSettings(command("add <name>", "add a roll-out, as a draft").option(...realm)).action(
    operatorAction(add),
  );
  withSettings(command("set <name>", "change its settings; an empty value removes one")).action(
    operatorAction(set),
  );
  const wave = command("wave", "say who is to enroll, and by when");
  withWaveOptions(command("add <rollout> <wave>", "add a wave", wave))
    .requiredOption(...deadline)
    .action(operatorAction(saveWave(addWave)));
  withWaveOptions(command("set <rollout> <wave>", "change a wave's people or times", wave))
    .option(...deadline)
    .action(operatorAction(saveWave(changeWave)));
  command("delete <rollout> <wave>", "delete a wave", wave)
    .addOption(yesOption())
    .action(operatorAction(removeWave));
  command("start <name>", "start a roll-out, or resume its mail after a pause")
    .addOption(yesOption())
    .action(operatorAction(start));
  defineRolloutReports(rollout);
  command("resend <user>", "mail one person their invitation again")
    .option(...realm)
    .action(operatorAction(resend));
  command("extend <user>", "give one person more time")
    .option(...realm)
    .requiredOption("--deadline <time>", "such as 2027-03-31 or 7d; 'now' cancels an extension")
    .action(operatorAction(extend));
  command("retry <name>", "retry the mails that the mail server refused").action(operatorAction(retry));
  command("sync <name>", "read its people from the user stores now; the daemon does so every hour").action(
    operatorAction(sync),
  );
  command("send <name>", "send the mail that is due now, without waiting for the daemon").action(
    operatorAction(send),
  );
  command("pause <name>", "pause its mail; logins and deadlines are not affected").action(
    operatorAction(pause),
  );
  command("delete <name>", "delete a roll-out; tokens stay")
    .addOption(yesOption())
    .action(operatorAction(remove));
}
