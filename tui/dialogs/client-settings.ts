import { changeClient } from "../../admin/radius/clients.js";
import type { Client } from "../../radius/clients/client.js";
import { PROFILES } from "../../radius/clients/devices/profiles.js";
import {
  DEVICE_KEYS,
  deviceSchema,
  type DeviceSettingKey,
  MODES,
} from "../../radius/clients/devices/settings.js";
import { generateSecret } from "../../radius/clients/file/edit.js";
import type { Session } from "../screen.js";
import { styledSpan } from "../terminal/cells.js";
import { DEVICE_LABELS } from "../text/labels.js";
import type { FieldSpec } from "../widgets/field.js";
import { form } from "../widgets/form.js";
import { showMessage, showWarnings } from "../widgets/message.js";

/** An empty field means "as in the profile", so this is typed to override the profile with an empty value. */
const SWITCHED_OFF = "''";
const TEXT_KEYS = DEVICE_KEYS.filter((key) => key !== "monitor_password");

export const PROFILE_FIELD: FieldSpec = {
  label: "Device",
  choices: Object.fromEntries(PROFILES.map(({ name, title }) => [name, title])),
  help: "Sets what this kind of device needs, and what is shown to enter on it.",
};

/** For a switch. clients.conf may spell its value in other ways, such as `true`, and that must stay as it is. */
function listChoices(key: DeviceSettingKey, written = ""): FieldSpec["choices"] {
  if (typeof deviceSchema.shape[key].safeParse(undefined).data !== "boolean") return undefined;
  return { [written]: written, "": "as in the profile", yes: "yes", no: "no" };
}

function buildFields({ networks, device, requireMessageAuthenticator }: Client): Record<string, FieldSpec> {
  const { profile, overrides, settings } = device;
  const texts = TEXT_KEYS.map((key): [string, FieldSpec] => {
    const inherited = profile.settings[key] === undefined ? "" : ` Profile: ${profile.settings[key]}`;
    const value = overrides[key] === "" ? SWITCHED_OFF : overrides[key];
    const help = `${deviceSchema.shape[key].description ?? ""}${inherited} (${key})`;
    return [
      key,
      { label: DEVICE_LABELS[key], value, help, keepsSpaces: true, choices: listChoices(key, value) },
    ];
  });
  return {
    profile: { ...PROFILE_FIELD, value: profile.name },
    addresses: {
      label: "Addresses",
      value: networks.join(", "),
      help: "Where its requests come from: addresses, networks or host names, with commas between them.",
    },
    require_message_authenticator: {
      label: "Must sign",
      choices: MODES,
      value: requireMessageAuthenticator,
      help: "Requires Message-Authenticator. Choose no only for a device that cannot send it; with auto, its first request decides.",
    },
    ...Object.fromEntries(texts),
    monitor_password: {
      label: DEVICE_LABELS.monitor_password,
      choices: { ...(settings.monitor_password && { keep: "keep it" }), "": "none", new: "make a new one" },
      value: settings.monitor_password ? "keep" : "",
      help: "Without one the monitor gets a reject, which is safer: with one it can log in on the device.",
      when: ({ monitor_user }) => monitor_user !== "",
    },
  };
}

/** Only what the admin changed is written. */
export async function clientSettingsDialog({ ui, operator }: Session, client: Client): Promise<string> {
  const fields = buildFields(client);
  const password = generateSecret(operator.environment.random).reveal();
  const written = (key: string, typed: string): string | undefined => {
    if (typed === "") return undefined;
    return key === "monitor_password" ? password : typed === SWITCHED_OFF ? "" : typed;
  };
  const changed = await form(ui, {
    title: `Settings of ${client.name}`,
    intro: [`An empty field takes the profile's value, and ${SWITCHED_OFF} switches that off.`],
    fields,
    async submit(values) {
      const edits = Object.entries(values).filter(([key, typed]) => typed !== (fields[key]?.value ?? ""));
      const { addresses, ...changes } = Object.fromEntries(
        edits.map(([key, typed]) => [key, key === "addresses" ? typed : written(key, typed)]),
      );
      const moved = addresses?.split(/[\s,]+/).filter(Boolean);
      return edits.length === 0
        ? undefined
        : { changes, warnings: await changeClient(operator, client.name, changes, moved) };
    },
  });
  if (!changed) return "Nothing was changed.";
  await showWarnings(ui, changed.warnings);
  if (changed.changes.monitor_password) {
    await showMessage(ui, "Enter this password in the device's monitor", [styledSpan("strong", password)]);
  }
  return `Changed ${client.name}.`;
}
