import { Fault } from "../../engine/fault.js";
import { unknownName } from "../../engine/suggest.js";
import type { Profile } from "./profile.js";
import { ADMIN_LOGINS } from "./profiles/admin-logins.js";
import { FIREWALLS } from "./profiles/firewalls.js";
import { GATEWAYS } from "./profiles/gateways.js";

/** What a client without a `profile` has. */
export const GENERIC: Profile = {
  name: "generic",
  title: "Any other device",
  basis: "software",
  requireMessageAuthenticator: "yes",
  settings: {},
  lines: ["Server    {server}", "Port      {port}", "Protocol  RADIUS with PAP", "Secret    {secret}"],
  notes: [],
};

export const PROFILES: readonly Profile[] = [
  GENERIC,
  ...[...FIREWALLS, ...GATEWAYS, ...ADMIN_LOGINS].sort((a, b) => (a.name < b.name ? -1 : 1)),
];

const plain = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, "");

/** In any letter case, with or without its dashes. */
export const findProfile = (name: string): Profile | undefined =>
  PROFILES.find((profile) => plain(profile.name) === plain(name));

export const PROFILES_HINT = "'watchword client profiles' lists them";

export function profileNamed(name: string): Profile {
  const profile = findProfile(name);
  if (profile) return profile;
  const names = PROFILES.map((each) => each.name);
  throw new Fault("invalid_input", unknownName("profile", name, names), { hint: PROFILES_HINT });
}
