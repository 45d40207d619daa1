// Changes of the key file. Each is one atomic write, so there is no moment at which a kill loses a key.
import { z } from "#zod";
import type { OperationCall } from "../../access/operations/call.js";
import { noInput, operation } from "../../access/operations/operation.js";
import { errorMessage, Fault } from "../../base/fault.js";
import { secretField } from "../../base/fields.js";
import type { Secret } from "../../base/secret.js";
import { isAtDestination, withNewKey, withPassphrase } from "../key-changes.js";
import { type KeyFile, keyModuleName, newestKey, readKeyFile, replaceKeyFile } from "../key-file.js";
import type { NodeKeyReport } from "../keyring-sync.js";
import { generatedKeyLabel, hsmChoiceSchema, type HsmKeyChoice, hsmPinName } from "../pkcs11/device-key.js";
import { lockOutKeyedWriters, readDroppedKeys, saveDroppedKeys } from "../store/dropped-keys.js";
import { lockKeysInUse, startRotationQuery } from "../store/keys-in-use.js";
import { PASSPHRASE_SECRET_NAME } from "../unlocker.js";
import { findUnfinishedRotation, type KeyView, loadKeyViews } from "./status.js";

const MIN_PASSPHRASE_LENGTH = 12;

const passphraseField = secretField.refine(
  (secret) => secret.reveal().length >= MIN_PASSPHRASE_LENGTH,
  `needs at least ${MIN_PASSPHRASE_LENGTH} characters`,
);

const destinationField = z.discriminatedUnion("module", [
  z.object({ module: z.literal("file") }),
  z.object({ module: z.literal("passphrase"), passphrase: passphraseField }),
  z.object({
    module: z.literal("pkcs11"),
    device: hsmChoiceSchema,
    pin: secretField.optional(),
  }),
]);
export type KeyDestinationInput = z.input<typeof destinationField>;

const changedMeanwhile = (): Fault =>
  new Fault("in_use", "another command has changed the keys meanwhile", { hint: "try again" });

/** Writes what `change` makes of the file, unless another command has been at work since. */
async function changeFile(
  call: OperationCall,
  change: (file: KeyFile) => Promise<KeyFile>,
  passphrase?: Secret,
) {
  const { keys, keyringSync } = call.services;
  const { file, currentKeyId } = keys;
  const changed = await change(file);
  await call.commit(async (transaction) => {
    if ((await lockKeysInUse(transaction)).current !== currentKeyId) throw changedMeanwhile();
    // A restore takes back the record of a drop, and may bring values that need the key.
    const dropped = await readDroppedKeys(transaction);
    const staying = new Set(changed.keys.map(({ id }) => id));
    if (file.keys.some(({ id }) => !staying.has(id) && !dropped.includes(id))) throw changedMeanwhile();
    replaceKeyFile(keys.path, file, changed);
  });
  if (passphrase) keys.unlocker.secrets.set(PASSPHRASE_SECRET_NAME, passphrase);
  await keyringSync.refresh();
}

/** It goes by the file on disk, which may have been written before the failure. Never throws. */
async function destroyIfUnused(
  { services }: OperationCall,
  device: HsmKeyChoice,
  keyId: string,
): Promise<void> {
  const { keys, log } = services;
  const label = generatedKeyLabel(keyId);
  try {
    if (!readKeyFile(keys.path).keys.some(({ id }) => id === keyId))
      await keys.unlocker.device(device).destroy(label);
  } catch (error) {
    log.warn({ label, problem: errorMessage(error) }, "the HSM may still hold a key that nothing uses");
  }
}

/** Sets, changes or, if left out, removes the passphrase. The keys stay the same. */
export const setKeyPassphrase = operation(
  "keys_change",
  z.object({ passphrase: passphraseField.optional() }),
  (call, { passphrase }) => {
    call.note({ detail: `${passphrase ? "set" : "remove"} the ${PASSPHRASE_SECRET_NAME}` });
    call.requireLocal();
    const { services } = call;
    const module = keyModuleName(services.keys.file);
    if (module === "pkcs11") {
      throw new Fault("invalid_input", "the keys are protected by an HSM, and have no passphrase", {
        hint: "'watchword keys move' takes them out of it",
      });
    }
    if (module === "file" && !passphrase) throw new Fault("invalid_input", "the key file has no passphrase");
    return changeFile(
      call,
      (file) => withPassphrase(file, services.keys.unlocker, services, passphrase),
      passphrase,
    );
  },
);

/**
 * Adds a key to the file, where nothing uses it yet, and gives its id. If an unfinished rotation leads to the
 * same module, it gives that one's key instead.
 */
