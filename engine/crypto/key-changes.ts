// The key file as it would be after a change. Nothing here writes it.
import type { Environment } from "../base/environment.js";
import { Fault } from "../base/fault.js";
import type { Secret } from "../base/secret.js";
import { generateMasterKey, type KeyFile, keyModuleName, MAX_KEYS, newestKey } from "./key-file.js";
import { generatedKeyLabel, hsmChoiceSchema, type HsmKey, type HsmKeyChoice } from "./pkcs11/device-key.js";
import { readPinFile } from "./secret-file.js";
import { type KeyUnlocker, PASSPHRASE_SECRET_NAME } from "./unlocker.js";
import { newKdfParameters, unwrapKeys, wrapKeys } from "./wrapping.js";

export type KeyDestination =
  | { readonly module: "file" }
  | { readonly module: "passphrase"; readonly passphrase: Secret }
  | { readonly module: "pkcs11"; readonly device: HsmKeyChoice; readonly pin?: Secret };

/** A key that an admin named is kept, and one that Watchword generated gets a successor. */
function currentHsmKeyChoice(file: KeyFile): HsmKeyChoice | undefined {
  const { id, device } = newestKey(file);
  if (!device) return undefined;
  const { library, token, pinFile, type, label, atStartOnly } = device;
  return {
    library,
    token,
    pinFile,
    type,
    atStartOnly,
    label: label === generatedKeyLabel(id) ? undefined : label,
  };
}

export function isAtDestination(file: KeyFile, destination: KeyDestination): boolean {
  if (destination.module !== "pkcs11") return keyModuleName(file) === destination.module;
  const current = currentHsmKeyChoice(file);
  const wanted = { ...destination.device, type: destination.device.type ?? current?.type };
  return hsmChoiceSchema.keyof().options.every((key) => current?.[key] === wanted[key]);
}

/** Wraps the keys of `clear`, and makes sure that they open again. */
async function protect(
  unlocker: KeyUnlocker,
  clear: KeyFile,
  passphrase: Secret | undefined,
): Promise<KeyFile> {
  const wrapper = await unlocker.getKeyWrapper(clear, passphrase);
  const keys = await wrapKeys(clear.keys, wrapper);
  if (await unwrapKeys(keys, wrapper)) return { ...clear, keys };
  throw new Fault("bad_configuration", "the HSM cannot decrypt what it has encrypted");
}

async function prepareDevice(unlocker: KeyUnlocker, choice: HsmKeyChoice, keyId: string): Promise<HsmKey> {
  const label = choice.label ?? generatedKeyLabel(keyId);
  const ability = await unlocker
    .device(choice)
    .choose({ type: choice.type, label, isNew: choice.label === undefined });
  return { ...choice, label, ...ability };
}

/**
 * With a new key, and with all keys protected by `destination`, or as before if there is none.
 * `onGenerating` is told before a key is generated on a device.
 */
export async function withNewKey(
  file: KeyFile,
  unlocker: KeyUnlocker,
  environment: Environment,
  destination: KeyDestination | undefined,
  onGenerating: (device: HsmKeyChoice, keyId: string) => void,
): Promise<KeyFile> {
  if (file.keys.length >= MAX_KEYS) {
    throw new Fault("in_use", `the key file has ${MAX_KEYS} keys, which is the limit`, {
      hint: "'watchword keys drop' removes those that nothing needs",
    });
  }
  const opened = await unlocker.open(file);
  let { passphrase: kdf } = file;
  let passphrase = unlocker.secrets.get(PASSPHRASE_SECRET_NAME);
  let choice = currentHsmKeyChoice(file);
  if (destination) {
    passphrase = destination.module === "passphrase" ? destination.passphrase : undefined;
    kdf = passphrase && newKdfParameters(environment.random);
    choice = destination.module === "pkcs11" ? destination.device : undefined;
  }
  if (destination?.module === "pkcs11") {
    const { device, pin } = destination;
    const given = device.pinFile === undefined ? pin : readPinFile(device.pinFile);
    if (!given) throw new Fault("invalid_input", "the HSM needs a PIN or a PIN file");
    await unlocker.device(device).unlock(given);
  }
  const key = generateMasterKey(environment);
  if (choice && choice.label === undefined) onGenerating(choice, key.id);
  const device = choice && (await prepareDevice(unlocker, choice, key.id));
  return protect(unlocker, { format: 1, passphrase: kdf, keys: [...opened, { ...key, device }] }, passphrase);
}

/** With the same keys under another passphrase, or under none. */
export async function withPassphrase(
  file: KeyFile,
  unlocker: KeyUnlocker,
  { random }: Environment,
  passphrase: Secret | undefined,
): Promise<KeyFile> {
  const kdf = passphrase && newKdfParameters(random);
  return protect(unlocker, { format: 1, passphrase: kdf, keys: await unlocker.open(file) }, passphrase);
}
