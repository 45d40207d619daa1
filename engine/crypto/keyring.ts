import type { KeyObject } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { andThen, type Awaitable } from "../base/awaitable.js";
import type { Environment } from "../base/environment.js";
import { Fault, Outage } from "../base/fault.js";
import { Secret } from "../base/secret.js";
import { decryptAesGcm, encryptAesGcm, KEY_BYTES } from "./cipher.js";
import { deriveReadableKeys, deriveSecretKeys, type ReadableKeys, type SecretKeys } from "./derived-keys.js";
import { decryptEnvelope, encryptEnvelope, type EnvelopeKeys } from "./envelope.js";
import { HmacKey } from "./hmac.js";
import { type KeyFile, newestKey, readKeyFile, type StoredKey } from "./key-file.js";
import { ciphertextKeyId, type MacPurpose, type SecurityModule } from "./security-module.js";
import { KeyUnlocker, PASSPHRASE_SECRET_NAME, type UnlockSecrets } from "./unlocker.js";
import { decodeMasterKey } from "./wrapping.js";

/** Names a random key that only this process has. It signs the sessions that begin while the keys are locked. */
export const PROCESS_KEY_ID = "process";

export interface KeysInUse {
  readonly current: string;
  /** The key before it, until a rotation has re-encrypted everything. */
  readonly former: string | undefined;
}

/** The state of the keys in one process. */
export interface KeyState {
  /** Whether logins can be decided. */
  readonly isReady: boolean;
  /** The secret to give next, such as "passphrase of the key file". A ready process may want one for a new key. */
  readonly wanted: string | undefined;
  readonly problem: string | undefined;
  readonly current: string;
  /** The newest key in the file, if it can be used. */
  readonly newest: string | undefined;
}

/** All that a worker needs to use the keys, as plain data. It holds the master keys in clear. */
export interface OpenKeys {
  readonly inUse: KeysInUse;
  readonly keys: readonly StoredKey[];
}

interface Key {
  readonly stored: StoredKey;
  readonly readable: ReadableKeys;
  /** Once known, they outlast a change of the file's protection. */
  secret: SecretKeys | undefined;
  /** The master key in clear, known together with `secret`. */
  master: string | undefined;
}

/** The device that each use of the key needs, if any. */
const deviceInUse = ({ device }: StoredKey): StoredKey["device"] =>
  device?.atStartOnly ? undefined : device;

/** The keys of a key file, whichever module protects them. Nothing is unlocked before it is needed. */
export class Keyring implements SecurityModule {
  readonly path: string;
  readonly unlocker: KeyUnlocker;
  readonly #environment: Environment;
  readonly #processKey: HmacKey;
  #file: KeyFile;
  #fileProblem: string | undefined;
  #keys = new Map<string, Key>();
  #inUse: KeysInUse;
  #opening: Promise<void> | undefined;
  /** A key that a stored value turned out to need, and whose device has no PIN. */
  #missedKeyId: string | undefined;
  #exported: OpenKeys | undefined;
  #isImported = false;

  constructor(path: string, environment: Environment, secrets: UnlockSecrets = new Map()) {
    this.path = path;
    this.unlocker = new KeyUnlocker(secrets, environment);
    this.#environment = environment;
    this.#processKey = new HmacKey("sha256", environment.random(KEY_BYTES));
    this.#file = readKeyFile(path);
    this.#inUse = { current: newestKey(this.#file).id, former: undefined };
    this.#indexKeys();
  }

  get file(): KeyFile {
    return this.#file;
  }

  get inUse(): KeysInUse {
    return this.#inUse;
  }

  get currentKeyId(): string {
    return this.#inUse.current;
  }

