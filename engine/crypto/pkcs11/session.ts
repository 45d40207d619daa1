// The PKCS#11 calls. They block, so they run only in the process of `child.ts`.
import { createPublicKey, type KeyObject } from "node:crypto";
import pkcs11js, { type PKCS11, type Template } from "pkcs11js";
import { KEY_BYTES } from "../cipher.js";
import { type HsmMechanism, mechanismOf, type Pkcs11KeyAddress } from "./device-key.js";
import { type DeviceKey, WRAPPINGS } from "./mechanisms.js";

const NEW_RSA_BITS = 3072;
const MIN_RSA_BITS = 2048;
const MAX_OUTPUT_BYTES = 2048;

const template = (values: Record<number, number | boolean | string | Buffer>): Template =>
  Object.entries(values).map(([type, value]) => ({ type: Number(type), value }));

function findSlot(library: PKCS11, token: string): Buffer {
  const slots = library
    .C_GetSlotList(true)
    .map((slot) => ({ slot, label: library.C_GetTokenInfo(slot).label.replace(/[ \0]+$/, "") }));
  const [found, twin] = slots.filter(({ label }) => label === token);
  if (twin) throw new Error("several tokens have this label");
  if (found) return found.slot;
  const present = slots.flatMap(({ label }) => (label === "" ? [] : [`'${label}'`]));
  throw new Error(`it is not present; the library has ${present.join(", ") || "no token"}`);
}

/** A logged-in session with one token. */
export class Pkcs11Session {
  readonly #library = new pkcs11js.PKCS11();
  readonly #slot: Buffer;
  readonly #session: Buffer;
  readonly #handles = new Map<string, Buffer>();

  constructor(library: string, token: string, pin: string) {
    this.#library.load(library);
    this.#library.C_Initialize();
    this.#slot = findSlot(this.#library, token);
    this.#session = this.#library.C_OpenSession(this.#slot, pkcs11js.CKF_SERIAL_SESSION);
    this.#library.C_Login(this.#session, pkcs11js.CKU_USER, pin);
  }

  lists(mechanism: HsmMechanism): boolean {
    return this.#library.C_GetMechanismList(this.#slot).includes(WRAPPINGS[mechanism].id);
  }

