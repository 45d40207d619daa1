import { readFileKeyValues, renewCertificate, setFileKeys } from "../../admin/config/keys.js";
import { reloadDaemon, restartDaemon } from "../../admin/daemon-commands.js";
import { LOG_LEVELS } from "../../daemon/config/schema.js";
import { reportConfigEdit } from "../dialogs/config-edit.js";
import { eapProfilesDialog, enableEapDialog } from "../dialogs/eap.js";
import type { Screen, Session } from "../screen.js";
import type { FieldSpec } from "../widgets/field.js";
import { form } from "../widgets/form.js";
import { listScreen } from "../widgets/list-screen.js";
import { confirm } from "../widgets/question.js";

/** By key of watchword.toml, and undefined where the file leaves it out. */
type Values = Readonly<Partial<Record<string, string>>>;

interface Setting {
  readonly name: string;
  readonly about: string;
  /** By key. The `value` of a choice is its default. */
  readonly fields: Readonly<Record<string, FieldSpec>>;
  readonly needsRestart?: boolean;
  text(values: Values): string;
}

const EAP: Setting = {
  name: "EAP",
  about: "For Wi-Fi. Watchword can make the certificate (c), and write the profiles for devices (p).",
  fields: {
    "radius.eap.certificate": { label: "Certificate", help: "A PEM file. Left empty, EAP is off." },
    "radius.eap.key": { label: "Key" },
    "radius.eap.client_ca": {
      label: "Users' CAs",
      errorPattern: /client_ca/,
      help: "For EAP-TLS: a PEM file of the CAs whose certificates may log in. See docs/eap-tls.md.",
    },
    "radius.eap.client_crl": { label: "Their CRLs", help: "Needed for a CA that is not Watchword's own." },
    "radius.eap.user_from": {
      label: "User's name in",
      errorPattern: /user_from/,
      help: "upn, email or cn. Needed for a CA that is not Watchword's own.",
    },
  },
  text: (it) => it["radius.eap.certificate"] ?? "off",
};

const SETTINGS: readonly Setting[] = [
  {
    name: "RADIUS listeners",
    about:
      "Where devices reach Watchword, such as 192.0.2.10:1812, or *:1812 for every address of this host.",
    fields: {
      "radius.listen": {
        label: "Addresses",
        errorPattern: /listen/,
        help: "With commas between them. Left empty, RADIUS is off.",
      },
    },
    needsRestart: true,
    text: (it) => it["radius.listen"] ?? "off",
  },
  {
    name: "HTTP listener",
    about: "Where applications and admins reach the HTTP API, such as *:8443.",
    fields: {
      "http.listen": { label: "Address", errorPattern: /listen/, help: "Left empty, HTTP is off." },
      "http.tls": {
        label: "HTTPS",
        choices: { true: "yes", false: "no" },
        value: "true",
        help: "Choose no only behind a proxy that encrypts.",
      },
    },
    needsRestart: true,
    text: (it) =>
      it["http.listen"] ? `${it["http.tls"] === "false" ? "http" : "https"}://${it["http.listen"]}` : "off",
  },
  {
    name: "HTTPS certificate",
    about: "PEM files that the daemon can read. Without them, it uses a self-signed certificate.",
    fields: { "http.certificate": { label: "Certificate" }, "http.key": { label: "Key" } },
    text: (it) => it["http.certificate"] ?? "self-signed",
  },
  {
    name: "Listener for phones",
    about:
      "Where phones approve logins, such as *:8444. It serves nothing else, so it may face the internet.",
    fields: {
      "phones.listen": { label: "Address", errorPattern: /phones\.listen/, help: "Left empty, it is off." },
      "phones.public_url": {
        label: "Public URL",
        errorPattern: /public_url/,
        help: "Such as https://approve.example.com. Phones keep it, so choose one that will last.",
      },
      "phones.tls": {
        label: "HTTPS",
        choices: { true: "yes", false: "no" },
        value: "true",
        help: "Choose no only behind a proxy that encrypts.",
      },
      "phones.certificate": { label: "Certificate", help: "A PEM file, from a CA that phones trust." },
      "phones.key": { label: "Key" },
    },
    needsRestart: true,
    text: (it) =>
      it["phones.listen"] ? `${it["phones.listen"]} as ${it["phones.public_url"] ?? ""}` : "off",
  },
  EAP,
  {
    name: "Admin realms",
    about: "Every user of these realms may log in to the HTTP API as an admin.",
    fields: { admin_realms: { label: "Realms", help: "With commas between them." } },
    text: (it) => it.admin_realms ?? "none",
  },
  {
    name: "Address in links",
    about:
      "Where users reach the browser pages, such as https://2fa.example.com. Mailed links begin with it.",
    fields: { "http.public_url": { label: "Address", errorPattern: /public_url/ } },
    text: (it) => it["http.public_url"] ?? "none",
  },
  {
    name: "Audit feed",
    about: "Sends the whole audit log, and then each new row, as syslog to a SIEM.",
    fields: {
      "audit.forward.url": {
        label: "Collector",
        errorPattern: /forward\.url/,
        help: "Such as tls://siem.example.com:6514. With every field empty, the feed is off.",
      },
      "audit.forward.format": { label: "Format", help: "json or cef. Left empty, it is json." },
      "audit.forward.ca_file": {
        label: "CA file",
        help: "For TLS. Left empty, the system's CAs are trusted.",
      },
    },
    text: (it) => it["audit.forward.url"] ?? "off",
  },
  {
    name: "Log level",
    about: "How much the daemon logs. The audit log always has every login.",
    fields: { "log.level": { label: "Level", choices: LOG_LEVELS, value: "info" } },
    text: (it) => it["log.level"] ?? "info",
  },
];

