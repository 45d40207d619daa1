// The configuration as reStructuredText. Each kind names what it shows, so a new secret cannot slip in.
import { X509Certificate } from "node:crypto";
import { HOUSEKEEPING_RIGHTS } from "../../policy/machine-actions.js";
import type { Definition, Definitions, Kind } from "../../store/definitions.js";
import { build } from "../../store/sql.js";
import { noInput, operation } from "../operation.js";
import { ALL_SETTINGS } from "../settings.js";
import { censoredSettings } from "../typed-settings.js";

type Fields = Readonly<Record<string, unknown>>;
type Chapter<K extends Kind> = readonly [title: string, fieldsOf: (definition: Definition<K>) => Fields];

const picking =
  <Body>(...names: (keyof Body & string)[]) =>
  (body: Body): Fields =>
    Object.fromEntries(names.map((name) => [name, body[name]]));

const resolverFields = (it: Definition<"resolver">): Fields => ({ type: it.type, ...censoredSettings(it) });

/** An option such as a URL may have a key in it. */
const optionNames = (it: { options: Fields; sealedOptions: Fields }): string[] =>
  Object.keys({ ...it.options, ...it.sealedOptions });

const CHAPTERS: { readonly [K in Kind]?: Chapter<K> } = {
  realm: [
    "Realms",
    ({ isDefault, resolvers }) => ({ isDefault, resolvers: resolvers.map(({ name }) => name) }),
  ],
  resolver: ["Resolvers", resolverFields],
  policy: [
    "Policies",
    picking(
      ...(["scope", "action", "active", "priority", "realm", "resolver", "user", "client"] as const),
      ...(["adminuser", "adminrealm", "time", "check_all_resolvers", "description"] as const),
    ),
  ],
  event_handler: [
    "Event handlers",
    ({ title, events, handler, action, active, conditions, ...it }) => ({
      ...{ title, events, handler, action, active, conditions },
      options: optionNames(it),
    }),
  ],
  machine_resolver: ["Machine resolvers", resolverFields],
  ca: [
    "CAs",
    ({ certificate, crlDays, overlapDays, crlUrl, issuerUrl, templates }) => {
      const { subject, validTo } = new X509Certificate(certificate);
      return { subject, validTo, crlDays, overlapDays, crlUrl, issuerUrl, templates };
    },
  ],
  radius_server: ["RADIUS servers", picking("host", "port", "description")],
  smtp_server: ["SMTP servers", picking("host", "port", "security", "sender", "description")],
  sms_gateway: ["SMS gateways", (it) => ({ provider: it.provider, options: optionNames(it) })],
  privacyidea_server: ["Other privacyIDEA servers", picking("url", "verifiesCertificate", "description")],
};

function textOf(value: unknown): string {
  if (Array.isArray(value)) return value.map(textOf).join(", ");
  return typeof value === "string"
    ? value
    : value === null || value === undefined
      ? ""
      : JSON.stringify(value);
}

/** On one line, and with nothing that would be read as markup. */
const plain = (text: string): string =>
  text
    .replace(/[\p{C}\s]+/gu, " ")
    .trim()
    .replace(/[\\`*|]|_(?!\w)|:(?=:|\s|$)|^[^\p{L}\d]/gu, "\\$&");

const heading = (text: string, mark: string): string[] => [plain(text), mark.repeat(plain(text).length), ""];

function fieldList(fields: Fields): string[] {
  const given = Object.entries(fields).filter(([, value]) => textOf(value) !== "");
  return [...given.map(([name, value]) => `:${plain(name)}: ${plain(textOf(value))}`), ""];
}

// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- it ties the chapter to its definitions
function chapterOn<K extends Kind>(kind: K, definitions: Definitions): string[] {
  const chapter: Chapter<K> | undefined = CHAPTERS[kind];
  const all: Definition<K>[] = [...definitions[kind].values()];
  if (!chapter || all.length === 0) return [];
  const [title, fieldsOf] = chapter;
  return [
    ...heading(title, "-"),
    ...all.flatMap((it) => [...heading(it.name, "~"), ...fieldList(fieldsOf(it))]),
  ];
}

export const documentSystem = operation("system_documentation", noInput, async (call): Promise<string> => {
  call.require(HOUSEKEEPING_RIGHTS.document);
  const { definitions, settings } = call.configuration;
  const admins = await call.services.database.all(build.selectFrom("admin").select("name").orderBy("name"));
  const open = ALL_SETTINGS.filter(({ key }) => !definitions.setting.get(key)?.isSealed);
  return [
    ...heading("Watchword configuration", "="),
    ...fieldList({
      Written: new Date(call.now).toISOString(),
      "Local admins": admins.map(({ name }) => name),
      "Admin realms": call.services.adminRealms,
    }),
    ...heading("Settings", "-"),
    ...fieldList(
      Object.fromEntries(
        open.map((it) => [it.key, definitions.setting.get(it.key)?.value ?? settings.get(it)]),
      ),
    ),
    ...(Object.keys(CHAPTERS) as Kind[]).flatMap((kind) => chapterOn(kind, definitions)),
  ].join("\n");
});