export const stageKey = operation(
  "keys_change",
  z.object({ to: destinationField.optional() }),
  async (call, { to }) => {
    call.requireLocal();
    const { services } = call;
    const { keys, keyringSync } = services;
    const unfinished = findUnfinishedRotation(keys);
    const passphrase = to?.module === "passphrase" ? to.passphrase : undefined;
    if (unfinished && (!to || isAtDestination(keys.file, to))) {
      if (passphrase) await keyringSync.unlock("shell", PASSPHRASE_SECRET_NAME, passphrase);
      if (to?.module === "pkcs11" && to.pin) await keyringSync.unlock("shell", hsmPinName(to.device), to.pin);
      return {
        keyId: unfinished === "staged" ? newestKey(keys.file).id : keys.currentKeyId,
        isResumed: true,
      };
    }
    if (unfinished === "resealing") {
      throw new Fault("in_use", "an earlier rotation or move is not finished", {
        hint: "'watchword keys rotate' finishes it",
      });
    }
    let undoGenerating: (() => Promise<void>) | undefined;
    const addKey = async (file: KeyFile): Promise<KeyFile> => {
      const changed = await withNewKey(file, keys.unlocker, services, to, (device, keyId) => {
        undoGenerating = () => destroyIfUnused(call, device, keyId);
      });
      call.note({ detail: `add the key ${newestKey(changed).id}, module ${keyModuleName(changed)}` });
      return changed;
    };
    await changeFile(call, addKey, passphrase).catch(async (error: unknown) => {
      await undoGenerating?.();
      throw error;
    });
    return { keyId: newestKey(keys.file).id, isResumed: false };
  },
);

export const listOtherNodes = operation(noInput, (call): Promise<NodeKeyReport[]> => {
  call.requireLocal();
  return call.services.keyringSync.otherNodes();
});

/** From here on every node writes under the staged key. The caller has made sure that they have it. */
export const activateKey = operation(
  "keys_change",
  z.object({ keyId: z.string() }),
  async (call, { keyId }) => {
    call.note({ detail: `use the key ${keyId}` });
    call.requireLocal();
    const { keys, keyringSync } = call.services;
    if (keys.currentKeyId === keyId) return;
    const check = await keyringSync.computeKeyCheck(keyId);
    await call.commit(async (transaction) => {
      const inUse = await lockKeysInUse(transaction);
      keys.follow(inUse);
      if (findUnfinishedRotation(keys) !== "staged" || newestKey(keys.file).id !== keyId)
        throw changedMeanwhile();
      await transaction.run([startRotationQuery(check, inUse.current)]);
    });
    await keyringSync.refresh();
  },
);

export const isKeyDroppable = ({ role, usage }: KeyView): boolean =>
  role === "old" && Object.values(usage).every((count) => count === 0);

function requireDroppable(views: readonly KeyView[], ids: readonly string[]): void {
  for (const id of ids) {
    const view = views.find((key) => key.id === id && key.role !== "missing");
    if (!view) throw new Fault("not_found", `there is no key '${id}'`);
    if (!isKeyDroppable(view)) {
      throw new Fault("in_use", `the key ${id} is still needed`, {
        hint: "'watchword keys status' says by what",
      });
    }
  }
}

/** Removes old keys from the file, and refuses any that a value or a running node still needs. */
export const dropKeys = operation(
  "keys_change",
  z.object({ ids: z.array(z.string()).min(1) }),
  async (call, { ids }) => {
    call.note({ detail: `drop the keys ${ids.join(", ")}` });
    call.requireLocal();
    const { keys, keyringSync, database } = call.services;
    if (findUnfinishedRotation(keys) === "resealing") {
      throw new Fault("in_use", "a rotation or move is not finished", {
        hint: "'watchword keys rotate' finishes it",
      });
    }
    const writer = (await keyringSync.otherNodes()).find(
      ({ isRunning, current }) => isRunning && ids.includes(current),
    );
    if (writer)
      throw new Fault("in_use", `the node ${writer.host} still writes under the key ${writer.current}`);
    // Checked once without locks, so that a refusal holds up no login.
    requireDroppable(await loadKeyViews(call), ids);
    // A commit of its own, so that no kill leaves a key out of the file and writers still free to use it.
    await database.transaction(async (transaction) => {
      if ((await lockKeysInUse(transaction)).current !== keys.currentKeyId) throw changedMeanwhile();
      await lockOutKeyedWriters(database, transaction);
      requireDroppable(await loadKeyViews(call, transaction), ids);
      await saveDroppedKeys(transaction, ids);
    });
    await changeFile(call, (file) => {
      const [oldest = newestKey(file), ...later] = file.keys.filter(({ id }) => !ids.includes(id));
      return Promise.resolve({ ...file, keys: [oldest, ...later] });
    });
  },
);
