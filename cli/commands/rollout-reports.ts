// The commands of `watchword rollout` that only show something.
import { type Command, Option } from "commander";
import type { Operator } from "../../admin/operator.js";
import { LANGUAGES } from "../../engine/languages/index.js";
import { COUNTED_STATES, MEMBER_STATES } from "../../engine/rollout/index.js";
import { previewInvitation } from "../../engine/rollout/operations/mail.js";
import { getRollout, listRolloutMembers, listRollouts } from "../../engine/rollout/operations/progress.js";
import { MEMBER_COLUMNS, memberRecord, rolloutRecord } from "../../http/routes/rollout-record.js";
import { csvLine } from "../../http/server/csv.js";
import { formatMinute } from "../../tui/text/format.js";
import { describePassthru, describeProgress, describeWho, formatBar } from "../../tui/text/rollout.js";
import { operatorAction } from "../invocation.js";
import { alignColumns, type JsonFlags, jsonOption, printItem, printList } from "../terminal/listing.js";
import { print, printAll, warn } from "../terminal/output.js";
import { localTime } from "../terminal/time.js";

interface MemberFlags extends JsonFlags {
  readonly state?: string;
  readonly wave?: string;
  readonly user?: string;
  readonly csv?: boolean;
}

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  await printList((await operator.perform(listRollouts, {})).map(rolloutRecord), flags, {
    columns: {
      NAME: (it) => it.name,
      REALM: (it) => it.realm,
      STATE: (it) => it.state,
      PROGRESS: (it) => formatBar(it.progress),
      PEOPLE: (it) => describeProgress(it.progress),
    },
    none: "There is no roll-out.",
  });
}

async function show(operator: Operator, name: string, flags: JsonFlags): Promise<void> {
  const rollout = await operator.perform(getRollout, { name });
  const { progress, reminderDays, waves, mailProblem } = rollout;
  const reminders =
    reminderDays.length === 0
      ? "no reminders"
      : `reminders ${reminderDays.join(" and ")} days before the deadline`;
  await printItem(rolloutRecord(rollout), flags, [
    ["Roll-out", `${name} in the realm ${rollout.realm}, ${rollout.state}`],
    ["Progress", formatBar(progress, 40)],
    ["People", describeProgress(progress)],
    ["Without a token", `they ${describePassthru(rollout)} until their deadline`],
    ["Exempt groups", rollout.exemptGroups],
    ["Token", rollout.type],
    ["Company", rollout.company],
    ["Help desk", rollout.helpDesk],
    ["Mail", `${rollout.mailsPerMinute} a minute; ${reminders}`],
  ]);
  if (flags.json) return;
  const rows = waves.map((wave) => [
    ...[wave.name, describeWho(wave), formatMinute(wave.begins), formatMinute(wave.deadline)],
    ...COUNTED_STATES.map((state) => wave.progress[state]),
  ]);
  const heading = ["wave", "who", "begins", "deadline", ...COUNTED_STATES].map((title) =>
    title.toUpperCase(),
  );
  print("", ...(rows.length === 0 ? ["It has no wave yet."] : alignColumns([heading, ...rows])));
  if (mailProblem !== undefined) warn([`no mail goes out: ${mailProblem}`]);
}

async function users(
  operator: Operator,
  name: string,
  { state, wave, user, ...flags }: MemberFlags,
): Promise<void> {
  const members = (await operator.perform(listRolloutMembers, { name, state, wave, user })).map(memberRecord);
  if (flags.csv) {
    const rows = members.map((member) => MEMBER_COLUMNS.map((column) => member[column]));
    return printAll([MEMBER_COLUMNS, ...rows].map((cells) => csvLine(cells).trimEnd()));
  }
  await printList(members, flags, {
    columns: {
      USER: (it) => it.user,
      ADDRESS: (it) => it.address,
      WAVE: (it) => it.wave,
      STATE: (it) => it.state,
      DEADLINE: (it) => localTime(it.deadline).slice(0, 16),
      NOTE: (it) => it.problem,
    },
    none: "There are no such people in this roll-out.",
  });
}

async function preview(operator: Operator, name: string, { language }: { language?: string }): Promise<void> {
  const { subject, body } = await operator.perform(previewInvitation, { name, language });
  print(`Subject: ${subject}`, "", ...body.split("\n"));
}

export function defineRolloutReports(rollout: Command): void {
  const command = (usage: string, description: string): Command =>
    rollout.command(usage).description(description);
  command("preview <name>", "show the invitation")
    .option("--language <code>", LANGUAGES.join(" or "))
    .action(operatorAction(preview));
  command("list", "list the roll-outs").addOption(jsonOption()).action(operatorAction(list));
  command("show <name>", "show its settings, and the progress of each wave")
    .addOption(jsonOption())
    .action(operatorAction(show));
  command("users <name>", "list its people, with the progress of each")
    .addOption(new Option("--state <state>", "only those in this state").choices(MEMBER_STATES))
    .option("--wave <wave>", "only this wave")
    .option("--user <pattern>", "only this name; * is a wildcard")
    .addOption(new Option("--csv", "print CSV").conflicts("json"))
    .addOption(jsonOption())
    .action(operatorAction(users));
}
