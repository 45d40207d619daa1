import { z } from "#zod";
import { noInput, operation } from "../../access/operations/operation.js";
import { Fault, withLocation } from "../../base/fault.js";
import { parseFields } from "../../base/fields.js";
import { describeUnknownName } from "../../base/suggest.js";
import { refusePinnedUrl } from "../../delivery/index.js";
import { refuseUnknownSender } from "../../delivery/operations/senders.js";
import type { Setting } from "../settings.js";
import { deleteDefinition, writeDefinition } from "../store.js";
import { CONFIG_RIGHTS } from "./actions.js";
import { ALL_SETTINGS } from "./all-settings.js";

export { ALL_SETTINGS };

export interface SettingView {
  readonly key: string;
  readonly value: unknown;
  readonly isDefault: boolean;
  readonly description: string;
}

export const lookUpSetting = (key: string): Setting | undefined =>
  ALL_SETTINGS.find((each) =>
    [each.key, each.alias].some((name) => name?.toLowerCase() === key.toLowerCase()),
  );

export function findSetting(key: string): Setting {
  const found = lookUpSetting(key);
  if (found) return found;
  throw new Fault(
    "invalid_input",
    describeUnknownName(
      "setting",
      key,
      ALL_SETTINGS.map((each) => each.key),
    ),
  );
}

export const listSettings = operation({ right: CONFIG_RIGHTS.read }, noInput, (call): SettingView[] => {
  call.authorize();
  const { settings, definitions } = call.configuration;
  return ALL_SETTINGS.map((each) => ({
    key: each.key,
    value: settings.get(each),
    isDefault: !definitions.setting.has(each.key),
    description: each.description,
  }));
});

export const setSetting = operation(
  { event: "system_set", right: CONFIG_RIGHTS.write },
  z.object({ key: z.string(), value: z.string() }),
  async (call, input) => {
    call.authorize();
    const { key, field } = findSetting(input.key);
    const value = String(withLocation(key, () => parseFields(field, input.value)));
    call.note({ detail: `${key}=${value}` });
    await call.redefine((transaction, latest) => {
      refuseUnknownSender(latest, key, value);
      refusePinnedUrl(call.services, key, value);
      return writeDefinition(transaction, "setting", key, { value });
    });
  },
);

export const resetSetting = operation(
  { event: "system_delete", right: CONFIG_RIGHTS.delete },
  z.object({ key: z.string() }),
  async (call, input) => {
    call.authorize();
    const { key } = findSetting(input.key);
    call.note({ detail: key });
    await call.redefine((transaction) => deleteDefinition(transaction, "setting", key));
  },
);