async function edit({ ui, operator }: Session, setting: Setting): Promise<string> {
  const stored = readFileKeyValues(operator);
  const before = (key: string): string => stored[key] ?? setting.fields[key]?.value ?? "";
  const edited = await form(ui, {
    title: setting.name,
    intro: [
      setting.about,
      ...(setting.needsRestart ? ["A change restarts the daemon, which takes a moment."] : []),
    ],
    fields: Object.fromEntries(
      Object.entries(setting.fields).map(([key, field]) => [key, { ...field, value: before(key) }]),
    ),
    async submit(given) {
      const changed = Object.entries(given).filter(([key, value]) => value !== before(key));
      if (changed.length === 0) return undefined;
      if (setting.needsRestart && changed.some(([key, value]) => key.endsWith(".listen") && value === "")) {
        await confirm(ui, setting.name, "Close it? Nobody can log in that way then.");
      }
      const typed = Object.fromEntries(changed.map(([key, value]) => [key, value || undefined]));
      return setFileKeys(operator, typed, { restart: setting.needsRestart });
    },
  });
  return edited ? reportConfigEdit(ui, edited) : "Nothing was changed.";
}

async function newCertificate({ ui, operator }: Session): Promise<string> {
  await confirm(
    ui,
    "New certificate",
    "Serve HTTPS with a new self-signed certificate? Whoever trusts the old one must be given the new one.",
  );
  return reportConfigEdit(ui, await renewCertificate(operator));
}

async function reload({ operator }: Session): Promise<string> {
  return (await reloadDaemon(operator)).needsRestart ? "Reloaded. Some changes need a restart." : "Reloaded.";
}

async function restart({ ui, operator }: Session): Promise<string> {
  await confirm(
    ui,
    "Restart",
    "Restart the daemon? Logins under way are answered first, and devices repeat the others.",
  );
  await restartDaemon(operator);
  return "Restarted.";
}

export const settingsScreen = (session: Session): Screen =>
  listScreen<{ setting: Setting; text: string }>(session, {
    commands: "watchword config, watchword reload, watchword restart",
    refreshSeconds: 3,
    title: () => "Settings",
    load() {
      const values = readFileKeyValues(session.operator);
      return Promise.resolve({ items: SETTINGS.map((setting) => ({ setting, text: setting.text(values) })) });
    },
    getKey: (it) => it.setting.name,
    columns: { SETTING: (it) => it.setting.name, VALUE: (it) => it.text },
    empty: "",
    details: ({ setting }) => [
      setting.about,
      "",
      `In watchword.toml: ${Object.keys(setting.fields).join(", ")}`,
    ],
    itemActions: ({ setting }) => [
      session.action("enter", "change", () => edit(session, setting)),
      session.action("c", "new certificate", () =>
        (setting === EAP ? enableEapDialog : newCertificate)(session),
      ),
      ...(setting === EAP ? [session.action("p", "profiles", () => eapProfilesDialog(session))] : []),
      session.action("l", "reload", () => reload(session)),
      session.action("r", "restart", () => restart(session)),
    ],
  });
