// The keys of watchword.toml that commands and screens may change.
import { resolve } from "node:path";
import { z } from "#zod";
import { replaceSelfSigned } from "../../daemon/config/certificate.js";
import { parseConfig, readConfigText } from "../../daemon/config/config.js";
import { configSchema } from "../../daemon/config/schema.js";
import { Fault, withLocation } from "../../engine/base/fault.js";
import { integerField, listField, parseFields, switchField, textField } from "../../engine/base/fields.js";
import { describeUnknownName } from "../../engine/base/suggest.js";
import type { Operator } from "../operator.js";
import { type ConfigEditResult, editConfig, type EditOptions } from "./edit.js";
import { readTomlValue, setValue } from "./toml-edit.js";

const text = textField(4096);
const count = integerField(0, 1_000_000);
const list = listField(100, 4096);
/** As typed, a relative path starts at the working folder; in the file it would start at the installation's. */
const path = text.refine((given) => given !== "", "names no file").transform((given) => resolve(given));

const decimal = z
  .string()
  .regex(/^\d+(\.\d+)?$/, "must be a number")
  .transform(Number);

const PATH_KEY = /\.(certificate|key|logo|style_sheet|file|\w+_(ca|crl|key|file))$/;

/** Documented keys that `config set` leaves alone, and how to change each. */
const REFUSED_KEYS = new Map([
  ["data_dir", "stop the daemon, move the folder's files, and edit watchword.toml"],
  ["database.url", "'watchword node move-database' moves the data too; a password is changed in an editor"],
  ["radius.reply", "'watchword reply add' and 'watchword reply remove' change the rules"],
]);

type JsonSchema = z.core.JSONSchema.JSONSchema;

function chooseReader(key: string, { type, anyOf }: JsonSchema): z.ZodType {
  if (key === "radius.dictionaries") return list.transform((paths) => paths.map((given) => resolve(given)));
  if (type === "array" || anyOf?.some((choice) => choice.type === "array")) return list;
  if (type === "boolean") return switchField;
  if (type === "integer") return count;
  if (type === "number") return decimal;
  return PATH_KEY.test(key) ? path : text;
}

function listReaders({ properties = {} }: JsonSchema, prefix = ""): [string, z.ZodType][] {
  return Object.entries(properties as Record<string, JsonSchema>).flatMap(([name, field]) => {
    const key = prefix + name;
    if (REFUSED_KEYS.has(key)) return [];
    return field.properties ? listReaders(field, `${key}.`) : [[key, chooseReader(key, field)]];
  });
}

/** From typed text to a TOML value, for every key of the configuration's schema. That schema then checks the value. */
const READERS = new Map(listReaders(z.toJSONSchema(configSchema, { io: "input", unrepresentable: "any" })));

export const FILE_KEYS = [...READERS.keys()];

/** Also true of a misspelt key in one of the file's tables, which then gets the right suggestion. */
export const isFileKey = (key: string): boolean => Object.hasOwn(configSchema.shape, key.split(".")[0] ?? "");

function parseKeyValue(key: string, typed: string | undefined): unknown {
  const reader = READERS.get(key);
  if (reader) return typed === undefined ? undefined : withLocation(key, () => parseFields(reader, typed));
  const hint = REFUSED_KEYS.get(key);
  if (hint) throw new Fault("invalid_input", `${key} cannot be changed with this command`, { hint });
  throw new Fault("invalid_input", describeUnknownName("key", key, FILE_KEYS), {
    hint: "'watchword config set --help' lists the keys",
  });
}

async function withValues(text: string, values: readonly (readonly [string, unknown])[]): Promise<string> {
  let changed = text;
  for (const [key, value] of values) changed = await setValue(changed, key, value);
  return changed;
}

/** The keys that the file sets, each as one would type it. */
export function readFileKeyValues({ folder }: Operator): Partial<Record<string, string>> {
  const text = readConfigText(folder);
  parseConfig(folder, text);
  const typed = FILE_KEYS.map(
    (key) => [key, [readTomlValue(text, key) ?? []].flat().map(String).join(", ")] as const,
  );
  return Object.fromEntries(typed.filter(([, value]) => value !== ""));
}

/** Changes all of the keys or none. Undefined removes a key, and a list has commas between its items. */
export async function setFileKeys(
  operator: Operator,
  typed: Readonly<Record<string, string | undefined>>,
  options?: EditOptions,
): Promise<ConfigEditResult> {
  const entries = Object.entries(typed);
  const values = entries.map(([key, value]) => [key, parseKeyValue(key, value)] as const);
  const detail = entries.map(([key, value]) =>
    value === undefined ? `unset ${key}` : `set ${key} to ${value}`,
  );
  return editConfig(operator, detail.join("; "), (before) => withValues(before, values), options);
}

/** Makes a new key too. A certificate of the admin's own goes out of use, and its files stay. */
export function renewCertificate(operator: Operator): Promise<ConfigEditResult> {
  return editConfig(operator, "made a new self-signed certificate", async (before) => {
    const after = await withValues(before, [
      ["http.certificate", undefined],
      ["http.key", undefined],
    ]);
    const tls = parseConfig(operator.folder, after).http?.tls;
    if (!tls) throw new Fault("bad_configuration", "HTTPS is off", { hint: "see http.listen and http.tls" });
    await replaceSelfSigned(tls, operator.environment.now());
    return after;
  });
}
