import { createCipheriv } from "node:crypto";
import { Secret } from "#engine/base/secret.js";
import { LDAP_PRESETS } from "#engine/users/ldap/type.js";
import { saveRealm } from "#engine/users/operations/realms.js";
import { saveResolver } from "#engine/users/operations/resolvers.js";
import { FIREWALL, openStaffEngine, outcome } from "../../../support/engine.js";
import { testEnvironment } from "../../../support/environment.js";

export const HOME = "198.51.100.7";
export const stranger = (number) => `203.0.${112 + (number >> 8)}.${number & 255}`;
export const range = (length) => Array.from({ length }, (_, index) => index);
export const times = (count, word) => Array(count).fill(word);

/** `from(station, user, password)` gives the verdict in a word. */
export const withStations = (world) => ({
  ...world,
  from: (callingStation, user, password, more) =>
    outcome(world.login(user, password, { origin: { ...FIREWALL, callingStation }, ...more })),
  signIn: (address, username, password) =>
    world.engine.sessions
      .signIn(
        { action: "POST /auth", address, callingStation: address },
        { username, password: new Secret(password) },
      )
      .then(
        ({ kind }) => kind,
        async () => (await world.lastAudit()).reason,
      ),
});

/**
 * Gives the same keys on every run. Failing names are counted by a keyed hash, and under a random key two of sixty
 * names would share a slot in one run of 150.
 */
function seededEnvironment() {
  const stream = createCipheriv("aes-256-ctr", Buffer.alloc(32), Buffer.alloc(16));
  return { ...testEnvironment(), random: (length) => stream.update(Buffer.alloc(length)) };
}

/** The local users alice and bob, under lockout as the baseline has it. */
export async function openLocking(t, options) {
  const world = withStations(await openStaffEngine(t, { environment: seededEnvironment(), ...options }));
  await world.policy("lockout", "authentication", "lockout=10/30m, lockout_sources=60/10m");
  return world;
}

/** The same with the users of a directory, who type their password before the code. */
export async function openDirectory(t, slapd, options) {
  const world = await openLocking(t, options);
  const settings = { ...LDAP_PRESETS.openldap, ...slapd.settings };
  await world.perform(saveResolver, { name: "ldap", type: "ldap", settings });
  await world.perform(saveRealm, { name: "staff", resolvers: "ldap" });
  await world.policy("pin", "authentication", "otppin=userstore");
  return world;
}
