// The keys of watchword.toml that commands and screens may change.
import { resolve } from "node:path";
import { z } from "#zod";
import { replaceSelfSigned } from "../../daemon/config/certificate.js";
import { parseConfig, readConfigText } from "../../daemon/config/config.js";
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

/** From typed text to a TOML value. The configuration's own schema then checks that. */
const READERS = new Map<string, z.ZodType>([
  ["admin_realms", list],
  ["pin_hash", text],
  ["log.level", text],
  ["http.listen", text],
  ["http.tls", switchField],
  ["http.certificate", path],
  ["http.key", path],
  ["http.public_url", text],
  ["http.pages", switchField],
  ["http.logo", path],
  ["http.style_sheet", path],
  ["phones.listen", text],
  ["phones.public_url", text],
  ["phones.tls", switchField],
  ["phones.certificate", path],
  ["phones.key", path],
  ["phones.trusted_proxies", list],
  ["phones.requests_per_minute", count],
  ["phones.push_services", list],
  ["phones.push_networks", list],
  ["metrics.listen", text],
  ["audit.forward.url", text],
  ["audit.forward.format", text],
  ["audit.forward.framing", text],
  ["audit.forward.ca_file", path],
  ["audit.forward.certificate", path],
  ["audit.forward.key", path],
  ["radius.listen", list],
  [
    "radius.reject_delay",
    z
      .string()
      .regex(/^\d+(\.\d+)?$/, "must be a number")
      .transform(Number),
  ],
  ["radius.dictionaries", list.transform((paths) => paths.map((given) => resolve(given)))],
  ["radius.accounting.listen", list],
  ["radius.accounting.keep_days", count],
  ["radius.eap.certificate", path],
  ["radius.eap.key", path],
  ["radius.eap.methods", list],
  ["radius.radsec.listen", list],
  ["radius.radsec.certificate", path],
  ["radius.radsec.key", path],
  ["radius.radsec.client_ca", path],
  ["radius.radsec.client_crl", path],
  ["radius.radsec.max_connections", count],
  ["radius.radsec.idle_timeout", count],
  ["radius.radsec.accounting", switchField],
]);

export const FILE_KEYS = [...READERS.keys()];

/** Also true of a misspelt key in one of the file's tables, which then gets the right suggestion. */
export const isFileKey = (key: string): boolean =>
  READERS.has(key) || /^(data_dir$|(audit|log|http|phones|radius|database|schedule)\.)/.test(key);

function parseKeyValue(key: string, typed: string | undefined): unknown {
  const reader = READERS.get(key);
  if (reader) return typed === undefined ? undefined : withLocation(key, () => parseFields(reader, typed));
  throw new Fault("invalid_input", describeUnknownName("key", key, FILE_KEYS), {
    hint: "the other keys of watchword.toml are changed in an editor",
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
