// The system settings, and the keys that token types keep beside them. What Watchword makes for itself, such as
// its key for seed files, and what scripts have stored through the API, is not configuration.
import { RECOVERY_URL } from "../../../delivery/index.js";
import { decryptSecretSetting } from "../../secret-settings.js";
import { findSetting, lookUpSetting } from "../settings.js";
import { deleteSystemConfig, findTokenTypeKey, writeSystemConfig } from "../system-config.js";
import { revealSecrets, scalarOrSecret } from "./entry.js";
import { saveEach, type Section } from "./section.js";

/** Settings are stored as text. */
const toScalar = (text: string): unknown =>
  /^(true|false|0|[1-9]\d{0,8})$/.test(text) ? JSON.parse(text) : text;

export const SYSTEM_SETTINGS: Section = {
  key: "settings",
  title: "setting",
  schema: scalarOrSecret,
  storedName: (key) => (findTokenTypeKey(key) ? key : findSetting(key).key),
  async read(definitions, { keys, publicUrl }) {
    const entries = new Map<string, unknown>();
    for (const [key, { value, isSealed }] of definitions.setting) {
      const isOverruled = key === RECOVERY_URL.key && publicUrl !== undefined;
      if (value === "" || isOverruled || !(lookUpSetting(key) ?? findTokenTypeKey(key))) continue;
      entries.set(key, isSealed ? await decryptSecretSetting(keys, definitions, key) : toScalar(value));
    }
    return entries;
  },
  save: saveEach((batch, key, value) =>
    batch.perform(writeSystemConfig, { entries: [revealSecrets({ key, value })] }),
  ),
  remove: (batch, key) => batch.perform(deleteSystemConfig, { key }),
};
