// The settings as privacyIDEA's API has them: text under a key, where a script may keep keys of its own too.
import { z } from "#zod";
import { OperationBatch } from "../../access/operations/batch.js";
import type { OperationCall } from "../../access/operations/call.js";
import { noInput, operation } from "../../access/operations/operation.js";
import { Fault, withLocation } from "../../base/fault.js";
import { choiceField, integerField, parseFields, textField } from "../../base/fields.js";
import { Secret } from "../../base/secret.js";
import { suggestName } from "../../base/suggest.js";
import { encryptText, type SecurityModule } from "../../crypto/index.js";
import { refusePinnedUrl } from "../../delivery/index.js";
import { refuseUnknownSender } from "../../delivery/operations/senders.js";
import { TOKEN_TYPES, type TokenTypeConfigKeys } from "../../tokens/index.js";
import { secretSettingAssociatedData } from "../secret-settings.js";
import { type DefinitionBodies, deleteDefinition, writeDefinition } from "../store.js";
import { CONFIG_RIGHTS } from "./actions.js";
import { INLINE_SERVER_NAME } from "./inline-gateway.js";
import { isInlineKey, readInlineSettings, writeInlineSettings } from "./inline-servers.js";
import { ALL_SETTINGS, lookUpSetting } from "./settings.js";
import { CENSORED } from "./typed-settings.js";

const MAX_KEYS = 1000;
const SECRET_KEY_PATTERN = /password|secret|apiid|providerConfig/i;

const READ_CONFIG = { admin: CONFIG_RIGHTS.read, user: "none" } as const;

const keyField = z
  .string()
  .regex(/^\w[\w.-]{0,254}$/, "may have up to 255 letters, digits, '_', '.' and '-'");

const entry = z.object({
  key: keyField,
  value: z.preprocess(
    (value) => (typeof value === "boolean" ? formatValue(value) : value),
    textField(10_000),
  ),
  /** Users may read a key of the type `public`. */
  type: textField(50).optional(),
});

function formatValue(value: unknown): string {
  return typeof value === "boolean" ? (value ? "True" : "False") : String(value);
}

export const findTokenTypeKey = (key: string): TokenTypeConfigKeys | undefined =>
  TOKEN_TYPES.flatMap(({ ownKeys = [] }) => ownKeys).find(({ pattern }) => pattern.test(key));

export async function encryptSetting(
  keys: SecurityModule,
  key: string,
  value: string,
): Promise<DefinitionBodies["setting"]> {
  return {
    value: await encryptText(keys, new Secret(value), secretSettingAssociatedData(key)),
    isSealed: true,
    isPublic: false,
  };
}

/** Undefined puts a setting back to its default. */
async function buildSettingBody(
  call: OperationCall,
  { key, value, type }: z.output<typeof entry>,
): Promise<DefinitionBodies["setting"] | undefined> {
  const stored = call.configuration.definitions.setting.get(key);
  if (value === CENSORED && (stored?.isSealed ?? findTokenTypeKey(key)?.isSecret)) return stored;
  if (findTokenTypeKey(key)?.isSecret) {
    if (value === "") return undefined;
    return encryptSetting(call.services.keys, key, value);
  }
  if (stored?.isSealed)
    throw new Fault("invalid_input", `${key}: is kept by Watchword, and can only be deleted`);
  const known = lookUpSetting(key);
  const isPublic = type === undefined ? undefined : type === "public";
  if (known)
    return value === ""
      ? undefined
      : { value: String(withLocation(key, () => parseFields(known.field, value))), isPublic };
  if (value !== "" && (type === "password" || SECRET_KEY_PATTERN.test(key))) {
    throw new Fault("invalid_input", `${key}: is no setting, and a secret that nothing uses is not kept`);
  }
  return { value, isPublic };
}

function warningFor(key: string): string[] {
  if (lookUpSetting(key) ?? findTokenTypeKey(key)) return [];
  const nearest = suggestName(
    key,
    ALL_SETTINGS.map((each) => each.key),
  );
  return [`'${key}' is kept, but is no setting and has no effect${nearest ? `; ${nearest}` : ""}`];
}

