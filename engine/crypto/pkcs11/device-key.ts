import { basename, isAbsolute } from "node:path";
import { z } from "#zod";
import { MINUTE } from "../../base/duration.js";

export const HSM_KEY_TYPES = ["aes", "rsa"] as const;

/** The better one first, which is also the one of a key that names none. */
export const MECHANISMS_BY_TYPE = { aes: ["aes-gcm", "aes-cbc"], rsa: ["rsa-oaep", "rsa-kem"] } as const;
const MECHANISMS = [...MECHANISMS_BY_TYPE.aes, ...MECHANISMS_BY_TYPE.rsa] as const;
export type HsmMechanism = (typeof MECHANISMS)[number];

/** A device that takes longer allows fewer than ten logins a second. */
const SLOW_DECRYPT_MS = 100;

const path = z.string().max(1024).refine(isAbsolute, "must be an absolute path");

/** Where a key is that never leaves its device. */
export const hsmKeySchema = z.strictObject({
  library: path,
  token: z.string().min(1).max(32),
  /** Left out: the PIN is given by unlocking. */
  pinFile: path.optional(),
  type: z.enum(HSM_KEY_TYPES),
  label: z.string().min(1).max(128),
  mechanism: z.enum(MECHANISMS).optional(),
  /** How long the device took for one value, when the key was chosen. */
  decryptMs: z.int().min(0).optional(),
  /** The device only unwraps the master keys, and no login needs it. */
  atStartOnly: z.literal(true).optional(),
});

/** What an admin chooses. Without a label a key is generated, and without a type the device's abilities decide. */
export const hsmChoiceSchema = hsmKeySchema
  .omit({ mechanism: true, decryptMs: true })
  .partial({ label: true, type: true });

export type HsmKey = z.output<typeof hsmKeySchema>;
export type Pkcs11TokenAddress = Pick<HsmKey, "library" | "token" | "pinFile">;
export type Pkcs11KeyAddress = Pick<HsmKey, "type" | "label" | "mechanism">;
export type HsmKeyChoice = z.output<typeof hsmChoiceSchema>;
export type HsmAbility = Required<Pick<HsmKey, "type" | "mechanism" | "decryptMs">>;

export interface HsmKeyWish extends Pick<HsmKeyChoice, "type"> {
  readonly label: string;
  readonly isNew: boolean;
}

export const mechanismOf = ({ type, mechanism }: Pkcs11KeyAddress): HsmMechanism =>
  mechanism ?? MECHANISMS_BY_TYPE[type][0];

/** Undefined unless logins wait for a device that is slow. */
export function describeSlowDevice(device: HsmKey | undefined): string | undefined {
  if (!device || device.atStartOnly || (device.decryptMs ?? 0) < SLOW_DECRYPT_MS) return undefined;
  const perMinute = Math.floor(MINUTE / (device.decryptMs ?? 0));
  return `every login needs the HSM, which manages only about ${perMinute} a minute`;
}

/** What a person is asked for. It also tells one token's PIN from another's. */
export const hsmPinName = ({ library, token }: Pkcs11TokenAddress): string =>
  `PIN of the HSM token '${token}' (${basename(library)})`;

/** The label of a device key that Watchword generates. */
export const generatedKeyLabel = (keyId: string): string => `watchword-${keyId}`;
