import type { OperationInput } from "../../admin/operator.js";
import { readFileUpTo } from "../../engine/base/text-file.js";
import type { RolloutWave } from "../../engine/config/index.js";
import { USERSTORE } from "../../engine/login/index.js";
import { listRadiusServers } from "../../engine/remote/operations/radius-servers.js";
import { NO_PASSTHRU, type Rollout } from "../../engine/rollout/index.js";
import { MAX_LIST_BYTES } from "../../engine/rollout/operations/listed-users.js";
import {
  addRollout,
  addWave,
  changeRollout,
  changeWave,
  ROLLOUT_DEFAULTS,
} from "../../engine/rollout/operations/rollouts.js";
import { APP_TYPES } from "../../engine/tokens/index.js";
import { listRealms } from "../../engine/users/operations/realms.js";
import type { Session } from "../screen.js";
import { formatMinute } from "../text/format.js";
import { form } from "../widgets/form.js";
import { showWarnings } from "../widgets/message.js";

/** Adds a roll-out, or changes `old`. Gives its name. */
export async function rolloutDialog({ ui, operator }: Session, old?: Rollout): Promise<string> {
  const realms = (await operator.perform(listRealms, {})).toSorted(
    (a, b) => Number(b.isDefault) - Number(a.isDefault),
  );
  const servers = (await operator.perform(listRadiusServers, {})).map(
    ({ name }) => [name, `ask ${name}`] as const,
  );
  const now = old ?? ROLLOUT_DEFAULTS;
  // A field holds one line, so a longer text is left to the command.
  const hasShortText = !now.texts.default?.includes("\n");
  const { name, warnings } = await form(ui, {
    title: old ? `Roll-out ${old.name}` : "Add a roll-out",
    fields: {
      name: { label: "Name", isRequired: true, errorPattern: /already/, when: () => !old },
      realm: { label: "Realm", choices: realms.map((realm) => realm.name), when: () => !old },
      company: {
        label: "Company",
        value: now.company,
        help: "It appears in the subject and at the end of each mail.",
      },
      help_desk: {
        label: "Help desk",
        value: now.helpDesk,
        help: "Where people get help, such as a phone number.",
      },
      text: {
        label: "Own text",
        value: now.texts.default,
        help: "A paragraph of your own in each mail.",
        when: () => hasShortText,
      },
      type: { label: "Token", value: now.type, choices: APP_TYPES },
      passthru: {
        label: "Without a token",
        value: now.passthru,
        choices: { [USERSTORE]: "password alone", ...Object.fromEntries(servers), [NO_PASSTHRU]: "no login" },
        help: "Until the deadline. 'watchword radius server add' adds your old RADIUS server.",
      },
      exempt_groups: {
        label: "Exempt groups",
        value: now.exemptGroups.join("; "),
        help: "For service accounts, which need no token and have no deadline. Put ; between groups.",
      },
      reminders: {
        label: "Reminders",
        value: now.reminderDays.join(", "),
        help: "Remind people this many days before the deadline.",
      },
      mails_per_minute: { label: "Mails a minute", value: String(now.mailsPerMinute), isRequired: true },
    },
    submitLabel: "save",
    async submit({ name, realm, text, exempt_groups, ...values }) {
      const settings = {
        ...values,
        exempt_groups: exempt_groups.split(";"),
        texts: hasShortText ? { default: text } : {},
      };
      if (old)
        return {
          name: old.name,
          warnings: await operator.perform(changeRollout, { name: old.name, ...settings }),
        };
      return { name, warnings: await operator.perform(addRollout, { name, realm, ...settings }) };
    },
  });
  await showWarnings(ui, warnings);
  return name;
}

/** Adds a wave to the roll-out called `name`, or changes `old`. */
export async function waveDialog(
  { ui, operator }: Session,
  name: string,
  old?: RolloutWave,
): Promise<string> {
  const shown = old ? { begins: formatMinute(old.begins), deadline: formatMinute(old.deadline) } : undefined;
  const { wave, warnings } = await form(ui, {
    title: old ? `Wave ${old.name}` : `Add a wave to ${name}`,
    fields: {
      wave: {
        label: "Name",
        isRequired: true,
        errorPattern: /already/,
        help: "Such as pilot.",
        when: () => !old,
      },
      who: {
        label: "Who",
        value: old?.who.kind,
        choices: { group: "a group", list: "a list", realm: "everyone" },
      },
      group: {
        label: "Group",
        value: old?.who.kind === "group" ? old.who.group : "",
        isRequired: true,
        when: ({ who }) => who === "group",
      },
      list: {
        label: "File",
        isRequired: old?.who.kind !== "list",
        errorPattern: /list|has no user|line \d|cannot read/,
        help: "One name or mail address a line, or CSV. A new file replaces the list.",
        when: ({ who }) => who === "list",
      },
      begins: {
        label: "Begins",
        value: shown?.begins ?? "now",
        isRequired: true,
        help: "When invitations go out: now, 7d or 2027-03-01.",
      },
      deadline: {
        label: "Deadline",
        value: shown?.deadline ?? "14d",
        isRequired: true,
        help: "2027-03-31, or 14d after the wave begins.",
      },
    },
    submitLabel: "save",
    async submit({ who, group, list, begins, deadline, wave: typed }) {
      const input: OperationInput<typeof addWave> = {
        name,
        wave: old?.name ?? typed,
        everyone: who === "realm",
        group,
        list: list === "" ? undefined : readFileUpTo(list, MAX_LIST_BYTES),
        begins: begins === shown?.begins ? undefined : begins,
        deadline: deadline === shown?.deadline ? undefined : deadline,
      };
      return { wave: input.wave, warnings: await operator.perform(old ? changeWave : addWave, input) };
    },
  });
  await showWarnings(ui, warnings);
  return `Saved the wave ${wave}.`;
}
