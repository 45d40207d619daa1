import { Fault } from "../../../engine/base/fault.js";
import { describeUnknownName } from "../../../engine/base/suggest.js";
import type { DeviceProfile } from "./profile.js";
import { ADMIN_LOGINS } from "./profiles/admin-logins.js";
import { FIREWALLS } from "./profiles/firewalls.js";
import { GATEWAYS } from "./profiles/gateways.js";
import { STRONGSWAN_PROFILES } from "./profiles/strongswan.js";

/** What a client without a `profile` has. */
export const GENERIC: DeviceProfile = {
  name: "generic",
  title: "Any other device",
  basis: "software",
  requireMessageAuthenticator: "yes",
  settings: {},
  lines: ["Server    {server}", "Port      {port}", "Protocol  RADIUS with PAP", "Secret    {secret}"],
  pushLines: ["Timeout   {timeout} seconds, for all tries at one server together"],
  notes: [],
};

export const PROFILES: readonly DeviceProfile[] = [
  GENERIC,
  ...[...FIREWALLS, ...GATEWAYS, ...STRONGSWAN_PROFILES, ...ADMIN_LOGINS].sort((a, b) =>
    a.name < b.name ? -1 : 1,
  ),
];

const normalizeName = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, "");

/** In any letter case, with or without its dashes. */
export const findProfile = (name: string): DeviceProfile | undefined =>
  PROFILES.find((profile) => normalizeName(profile.name) === normalizeName(name));

export const PROFILES_HINT = "'watchword client profiles' lists them";

export function getProfile(name: string): DeviceProfile {
  const profile = findProfile(name);
  if (profile) return profile;
  const names = PROFILES.map((each) => each.name);
  throw new Fault("invalid_input", describeUnknownName("profile", name, names), { hint: PROFILES_HINT });
}