  /** Takes up the database's choice and a changed file. A file that is broken or lacks that key is ignored. */
  follow(inUse: KeysInUse): void {
    if (this.#isImported) return;
    if (!isDeepStrictEqual(inUse, this.#inUse)) this.#exported = undefined;
    this.#inUse = inUse;
    try {
      const file = readKeyFile(this.path);
      if (!file.keys.some(({ id }) => id === inUse.current)) throw this.#missingKeyOutage(inUse.current);
      this.#fileProblem = undefined;
      if (isDeepStrictEqual(file, this.#file)) return;
      this.#file = file;
      this.#indexKeys();
    } catch (error) {
      if (!(error instanceof Fault || error instanceof Outage)) throw error;
      this.#fileProblem = error.message;
    }
  }

  /**
   * Undefined while a key is locked, and with an HSM that logins need: each thread would log in to it, and a few tries of a wrong
   * PIN block it. It is the same object until the keys change.
   */
  exportOpenKeys(): OpenKeys | undefined {
    if (this.#exported) return this.#exported;
    const keys = [...this.#keys.values()].flatMap(({ stored, master }) =>
      master === undefined || deviceInUse(stored) ? [] : [{ ...stored, master }],
    );
    return keys.length < this.#keys.size ? undefined : (this.#exported = { inUse: this.#inUse, keys });
  }

  /** For a worker, which from now on follows the main thread and not the file. */
  importOpenKeys({ inUse, keys }: OpenKeys): void {
    const toKey = (stored: StoredKey): Key => ({
      stored,
      readable: deriveReadableKeys(stored.adminPepper),
      secret: deriveSecretKeys(decodeMasterKey(stored)),
      master: stored.master,
    });
    this.#isImported = true;
    this.#inUse = inUse;
    this.#keys = new Map(keys.map((stored) => [stored.id, toKey(stored)]));
  }

  /** Throws the `Outage` that using the current key would. */
  requireReady(): Awaitable<undefined> {
    const key = this.#key(this.currentKeyId);
    const device = deviceInUse(key.stored);
    return andThen(
      this.#secretKeys(key),
      () =>
        device &&
        this.unlocker
          .device(device)
          .connect()
          .then(() => undefined),
    );
  }

  /** Unlocks what needs no person, and asks the devices. */
  async state(): Promise<KeyState> {
    const [{ current, former }, newest] = [this.#inUse, newestKey(this.#file).id];
    const problems = new Map<string, string | undefined>();
    let wanted: string | undefined;
    for (const id of new Set([current, newest, former ?? current, this.#missedKeyId ?? current])) {
      problems.set(id, await this.#findProblem(id));
      if (problems.get(id) !== undefined) wanted ??= this.#neededSecretName(id);
    }
    this.#missedKeyId = wanted && this.#missedKeyId;
    return {
      isReady: problems.get(current) === undefined,
      wanted,
      problem: [...problems.values()].find(Boolean) ?? this.#fileProblem,
      current,
      newest: problems.get(newest) === undefined ? newest : undefined,
    };
  }

  async encryptSecret(plain: Secret<Buffer>, associatedData: string): Promise<string> {
    const { random } = this.#environment;
    const key = this.#key(this.currentKeyId);
    const { encryption } = await this.#secretKeys(key);
    const envelope = this.#envelopeKeys(key, encryption);
    const box = envelope
      ? await encryptEnvelope(envelope, plain.reveal(), associatedData, random)
      : encryptAesGcm(encryption, plain.reveal(), associatedData, random);
    return `${key.stored.id}:${box.toString("base64")}`;
  }

  decryptSecret(ciphertext: string, associatedData: string): Awaitable<Secret<Buffer>> {
    const key = this.#key(ciphertextKeyId(ciphertext));
    const box = Buffer.from(ciphertext.slice(key.stored.id.length + 1), "base64");
    const decrypting = andThen(this.#secretKeys(key), ({ encryption }) => {
      const envelope = this.#envelopeKeys(key, encryption);
      if (envelope?.device.lacksPin) this.#missedKeyId = key.stored.id;
      return envelope
        ? decryptEnvelope(envelope, box, associatedData)
        : decryptAesGcm(encryption, box, associatedData);
    });
    return andThen(decrypting, (plain) => {
      if (plain) return new Secret(plain);
      throw new Outage("keys", `the secret of ${associatedData} is damaged, or was copied from elsewhere`);
    });
  }

  mac(purpose: MacPurpose, id: string, data: string): Awaitable<Buffer> {
    const bytes = Buffer.from(data);
    if (purpose === "session" && id === PROCESS_KEY_ID) return this.#processKey.sign(bytes);
    const key = this.#key(id);
    if (purpose === "admin" || purpose === "identity") return key.readable[purpose].sign(bytes);
    return andThen(this.#secretKeys(key), (keys) => keys[purpose].sign(bytes));
  }

  #secretKeys(key: Key): Awaitable<SecretKeys> {
    return key.secret ?? this.#unwrapKey(key);
  }

  #indexKeys(): void {
    const toKey = (stored: StoredKey): Key => {
      const known = this.#keys.get(stored.id);
      const { secret, master } = known?.stored.adminPepper === stored.adminPepper ? known : {};
      return { stored, readable: deriveReadableKeys(stored.adminPepper), secret, master };
    };
    this.#exported = undefined;
    this.#keys = new Map(this.#file.keys.map((stored) => [stored.id, toKey(stored)]));
  }

  #key(id: string): Key {
    const key = this.#keys.get(id);
    if (key) return key;
    throw this.#missingKeyOutage(id);
  }

  #missingKeyOutage(id: string): Outage {
    const which = /^[0-9a-f]{8}$/.test(id) ? `the key ${id}` : "a key";
    return new Outage("keys", `the database needs ${which}, which is not in ${this.path}`);
  }

  /** Opens all keys at once. Callers share the work, and look again in case the file has changed meanwhile. */
  async #unwrapKey({ stored: { id } }: Key): Promise<SecretKeys> {
    const keys = this.#keys;
    await (this.#opening ??= this.unlocker
      .open(this.#file)
      .then((opened) => {
        for (const stored of opened) {
          const key = keys.get(stored.id);
          if (!key || key.secret) continue;
          key.secret = deriveSecretKeys(decodeMasterKey(stored));
          key.master = stored.master;
        }
      })
      .finally(() => (this.#opening = undefined)));
    return this.#secretKeys(this.#key(id));
  }

  #envelopeKeys({ stored }: Key, encryptionKey: KeyObject): EnvelopeKeys | undefined {
    const device = deviceInUse(stored);
    return device && { device: this.unlocker.device(device), deviceKey: device, encryptionKey };
  }

  async #findProblem(id: string): Promise<string | undefined> {
    try {
      const key = this.#key(id);
      if (!key.secret) await this.#unwrapKey(key);
      const device = deviceInUse(key.stored);
      if (device) await this.unlocker.device(device).check(device);
      return undefined;
    } catch (error) {
      if (error instanceof Outage) return error.message;
      throw error;
    }
  }

  #neededSecretName(id: string): string | undefined {
    const key = this.#keys.get(id);
    if (!key) return undefined;
    if (!key.secret && this.#file.passphrase) return PASSPHRASE_SECRET_NAME;
    const address = (key.secret ? key.stored : newestKey(this.#file)).device;
    const device = address && this.unlocker.device(address);
    return device?.lacksPin ? device.pinName : undefined;
  }
}