/** All or nothing. */
export const writeSystemConfig = operation(
  { event: "system_set", right: CONFIG_RIGHTS.write },
  z.object({ entries: z.array(z.unknown()).min(1, "name at least one key") }),
  async (call, input) => {
    call.authorize();
    const entries = input.entries.map((each) => parseFields(entry, each));
    const inline = Object.fromEntries(
      entries.filter(({ key }) => isInlineKey(key)).map(({ key, value }) => [key, value]),
    );
    const changes = await Promise.all(
      entries
        .filter(({ key }) => !isInlineKey(key))
        .map(async (given) => ({
          key: given.key,
          name: lookUpSetting(given.key)?.key ?? given.key,
          body: await buildSettingBody(call, given),
        })),
    );
    // Only a setting's value is known to be no secret.
    const noted = changes.map(({ name, body }) =>
      lookUpSetting(name) ? `${name}=${body?.value ?? ""}` : name,
    );
    call.note({ detail: [...noted, ...Object.keys(inline)].join(", ") });
    return call.redefine(async (transaction, latest) => {
      const { setting: stored } = latest;
      if (new Set([...stored.keys(), ...changes.map(({ name }) => name)]).size > MAX_KEYS) {
        throw new Fault("invalid_input", `there may be ${MAX_KEYS} keys at most`);
      }
      for (const { name, body } of changes) {
        refuseUnknownSender(latest, name, body?.value ?? "");
        refusePinnedUrl(call.services, name, body?.value ?? "");
        if (!body) await deleteDefinition(transaction, "setting", name);
        else
          await writeDefinition(transaction, "setting", name, {
            ...body,
            isPublic: body.isPublic ?? stored.get(name)?.isPublic,
          });
      }
      if (Object.keys(inline).length > 0)
        await writeInlineSettings(call, new OperationBatch(call, transaction, call.services), inline);
      const known = new Set([...stored.keys(), ...Object.keys(readInlineSettings(latest))]);
      return {
        outcomes: Object.fromEntries(
          entries.map(({ key }) => [key, known.has(lookUpSetting(key)?.key ?? key) ? "update" : "insert"]),
        ),
        warnings: changes.flatMap(({ key }) => warningFor(key)),
      };
    });
  },
);

/** Every setting that has a value, defaults included, and the scripts' own keys. */
export const readSystemConfig = operation({ right: READ_CONFIG }, noInput, (call): Map<string, string> => {
  call.authorize();
  const { settings, definitions } = call.configuration;
  const all = new Map(
    [...definitions.setting].map(([key, { value, isSealed }]) => [key, isSealed ? CENSORED : value]),
  );
  for (const [key, value] of Object.entries(readInlineSettings(definitions))) all.set(key, value);
  for (const each of ALL_SETTINGS) {
    const value = settings.get(each) ?? undefined;
    if (value !== undefined) all.set(each.key, formatValue(value));
  }
  const isPublic = (key: string): boolean =>
    definitions.setting.get(key)?.isPublic ?? /^(totp|question)\./.test(key);
  return call.self ? new Map([...all].filter(([key]) => isPublic(key))) : all;
});

export const deleteSystemConfig = operation(
  { event: "system_delete", right: CONFIG_RIGHTS.delete },
  z.object({ key: keyField }),
  (call, { key }) => {
    call.note({ detail: key });
    call.authorize();
    if (isInlineKey(key))
      throw new Fault(
        "invalid_input",
        `${key} belongs to the server or gateway '${INLINE_SERVER_NAME}'; change or delete that`,
      );
    const known = lookUpSetting(key);
    return call.redefine(async (transaction, latest) => {
      if (!known && !latest.setting.has(key)) throw new Fault("not_found", `there is no key '${key}'`);
      await deleteDefinition(transaction, "setting", known?.key ?? key);
      return true;
    });
  },
);

const randomInput = z.object({
  len: integerField(1, 4096).default(20),
  encode: choiceField(["hex", "b64"]).default("hex"),
});

export const generateRandom = operation(
  { right: CONFIG_RIGHTS.getRandom },
  randomInput,
  (call, { len, encode }) => {
    call.note({ detail: `${len} bytes` });
    call.authorize();
    return call.services.random(len).toString(encode === "hex" ? "hex" : "base64");
  },
);
