export const HASH_TYPES = [
  "ARGON2ID",
  "BCRYPT",
  "SHA512CRYPT",
  "PHPASS",
  "SHA",
  "SSHA",
  "SSHA256",
  "SSHA512",
  "OTRS",
] as const;

/** The formats in which a new password can be written. */
export type HashType = (typeof HASH_TYPES)[number];
