// What each command on a token asks first.
import { api, path } from "../../frame/api.js";
import { formatTime } from "../../frame/texts.js";
import { Copyable } from "../../widgets/copyable.js";
import { openDialog, openForm } from "../../widgets/dialog.js";
import { asList, asText, type FieldSchema, type Values } from "../../widgets/schema.js";
import { Notice } from "../../widgets/states.js";
import { toast } from "../../widgets/toast.js";
import type { AdminContext } from "../admin-context.js";
import { t as common } from "../desk.texts.js";
import { pinFields, toLocalTime, withZone } from "../fields.js";
import { TokenLink } from "../links.js";
import { UserSuggestions } from "../suggestions.js";
import { t } from "./commands.texts.js";
import type { TokenPageModel } from "./page-model.js";
import { loadToken } from "./serials.js";
import { t as tokens } from "./tokens.texts.js";

export function setPin(model: TokenPageModel): void {
  const when = ({ none }: Values): boolean => none !== true;
  const properties = {
    ...pinFields(model.admin, model.token.tokentype, { when }),
    none: { title: t.noPin, type: "boolean", when: () => !model.has("pin_alone") },
  } as const;
  openForm({
    title: t.setPin,
    schema: { properties, required: ["pin", "pinAgain"] },
    submit: ({ pin = "" }) => model.change("setpin", { otppin: pin }, t.pinSet),
  });
}

/** A dialog with one field that must be filled. */
export function askFor(title: string, field: FieldSchema, submit: (text: string) => unknown): void {
  openForm({
    title,
    action: title,
    schema: { properties: { answer: field }, required: ["answer"] },
    submit: ({ answer }) => submit(asText(answer).trim()),
  });
}

export async function replaceLost({ admin, token, reload }: TokenPageModel): Promise<void> {
  const { serial, password, end_date } = await api.post<Record<"serial" | "password" | "end_date", string>>(
    path`/token/lost/${token.serial}`,
  );
  reload();
  openDialog(t.standIn, () => (
    <>
      <p>{t.standInText(formatTime(end_date))}</p>
      <Copyable label={t.standIn} value={password} />
      <Notice tone="warning">{common.once}</Notice>
      <TokenLink admin={admin} serial={serial} />
    </>
  ));
}

export async function showFutureCodes({ token }: TokenPageModel, count: string): Promise<void> {
  const codes = await api.get<{ otp: string; time?: string }[]>(path`/token/otp/${token.serial}`, { count });
  openDialog(token.serial, () => (
    <ol class="codes">
      {codes.map(({ otp, time }) => (
        <li>
          <code>{otp}</code> {time && <small>{formatTime(time, "medium")}</small>}
        </li>
      ))}
    </ol>
  ));
}

/** Warns if that leaves the token without a PIN. */
export async function assignToken(admin: AdminContext, serial: string, to: Values): Promise<void> {
  await api.post("/token/assign", { ...to, serial });
  const mayCheck = !to.pin && admin.may("tokenlist", [asText(to.realm)]);
  // The token is assigned, whether or not this look at it works.
  const token = mayCheck ? await loadToken(serial, { check_pin: true }).catch(() => undefined) : undefined;
  if (token?.has_pin === false && admin.type(token.tokentype)?.traits.includes("logins"))
    toast(t.assignedWithoutPin, "bad");
  else toast(t.assigned);
}

export function assign(model: TokenPageModel): void {
  const { admin, token } = model;
  const realms = admin.realmsWith("assign");
  openForm({
    title: t.assign,
    text: token.has_pin === false && model.has("logins") && t.hasNoPin,
    schema: {
      properties: {
        user: { title: common.user },
        realm: { title: common.realm, enum: realms },
        ...pinFields(admin, token.tokentype, { placeholder: token.has_pin ? t.keepsPin : undefined }),
      },
      required: ["user", "realm", "pinAgain"],
    },
    initial: { realm: realms.find((realm) => token.realms.includes(realm)) ?? realms[0] },
    children: <UserSuggestions admin={admin} />,
    submit: (values) => assignToken(admin, token.serial, admin.withTypedRealm(values)).then(model.reload),
  });
}

export function setRealms(model: TokenPageModel): void {
  const { serial, realms } = model.token;
  const field = {
    title: tokens.realms,
    type: "array",
    items: { enum: model.admin.realmsWith("tokenrealms") },
  } as const;
  openForm({
    title: t.realms,
    schema: { properties: { realms: field } },
    initial: { realms },
    submit: (values) =>
      model.finish(api.post(path`/token/realm/${serial}`, { realms: asList(values.realms) })),
  });
}

export async function setGroups(model: TokenPageModel): Promise<void> {
  const { serial, tokengroup: groups } = model.token;
  const defined = Object.keys(await api.get<object>("/tokengroup/"));
  if (defined.length === 0) throw new Error(t.noGroups);
  openForm({
    title: t.groups,
    schema: {
      properties: { groups: { title: tokens.tokenGroups, type: "array", items: { enum: defined } } },
    },
    initial: { groups },
    submit: (values) =>
      model.finish(api.post(path`/token/group/${serial}`, { groups: asList(values.groups) })),
  });
}

export function describe(model: TokenPageModel): void {
  openForm({
    title: t.describe,
    schema: {
      properties: {
        description: { title: common.description, default: model.token.description, maxLength: 200 },
      },
    },
    submit: (values) => model.change(model.may("setdescription") ? "description" : "set", values),
  });
}

const inLocalTime = (time: string | undefined): string => (time ? toLocalTime(time) : "");

export function setLimits(model: TokenPageModel): void {
  const { maxfail, count_window, sync_window, info } = model.token;
  const time = { format: "date-time" } as const;
  const count = { type: "integer", minimum: 1 } as const;
  const window = { ...count, when: () => model.has("codes"), isAdvanced: true };
  const fields: Record<keyof typeof t.fields, [FieldSchema, string | number | undefined]> = {
    validity_period_start: [time, inLocalTime(info.validity_period_start)],
    validity_period_end: [time, inLocalTime(info.validity_period_end)],
    max_failcount: [count, maxfail],
    count_auth_max: [{ ...count, placeholder: t.noLimit }, info.count_auth_max],
    count_auth_success_max: [{ ...count, placeholder: t.noLimit }, info.count_auth_success_max],
    count_window: [window, count_window],
    sync_window: [window, sync_window],
  };
  const names = Object.keys(fields) as (keyof typeof fields)[];
  openForm({
    title: t.limits,
    schema: {
      properties: Object.fromEntries(
        names.map((name) => [name, { ...fields[name][0], title: t.fields[name] }]),
      ),
      required: ["max_failcount", "count_window", "sync_window"],
    },
    initial: Object.fromEntries(names.map((name) => [name, fields[name][1]])),
    async submit(values) {
      // Only what was changed: the form has times to the minute, and another admin may have changed the rest.
      const changes = names
        .filter((name) => name in values && asText(values[name]) !== asText(fields[name][1]))
        .map(
          (name) => [name, fields[name][0] === time ? withZone(values[name]) : Number(values[name])] as const,
        );
      if (changes.length > 0) await model.change("set", Object.fromEntries(changes));
    },
  });
}
