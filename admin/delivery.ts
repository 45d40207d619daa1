import { withLocation } from "../engine/base/fault.js";
import { readTextFile } from "../engine/base/text-file.js";
import type { Setting } from "../engine/config/index.js";
import { listSettings, setSetting } from "../engine/config/operations/settings.js";
import { parseGoogleKey } from "../engine/delivery/index.js";
import type { Operator } from "./operator.js";

export const SMTP_PORTS = { starttls: 587, tls: 465, none: 25 };
const MAX_KEY_FILE_BYTES = 64 << 10;

export const isMicrosoft365 = (host: string): boolean =>
  /^(smtp|smtp-legacy|outlook)\.office365\.(com|us)\.?$/i.test(host);

/** On one line, whatever encoding and line ends the file has. */
export function readGoogleKeyFile(file: string): string {
  const text = readTextFile(file, MAX_KEY_FILE_BYTES);
  withLocation(file, () => parseGoogleKey(text));
  return JSON.stringify(JSON.parse(text.trim()));
}

/** The SMTP server or SMS gateway that the setting names. Empty if there is none. */
export async function findDefaultSender(operator: Operator, { key }: Setting<string>): Promise<string> {
  const settings = await operator.perform(listSettings, {});
  const value = settings.find((each) => each.key === key)?.value;
  return typeof value === "string" ? value : "";
}

/** Makes `name` the server or gateway that sends codes, unless the setting names one already. Says whether it did. */
export async function setDefaultSenderIfUnset(
  operator: Operator,
  setting: Setting<string>,
  name: string,
): Promise<boolean> {
  if ((await findDefaultSender(operator, setting)) !== "") return false;
  await operator.perform(setSetting, { key: setting.key, value: name });
  return true;
}
