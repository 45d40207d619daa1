import { faultAt } from "../../../engine/base/file-location.js";
import { suggestName } from "../../../engine/base/suggest.js";
import type { DeviceDescription } from "../client.js";
import type { DeviceProfile } from "../devices/profile.js";
import { findProfile, GENERIC, PROFILES_HINT } from "../devices/profiles.js";
import { DEVICE_KEYS, deviceSchema, findContradiction, type WrittenSettings } from "../devices/settings.js";
import type { Block, Setting } from "./blocks.js";

/** Other unknown keys only get a warning, but a misspelt `require_group` would let everybody in. */
function refuseMisspeltGroup({ settings }: Block): void {
  const misspelt = settings.find(({ key }) => key !== "require_group" && suggestName(key, ["require_group"]));
  if (misspelt) throw faultAt(misspelt.location, "this key is unknown; did you mean 'require_group'?");
}

/** The profile's values under the block's own. */
export function parseDeviceSettings(
  profile: DeviceProfile,
  own: WrittenSettings,
): ReturnType<typeof deviceSchema.safeParse> {
  const inForce = Object.entries({ ...profile.settings, ...own }).filter(
    // An empty `require_group`, as from a variable that was not filled in, must not lift the limit.
    ([key, value]) => value !== "" || key === "require_group",
  );
  return deviceSchema.safeParse(Object.fromEntries(inForce));
}

export function readDevice(
  block: Block,
  findSetting: (key: string) => Setting | undefined,
): DeviceDescription {
  refuseMisspeltGroup(block);
  const chosen = findSetting("profile");
  const profile = chosen ? findProfile(chosen.value.reveal()) : GENERIC;
  if (!profile) throw faultAt((chosen ?? block).location, "there is no such profile", PROFILES_HINT);

  const own = DEVICE_KEYS.flatMap((key) => {
    const setting = findSetting(key);
    return setting ? [[key, setting.value.reveal()] as const] : [];
  });
  const { data: settings, error } = parseDeviceSettings(profile, Object.fromEntries(own));
  if (!settings) {
    const key = String(error.issues[0]?.path[0]);
    throw faultAt((findSetting(key) ?? block).location, `'${key}' ${error.issues[0]?.message ?? "is wrong"}`);
  }
  const contradiction = findContradiction(settings);
  if (contradiction !== undefined) throw faultAt(block.location, contradiction);
  const [unusedKey] = own.find(([key, value]) => key.startsWith("group_") && value !== "") ?? [];
  if (unusedKey && settings.group_attribute === undefined)
    throw faultAt(block.location, `'${unusedKey}' needs 'group_attribute'`);
  return {
    profile,
    overrides: Object.fromEntries(own.filter(([key]) => key !== "monitor_password")),
    settings,
  };
}
