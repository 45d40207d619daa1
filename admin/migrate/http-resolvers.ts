// The settings of entraidresolver, keycloakresolver and httpresolver.
import { isJsonObject, parseJson } from "../../engine/base/json-client.js";
import { ADVANCED_HTTP_SETTINGS, type ResolverType, SIMPLE_HTTP_SETTINGS } from "../../engine/users/index.js";
import { isOn } from "./old-database.js";
import type { MigrationRun } from "./run.js";

type TextMap = Record<string, string>;
type Note = (text: string) => void;

const EDITING = /^(Editable|config_(create|edit|delete)_user)$/;
const CERTIFICATE = ["private_key_file", "certificate_fingerprint", "private_key_password"];

function readObject(text: string | undefined): Record<string, unknown> {
  const json = parseJson(text ?? "");
  return isJsonObject(json) ? { ...json } : {};
}

const without = (settings: TextMap, isDropped: (key: string) => boolean): TextMap =>
  Object.fromEntries(Object.entries(settings).filter(([key]) => !isDropped(key)));

/** Only the kind of credential that is in use is kept. A certificate's three parts become settings of their own. */
function readEntraCredential({ source, files }: MigrationRun, all: TextMap): TextMap {
  const { client_certificate, ...old } = without(all, (key) => key === "config_authorization");
  if (old.client_credential_type !== "certificate") return old;
  const parts = readObject(client_certificate);
  const [file = "", fingerprint = "", password = ""] = CERTIFICATE.map((key) =>
    typeof parts[key] === "string" ? parts[key] : "",
  );
  return {
    // Such a request for passwords sends the secret. The usual one signs with the certificate.
    ...without(old, (key) => key === "client_secret" || key === "config_user_auth"),
    private_key_file: file && files.adopt(file, 0o600),
    certificate_fingerprint: fingerprint,
    private_key_password: source.cipher.text("config", password, "private_key_password"),
  };
}

/** privacyIDEA keeps the settings of the form that is not in use. */
function keepOneForm(old: TextMap, note: Note): TextMap {
  if (isOn(old.advanced)) {
    const settings = without(old, (key) => SIMPLE_HTTP_SETTINGS.includes(key));
    const signIn = settings.config_authorization ?? "";
    return without(settings, (key) => ["username", "password"].includes(key) && !signIn.includes(`{${key}}`));
  }
  note(
    "a user's id is now the service's spelling of username; 'watchword doctor' names tokens that are tied to another",
  );
  return without(old, (key) => ADVANCED_HTTP_SETTINGS.includes(key));
}

/** Groups stay as they were, off or direct ones only: more groups could meet more conditions. */
function keepGroups(type: string, old: TextMap, note: Note): TextMap {
  const groups = readObject(old.config_get_user_groups);
  const isActive = groups.active === true || (typeof groups.active === "string" && isOn(groups.active));
  if (type === "httpresolver")
    return isActive ? old : without(old, (key) => key === "config_get_user_groups");
  const mapping = Object.entries(readObject(old.attribute_mapping)).filter(([field]) => field !== "groups");
  const settings = { ...old, attribute_mapping: JSON.stringify(Object.fromEntries(mapping)) };
  if (!isActive) return { ...settings, config_get_user_groups: JSON.stringify({ active: false }) };
  if (type === "entraidresolver" && groups.endpoint) return settings;
  note("only a user's direct groups are read; set nested in config_get_user_groups to add those above them");
  return { ...settings, config_get_user_groups: JSON.stringify({ ...groups, nested: false }) };
}

/** Gives the settings of other types as they are. */
export function translateHttpSettings(
  run: MigrationRun,
  subject: string,
  type: ResolverType,
  all: TextMap,
): TextMap {
  if (!["entraidresolver", "keycloakresolver", "httpresolver"].includes(type.name)) return all;
  const note: Note = (text) => run.report.note(subject, text);
  if (isOn(all.Editable)) note("Watchword only reads this store; change its users in the service itself");
  let old = without(all, (key) => EDITING.test(key) || all[key] === "{}");
  if (type.name === "httpresolver") old = keepOneForm(old, note);
  else delete old.advanced;
  if (type.name === "entraidresolver") old = readEntraCredential(run, old);
  old = keepGroups(type.name, old, note);

  if (old.tls_ca_path) old.tls_ca_path = run.files.adopt(old.tls_ca_path);
  if (old.config_user_auth) {
    const check = readObject(old.config_user_auth);
    delete check.responseMapping;
    if (type.name !== "httpresolver") delete check.errorResponse;
    old.config_user_auth = JSON.stringify(check);
  }
  if (isOn(old.hasSpecialErrorHandler)) {
    note("an answer that fits errorResponse is an outage; if it means 'no such user', set notFoundResponse");
  }
  for (const { problem, remedy, needsGroupConditions } of type.listRisks?.(old) ?? []) {
    if (!needsGroupConditions) note(`${problem}; ${remedy}`);
  }
  return old;
}
