// The configuration as reStructuredText. Each kind names what it shows, so a new secret cannot slip in.
import { X509Certificate } from "node:crypto";
import { adminNames } from "../../access/index.js";
import { noInput, operation } from "../../access/operations/operation.js";
import { mergeCriteria } from "../../policy/index.js";
import type { Definition, DefinitionKind, Definitions } from "../store.js";
import { CONFIG_RIGHTS } from "./actions.js";
import { ALL_SETTINGS } from "./settings.js";
import { censorSettings } from "./typed-settings.js";

type Fields = Readonly<Record<string, unknown>>;
type Chapter<K extends DefinitionKind> = readonly [
  title: string,
  pickFields: (definition: Definition<K>) => Fields,
];

const fieldPicker =
  <Body>(...names: (keyof Body & string)[]) =>
  (body: Body): Fields =>
    Object.fromEntries(names.map((name) => [name, body[name]]));

const resolverFields = (it: Definition<"resolver">): Fields => ({ type: it.type, ...censorSettings(it) });

/** An option such as a URL may have a key in it. */
const optionNames = (it: { options: Fields; sealedOptions: Fields }): string[] =>
  Object.keys({ ...it.options, ...it.sealedOptions });

const CHAPTERS: { readonly [K in DefinitionKind]?: Chapter<K> } = {
  realm: [
    "Realms",
    ({ isDefault, resolvers }) => ({ isDefault, resolvers: resolvers.map(({ name }) => name) }),
  ],
  resolver: ["Resolvers", resolverFields],
  policy: [
    "Policies",
    (it) => {
      const { scope, action, active, priority, check_all_resolvers, description } = it;
      const matching = {
        ...mergeCriteria({}, it),
        check_all_resolvers,
        ...(it.user_case_insensitive && { user_case_insensitive: true }),
      };
      return { scope, action, active, priority, ...matching, description };
    },
  ],
  event_handler: [
    "Event handlers",
    ({ title, events, position = "post", handler, action, active, conditions, ...it }) => ({
      ...{ title, events, position, handler, action, active, conditions },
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
  radius_server: ["RADIUS servers", fieldPicker("host", "port", "description")],
  smtp_server: ["SMTP servers", fieldPicker("host", "port", "security", "sender", "description")],
  sms_gateway: ["SMS gateways", (it) => ({ provider: it.provider, options: optionNames(it) })],
  privacyidea_server: ["Other privacyIDEA servers", fieldPicker("url", "verifiesCertificate", "description")],
};

function formatValue(value: unknown): string {
  if (Array.isArray(value)) return value.map(formatValue).join(", ");
  return typeof value === "string"
    ? value
    : value === null || value === undefined
      ? ""
      : JSON.stringify(value);
}

/** On one line, and with nothing that would be read as markup. */
const escapeText = (text: string): string =>
  text
    .replace(/[\p{C}\s]+/gu, " ")
    .trim()
    .replace(/[\\`*|]|_(?!\w)|:(?=:|\s|$)|^[^\p{L}\d]/gu, "\\$&");

const heading = (text: string, mark: string): string[] => [
  escapeText(text),
  mark.repeat(escapeText(text).length),
  "",
];

function fieldList(fields: Fields): string[] {
  const given = Object.entries(fields).filter(([, value]) => formatValue(value) !== "");
  return [...given.map(([name, value]) => `:${escapeText(name)}: ${escapeText(formatValue(value))}`), ""];
}

// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- it ties the chapter to its definitions
function formatChapter<K extends DefinitionKind>(kind: K, definitions: Definitions): string[] {
  const chapter: Chapter<K> | undefined = CHAPTERS[kind];
  const all: Definition<K>[] = [...definitions[kind].values()];
  if (!chapter || all.length === 0) return [];
  const [title, pickFields] = chapter;
  return [
    ...heading(title, "-"),
    ...all.flatMap((it) => [...heading(it.name, "~"), ...fieldList(pickFields(it))]),
  ];
}

export const documentSystem = operation(
  { event: "system_documentation", right: CONFIG_RIGHTS.document },
  noInput,
  async (call): Promise<string> => {
    call.authorize();
    const { definitions, settings } = call.configuration;
    const admins = await adminNames(call.services.database);
    const unencrypted = ALL_SETTINGS.filter(({ key }) => !definitions.setting.get(key)?.isSealed);
    return [
      ...heading("Watchword configuration", "="),
      ...fieldList({
        Written: new Date(call.now).toISOString(),
        "Local admins": admins,
        "Admin realms": call.services.adminRealms,
      }),
      ...heading("Settings", "-"),
      ...fieldList(
        Object.fromEntries(
          unencrypted.map((it) => [it.key, definitions.setting.get(it.key)?.value ?? settings.get(it)]),
        ),
      ),
      ...(Object.keys(CHAPTERS) as DefinitionKind[]).flatMap((kind) => formatChapter(kind, definitions)),
    ].join("\n");
  },
);
