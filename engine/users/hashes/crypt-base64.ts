export const CRYPT_ALPHABET = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

/** The Base64 of crypt(3) and phpass: lowest bits first, without padding. */
export function cryptBase64(bytes: Iterable<number>): string {
  let [text, pending, bits] = ["", 0, 0];
  for (const byte of bytes) {
    pending |= byte << bits;
    for (bits += 8; bits >= 6; bits -= 6, pending >>= 6) text += CRYPT_ALPHABET.charAt(pending & 63);
  }
  return bits > 0 ? text + CRYPT_ALPHABET.charAt(pending) : text;
}
