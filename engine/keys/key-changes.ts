// The key file as it would be after a change. Nothing here writes it.
import { isDeepStrictEqual } from "node:util";
import type { Environment } from "../environment.js";
import { Fault } from "../fault.js";
import type { Secret } from "../secret.js";
import { type KeyFile, MAX_KEYS, moduleOf, newestKey, newKey } from "./key-file.js";
import { type Locks, PASSPHRASE } from "./locks.js";
import { type DeviceKey, ownLabel } from "./pkcs11/device-key.js";
import { readPinFile } from "./secret-file.js";
import { newStretching, unwrapKeys, wrapKeys } from "./wrapping.js";

/** Without a label, a key is generated on the device. */
export type DeviceChoice = Omit<DeviceKey, "label"> & { readonly label?: string };

export type Destination =
  | { readonly module: "file" }
  | { readonly module: "passphrase"; readonly passphrase: Secret }
  | { readonly module: "pkcs11"; readonly device: DeviceChoice; readonly pin?: Secret };

/** A key that an admin named is kept, and one that Watchword generated gets a successor. */
function deviceChoiceOf(file: KeyFile): DeviceChoice | undefined {
  const { id, device } = newestKey(file);
  return device && { ...device, label: device.label === ownLabel(id) ? undefined : device.label };
}

export function isAt(file: KeyFile, destination: Destination): boolean {
  if (destination.module !== "pkcs11") return moduleOf(file) === destination.module;
  const unset = { pinFile: undefined, label: undefined };
  return isDeepStrictEqual({ ...unset, ...deviceChoiceOf(file) }, { ...unset, ...destination.device });
}

/** Wraps the keys of `clear`, and makes sure that they open again. */
async function protect(locks: Locks, clear: KeyFile, passphrase: Secret | undefined): Promise<KeyFile> {
  const wrapping = await locks.wrappingOf(clear, passphrase);
  const keys = await wrapKeys(clear.keys, wrapping);
  if (await unwrapKeys(keys, wrapping)) return { ...clear, keys };
  throw new Fault("bad_configuration", "the HSM cannot decrypt what it has encrypted");
}

async function prepareDevice(locks: Locks, choice: DeviceChoice, keyId: string): Promise<DeviceKey> {
  const key = { ...choice, label: choice.label ?? ownLabel(keyId) };
  if (choice.label === undefined) await locks.device(key).generate(key);
  await locks.device(key).check(key);
  return key;
}

/** With a new key, and with all keys protected by `destination`, or as before if there is none. */
export async function withNewKey(
  file: KeyFile,
  locks: Locks,
  environment: Environment,
  destination?: Destination,
): Promise<KeyFile> {
  if (file.keys.length >= MAX_KEYS) {
    throw new Fault("in_use", `the key file has ${MAX_KEYS} keys, which is the limit`, {
      hint: "'watchword keys drop' removes those that nothing needs",
    });
  }
  const opened = await locks.open(file);
  let { passphrase: stretching } = file;
  let passphrase = locks.secrets.get(PASSPHRASE);
  let choice = deviceChoiceOf(file);
  if (destination) {
    passphrase = destination.module === "passphrase" ? destination.passphrase : undefined;
    stretching = passphrase && newStretching(environment.random);
    choice = destination.module === "pkcs11" ? destination.device : undefined;
  }
  if (destination?.module === "pkcs11") {
    const { device, pin } = destination;
    const given = device.pinFile === undefined ? pin : readPinFile(device.pinFile);
    if (!given) throw new Fault("invalid_input", "the HSM needs a PIN or a PIN file");
    await locks.device(device).unlock(given);
  }
  const key = newKey(environment);
  const device = choice && (await prepareDevice(locks, choice, key.id));
  return protect(
    locks,
    { format: 1, passphrase: stretching, keys: [...opened, { ...key, device }] },
    passphrase,
  );
}

/** With the same keys under another passphrase, or under none. */
export async function withPassphrase(
  file: KeyFile,
  locks: Locks,
  { random }: Environment,
  passphrase: Secret | undefined,
): Promise<KeyFile> {
  const stretching = passphrase && newStretching(random);
  return protect(locks, { format: 1, passphrase: stretching, keys: await locks.open(file) }, passphrase);
}
