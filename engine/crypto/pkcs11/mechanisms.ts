// The ways in which a device can protect a key of 32 bytes. No device has them all.
import { constants, createHash, hkdfSync, type KeyObject, publicEncrypt } from "node:crypto";
import pkcs11js, { type Mechanism } from "pkcs11js";
import { decryptAesGcm, encryptAesGcm, NONCE_BYTES, TAG_BYTES } from "../cipher.js";
import type { HsmMechanism } from "./device-key.js";

const AES_BLOCK_BYTES = 16;

/** One key of a logged-in token. */
export interface DeviceKey {
  encrypt(mechanism: Mechanism, data: Buffer): Buffer;
  decrypt(mechanism: Mechanism, data: Buffer): Buffer;
  /** Encryption with it is done in software, since smart cards do no public-key operations. */
  publicKey(): KeyObject;
}

interface Wrapping {
  /** As the device lists it. */
  readonly id: number;
  /** `seed` is random. */
  wrap(key: DeviceKey, plain: Buffer, seed: Buffer): Buffer;
  /** Damaged input throws, or gives a key that opens nothing. */
  unwrap(key: DeviceKey, wrapped: Buffer): Buffer;
}

/** The initialisation vector, and then what the device makes with it. */
const withIv = (
  id: number,
  ivBytes: number,
  toParameter: (iv: Buffer) => Mechanism["parameter"],
): Wrapping => ({
  id,
  wrap(key, plain, seed) {
    const iv = seed.subarray(0, ivBytes);
    return Buffer.concat([iv, key.encrypt({ mechanism: id, parameter: toParameter(iv) }, plain)]);
  },
  unwrap: (key, wrapped) =>
    key.decrypt(
      { mechanism: id, parameter: toParameter(wrapped.subarray(0, ivBytes)) },
      wrapped.subarray(ivBytes),
    ),
});

/** SHA-1 is the one hash that every device offers for OAEP, which does not rely on its collision resistance. */
const OAEP = {
  mechanism: pkcs11js.CKM_RSA_PKCS_OAEP,
  parameter: {
    type: pkcs11js.CK_PARAMS_RSA_OAEP,
    hashAlg: pkcs11js.CKM_SHA_1,
    mgf: pkcs11js.CKG_MGF1_SHA1,
    source: 1, // CKZ_DATA_SPECIFIED
  },
};

const modulusBytes = (key: KeyObject): number =>
  Math.ceil((key.asymmetricKeyDetails?.modulusLength ?? 0) / 8);

/** Some devices leave out a result's leading zeros. */
const deriveKemKey = (number: Buffer): Buffer =>
  createHash("sha256")
    .update(number.subarray(number.findIndex((byte) => byte !== 0)))
    .digest();

/** RSA-KEM (RFC 5990): RSA encrypts a random number, whose hash is the key for the rest. It needs no padding. */
const RSA_KEM: Wrapping = {
  id: pkcs11js.CKM_RSA_X_509,
  wrap(key, plain, seed) {
    const publicKey = key.publicKey();
    // The first byte is zero, so that the number is below the modulus.
    const number = Buffer.from(hkdfSync("sha256", seed, "", "number", modulusBytes(publicKey))).fill(0, 0, 1);
    const nonce = (length: number): Buffer => Buffer.from(hkdfSync("sha256", seed, "", "nonce", length));
    return Buffer.concat([
      publicEncrypt({ key: publicKey, padding: constants.RSA_NO_PADDING }, number),
      encryptAesGcm(deriveKemKey(number), plain, "", nonce),
    ]);
  },
  unwrap(key, wrapped) {
    const length = modulusBytes(key.publicKey());
    const number = key.decrypt({ mechanism: pkcs11js.CKM_RSA_X_509 }, wrapped.subarray(0, length));
    const plain = decryptAesGcm(deriveKemKey(number), wrapped.subarray(length), "");
    if (!plain) throw new Error("it decrypts wrongly");
    return plain;
  },
};

export const WRAPPINGS: Readonly<Record<HsmMechanism, Wrapping>> = {
  "aes-gcm": withIv(pkcs11js.CKM_AES_GCM, NONCE_BYTES, (iv) => ({
    type: pkcs11js.CK_PARAMS_GCM,
    iv,
    ivBits: NONCE_BYTES * 8,
    tagBits: TAG_BYTES * 8,
  })),
  // It needs no tag of its own: what the unwrapped key opens is authenticated. And two whole blocks need no padding.
  "aes-cbc": withIv(pkcs11js.CKM_AES_CBC, AES_BLOCK_BYTES, (iv) => iv),
  "rsa-oaep": {
    id: OAEP.mechanism,
    wrap: (key, plain) => publicEncrypt({ key: key.publicKey(), oaepHash: "sha1" }, plain),
    unwrap: (key, wrapped) => key.decrypt(OAEP, wrapped),
  },
  "rsa-kem": RSA_KEM,
};
