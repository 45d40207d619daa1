import { api, call, type Method, type Parameters, path } from "../../frame/api.js";
import { go } from "../../frame/router.js";
import { capitalize } from "../../frame/server-messages.js";
import { openDialog, openForm } from "../../widgets/dialog.js";
import { asText, type Schema, type Values } from "../../widgets/schema.js";
import { Notice } from "../../widgets/states.js";
import { toast } from "../../widgets/toast.js";
import type { AdminContext } from "../admin-context.js";
import { t as common } from "../desk.texts.js";
import { linkTypes } from "../enroll/links.js";
import { toLocalTime } from "../fields.js";
import { describePassthru, type Rollout, rolloutPage, rolloutRoute, type Wave } from "./record.js";
import { t } from "./rollouts.texts.js";

/** Sends a change, and shows its warnings. */
export async function change(method: Method, route: string, parameters?: Parameters): Promise<void> {
  const { detail } = await call<true, { warnings?: string[] } | undefined>(method, route, parameters);
  const { warnings = [] } = detail ?? {};
  if (warnings.length === 0) {
    toast(common.saved);
    return;
  }
  openDialog(t.warnings, () =>
    warnings.map((warning) => (
      <Notice key={warning} tone="warning">
        <p>{capitalize(warning)}</p>
      </Notice>
    )),
  );
}

export const fromLocalTime = (value: Values[string]): string | undefined =>
  asText(value) === "" ? undefined : new Date(asText(value)).toISOString();

async function settingFields(admin: AdminContext, realms: readonly string[]): Promise<Schema["properties"]> {
  const servers = admin.may("radiusserver_read") ? Object.keys(await api.get<object>("/radiusserver/")) : [];
  const [ways, types] = [["userstore", ...servers, "none"], linkTypes(admin, realms)];
  const ownText = { format: "multiline", maxLength: 4000 } as const;
  return {
    company: { title: t.company, maxLength: 100 },
    help_desk: { title: t.helpDesk, description: t.helpDeskHint, maxLength: 100 },
    text: { title: t.text, ...ownText },
    type: {
      title: common.type,
      enum: types,
      labels: Object.fromEntries(types.map((type) => [type, admin.typeTitle(type)])),
      default: types.includes("totp") ? "totp" : types[0],
    },
    passthru: {
      title: t.passthru,
      enum: ways,
      labels: Object.fromEntries(ways.map((way) => [way, describePassthru(way)])),
      default: "userstore",
    },
    exempt_groups: { title: t.exempt, description: t.exemptHint, type: "array" },
    en: { title: t.textIn.en, ...ownText, isAdvanced: true },
    de: { title: t.textIn.de, ...ownText, isAdvanced: true },
    reminders: { title: t.reminders, description: t.remindersHint, default: "7, 2", isAdvanced: true },
    mails_per_minute: {
      title: t.pace,
      type: "integer",
      minimum: 1,
      maximum: 6000,
      default: 30,
      isAdvanced: true,
    },
  };
}

const toSettings = ({ text, en, de, ...values }: Values): Parameters => ({
  ...values,
  texts: { default: text, en, de },
});

export async function addRollout(admin: AdminContext): Promise<void> {
  const realms = admin.realmsWith("rolloutwrite");
  const properties = {
    name: { title: t.name },
    realm: { title: common.realm, enum: realms, default: realms[0] },
    ...(await settingFields(admin, realms)),
  };
  openForm({
    title: t.add,
    schema: { properties, required: ["name"] },
    async submit({ name, ...values }) {
      await api.post(rolloutRoute(asText(name).trim()), toSettings(values));
      go(rolloutPage(asText(name).trim()));
    },
  });
}

export async function editRollout(admin: AdminContext, rollout: Rollout, reload: () => void): Promise<void> {
  const { company, help_desk, type, passthru, exempt_groups, mails_per_minute, texts } = rollout;
  openForm({
    title: t.settings,
    schema: { properties: await settingFields(admin, [rollout.realm]) },
    initial: {
      ...{ company, help_desk, type, passthru, exempt_groups, mails_per_minute },
      ...{ text: texts.default, en: texts.en, de: texts.de, reminders: rollout.reminders.join(", ") },
    },
    submit: (values) => change("PUT", rolloutRoute(rollout.name), toSettings(values)).then(reload),
  });
}

export const waveRoute = (rollout: Rollout, wave: string): string =>
  path`/rollout/${rollout.name}/wave/${wave}`;

/** Adds a wave, or changes `old`. */
export function editWave(rollout: Rollout, old: Wave | undefined, reload: () => void): void {
  const initial = old && {
    who: old.who,
    group: old.group ?? "",
    begins: toLocalTime(old.begins),
    deadline: toLocalTime(old.deadline),
  };
  const isList = ({ who }: Values): boolean => who === "list";
  openForm({
    title: old ? `${t.wave} ${old.name}` : t.addWave,
    initial,
    schema: {
      properties: {
        wave: { title: t.name, when: () => !old },
        who: { title: t.who, enum: Object.keys(t.kinds), labels: t.kinds, default: "group" },
        group: { title: t.group, when: ({ who }) => who === "group" },
        list: { title: t.file, description: t.fileHint, format: "binary", when: isList },
        skip_unknown: { title: t.skipUnknown, type: "boolean", when: isList },
        begins: { title: t.begins, description: t.beginsHint, format: "date-time" },
        deadline: { title: t.deadline, format: "date-time" },
      },
      required: ["wave", "group", "deadline", ...(old?.who === "list" ? [] : ["list"])],
    },
    submit: ({ wave, who, begins, deadline, ...people }) =>
      change(old ? "PUT" : "POST", waveRoute(rollout, old?.name ?? asText(wave).trim()), {
        ...people,
        everyone: who === "realm",
        begins: begins === initial?.begins ? undefined : (fromLocalTime(begins) ?? "now"),
        deadline: deadline === initial?.deadline ? undefined : fromLocalTime(deadline),
      }).then(reload),
  });
}

export async function showInvitation({ name }: Rollout): Promise<void> {
  const { subject, body } = await api.get<{ subject: string; body: string }>(`${rolloutRoute(name)}/preview`);
  openDialog(subject, () =>
    body.split(/\n+/).map((paragraph, index) => (
      <p key={index} class="long">
        {paragraph}
      </p>
    )),
  );
}
