// Seed files that a vendor has encrypted with GnuPG, for our key or under a password.
import { Fault, messageOf } from "../fault.js";
import { Secret } from "../secret.js";
import { decodeText } from "../text-file.js";
import { MAX_FILE_BYTES, SecretNeeded } from "./seed.js";
import { textPieces } from "./text-pieces.js";

const ARMOR = "-----BEGIN PGP MESSAGE-----";
/** RFC 9580: the first byte of a packet with a session key, in either framing. Its small version number follows. */
const SESSION_KEY_PACKETS = [0x84, 0x85, 0x8c, 0xc1, 0xc3];

/** Each is tried, and may take 62 MiB of hashing. */
const MAX_PASSWORDS = 4;

export interface PublicGpgKey {
  readonly id: string;
  readonly fingerprint: string;
  readonly armor: string;
}

const isArmored = (file: Buffer): boolean => [...textPieces(file.subarray(0, 4096))].join("").includes(ARMOR);

export const isGpgMessage = (file: Buffer): boolean =>
  isArmored(file) ||
  (SESSION_KEY_PACKETS.includes(file[0] ?? 0) && file.subarray(2, 4).some((byte) => byte >= 3 && byte <= 6));

export async function newGpgKey(now: number): Promise<Secret> {
  const { generateKey } = await import("openpgp");
  const userIDs = [{ name: "Watchword seed import" }];
  return new Secret(
    (await generateKey({ type: "ecc", curve: "curve25519Legacy", userIDs, date: new Date(now) })).privateKey,
  );
}

export async function publicPartOf(privateKey: Secret): Promise<PublicGpgKey> {
  const { readPrivateKey } = await import("openpgp");
  const key = (await readPrivateKey({ armoredKey: privateKey.reveal() })).toPublic();
  return {
    id: key.getKeyID().toHex().toUpperCase(),
    fingerprint: key.getFingerprint().toUpperCase(),
    armor: key.armor(),
  };
}

export async function decryptGpg(
  file: Buffer,
  privateKey: Secret | undefined,
  password: Secret | undefined,
): Promise<Buffer> {
  const { decrypt, enums, readMessage, readPrivateKey } = await import("openpgp");
  // Argon2 would hold up logins for as long as the file says, and GnuPG does not use it.
  const config = { maxDecompressedMessageSize: MAX_FILE_BYTES, maxArgon2MemoryExponent: 0 };
  try {
    const message = isArmored(file)
      ? await readMessage({ armoredMessage: decodeText(file), config })
      : await readMessage({ binaryMessage: file, config });
    if (message.packets.filterByTag(enums.packet.symEncryptedSessionKey).length > MAX_PASSWORDS)
      throw new Error(`it has more than ${MAX_PASSWORDS} passwords`);
    const isForKey = message.getEncryptionKeyIDs().length > 0;
    if (!isForKey && !password) throw new SecretNeeded("password", "its password");
    if (isForKey && !privateKey) throw new Error("it is for a key that this installation does not have");
    const using = isForKey
      ? { decryptionKeys: await readPrivateKey({ armoredKey: privateKey?.reveal() ?? "" }) }
      : { passwords: password?.reveal() };
    const { data } = (await decrypt({ message, ...using, format: "binary", config })) as { data: Uint8Array };
    return Buffer.from(data.buffer, data.byteOffset, data.length);
  } catch (error) {
    if (error instanceof Fault) throw error;
    throw new Fault("invalid_input", `the file cannot be decrypted: ${messageOf(error).slice(0, 200)}`, {
      hint: "it needs its password, or to be encrypted for the key of 'watchword token gpg-key'",
    });
  }
}