  generate({ type, label }: Pkcs11KeyAddress): void {
    const library = this.#library;
    const named = {
      [pkcs11js.CKA_TOKEN]: true,
      [pkcs11js.CKA_LABEL]: label,
      [pkcs11js.CKA_ID]: Buffer.from(label),
    };
    const encrypting = { ...named, [pkcs11js.CKA_ENCRYPT]: true };
    const secret = {
      ...named,
      [pkcs11js.CKA_PRIVATE]: true,
      [pkcs11js.CKA_SENSITIVE]: true,
      [pkcs11js.CKA_EXTRACTABLE]: false,
      [pkcs11js.CKA_DECRYPT]: true,
    };
    if (type === "aes") {
      const wanted = template({ ...encrypting, ...secret, [pkcs11js.CKA_VALUE_LEN]: KEY_BYTES });
      this.#write((session) =>
        library.C_GenerateKey(session, { mechanism: pkcs11js.CKM_AES_KEY_GEN }, wanted),
      );
    } else {
      const mechanism = { mechanism: pkcs11js.CKM_RSA_PKCS_KEY_PAIR_GEN };
      const { maxKeySize } = library.C_GetMechanismInfo(this.#slot, mechanism.mechanism);
      const size = {
        [pkcs11js.CKA_MODULUS_BITS]: maxKeySize >= NEW_RSA_BITS ? NEW_RSA_BITS : MIN_RSA_BITS,
        [pkcs11js.CKA_PUBLIC_EXPONENT]: Buffer.from([1, 0, 1]),
      };
      this.#write((session) =>
        library.C_GenerateKeyPair(session, mechanism, template({ ...encrypting, ...size }), template(secret)),
      );
    }
  }

  /** Both halves of a pair. Only for a key that was generated a moment ago. */
  destroy(label: string): void {
    this.#handles.clear();
    // Each is looked up anew, since some devices remove a public key together with its private one.
    for (const kind of [pkcs11js.CKO_SECRET_KEY, pkcs11js.CKO_PRIVATE_KEY, pkcs11js.CKO_PUBLIC_KEY]) {
      const [handle] = this.#find({ [pkcs11js.CKA_CLASS]: kind, [pkcs11js.CKA_LABEL]: label });
      if (handle) this.#write((session) => this.#library.C_DestroyObject(session, handle));
    }
  }

  /** Throws unless the key is there and cannot be read out. It costs the device no cryptography. */
  check(key: Pkcs11KeyAddress): void {
    const flag = (type: number): boolean => this.#attribute(key, type)[0] !== 0;
    if (flag(pkcs11js.CKA_EXTRACTABLE) && !flag(pkcs11js.CKA_SENSITIVE)) {
      throw new Error(`the key '${key.label}' can be read out of the device`);
    }
  }

  wrap(key: Pkcs11KeyAddress, plain: Buffer, seed: Buffer): Buffer {
    return WRAPPINGS[mechanismOf(key)].wrap(this.#open(key), plain, seed);
  }

  decrypt(key: Pkcs11KeyAddress, wrapped: Buffer): Buffer {
    return WRAPPINGS[mechanismOf(key)].unwrap(this.#open(key), wrapped);
  }

  /** Undefined for damaged input. Its error code varies, so a test with good input rules out a failing device. */
  unwrap(key: Pkcs11KeyAddress, wrapped: Buffer, seed: Buffer): Buffer | undefined {
    const attempt = (): Buffer | undefined => {
      try {
        return this.decrypt(key, wrapped);
      } catch {
        return undefined;
      }
    };
    const plain = attempt();
    if (plain) return plain;
    this.decrypt(key, this.wrap(key, Buffer.alloc(KEY_BYTES), seed));
    return attempt();
  }

  close(): void {
    this.#library.C_Finalize();
  }

  #write(change: (session: Buffer) => unknown): void {
    const session = this.#library.C_OpenSession(
      this.#slot,
      pkcs11js.CKF_SERIAL_SESSION | pkcs11js.CKF_RW_SESSION,
    );
    try {
      change(session);
    } finally {
      this.#library.C_CloseSession(session);
    }
  }

  #open(key: Pkcs11KeyAddress): DeviceKey {
    const [library, session] = [this.#library, this.#session];
    return {
      encrypt: (mechanism, data) => {
        library.C_EncryptInit(session, mechanism, this.#handle(key));
        return library.C_Encrypt(session, data, Buffer.alloc(MAX_OUTPUT_BYTES));
      },
      decrypt: (mechanism, data) => {
        // An empty buffer would be refused between the two calls, and leave the operation open.
        if (data.length === 0 || data.length > MAX_OUTPUT_BYTES) throw new Error("wrong length");
        library.C_DecryptInit(session, mechanism, this.#handle(key));
        return library.C_Decrypt(session, data, Buffer.alloc(MAX_OUTPUT_BYTES));
      },
      publicKey: () => this.#readPublicKey(key),
    };
  }

  #readPublicKey(key: Pkcs11KeyAddress): KeyObject {
    const part = (type: number): string => this.#attribute(key, type).toString("base64url");
    const jwk = { kty: "RSA", n: part(pkcs11js.CKA_MODULUS), e: part(pkcs11js.CKA_PUBLIC_EXPONENT) };
    const publicKey = createPublicKey({ key: jwk, format: "jwk" });
    if ((publicKey.asymmetricKeyDetails?.modulusLength ?? 0) < MIN_RSA_BITS) {
      throw new Error(`the key '${key.label}' has fewer than ${MIN_RSA_BITS} bits`);
    }
    return publicKey;
  }

  #attribute(key: Pkcs11KeyAddress, type: number): Buffer {
    const [attribute] = this.#library.C_GetAttributeValue(this.#session, this.#handle(key), [{ type }]);
    return attribute?.value ?? Buffer.alloc(0);
  }

  /** Two at most. */
  #find(wanted: Parameters<typeof template>[0]): Buffer[] {
    this.#library.C_FindObjectsInit(this.#session, template(wanted));
    const found = this.#library.C_FindObjects(this.#session, 2);
    this.#library.C_FindObjectsFinal(this.#session);
    return found;
  }

  #handle({ type, label }: Pkcs11KeyAddress): Buffer {
    const name = `${type.toUpperCase()} key '${label}'`;
    const known = this.#handles.get(name);
    if (known) return known;
    const wanted = {
      [pkcs11js.CKA_CLASS]: type === "aes" ? pkcs11js.CKO_SECRET_KEY : pkcs11js.CKO_PRIVATE_KEY,
      [pkcs11js.CKA_KEY_TYPE]: type === "aes" ? pkcs11js.CKK_AES : pkcs11js.CKK_RSA,
      [pkcs11js.CKA_LABEL]: label,
    };
    const [handle, twin] = this.#find(wanted);
    if (!handle || twin) throw new Error(`it has ${twin ? "more than one" : "no"} ${name}`);
    this.#handles.set(name, handle);
    return handle;
  }
}
