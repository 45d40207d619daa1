// PAP (RFC 2865 5.2): reveals User-Password, and tells a wrong shared secret from a wrong password.
import { isUtf8 } from "node:buffer";
import { Secret } from "../../engine/base/secret.js";
import { decodeClientText, type RadiusRequest } from "../server/request.js";
import { beforePadding } from "../wire/shared-secret.js";

/** What OpenSSH hands to PAM in place of the password of an account that may not log in. */
const SSH_FILLER = "\b\n\r\x7f";

/**
 * Some devices leave junk after a password's terminating zero. A wrong shared secret gives random bytes, which
 * seldom have this many printable ones before their first zero.
 */
const MIN_BYTES_BEFORE_JUNK = 4;

const PROBLEMS = {
  passwordLength: "the User-Password is not 16 to 128 bytes in steps of 16",
  filler:
    "the SSH server sent a filler in place of the password: the account probably does not exist on that " +
    "host, or may not log in there",
  controlInPassword: "the password holds control characters",
  garbled:
    "the password is unreadable: the shared secret probably differs between the device and clients.conf " +
    "(or a Check Point set to RADIUS version 1 sent more than 16 characters)",
};

/**
 * A wrong secret turns the password and its padding into random bytes. One time in ten none of them is a
 * control character, but then far more are accented than in anything typed.
 */
function looksRandom(password: Buffer, hasJunk: boolean): boolean {
  if ((!hasJunk && password.length % 16 !== 0) || isUtf8(password)) return false;
  return password.filter((byte) => byte >= 0x80).length > password.length / 4;
}

type PapRequest = Pick<RadiusRequest, "packet" | "client" | "signed">;

/** Whether the client's secret turns `hidden` into something that a device may have sent. */
export function revealsPassword(request: PapRequest, hidden: Buffer): boolean {
  const password = decodePassword(request, hidden);
  return typeof password !== "string" || password === PROBLEMS.filler;
}

/** The password, or why it is unusable. */
export function decodePassword(request: PapRequest, hidden: Buffer): Secret | string {
  const { packet, client, signed } = request;
  const revealed = client.sharedSecret.revealPassword(hidden, packet.authenticator);
  if (!revealed) return PROBLEMS.passwordLength;
  const bytes = beforePadding(revealed);
  const hasJunk = bytes.length < revealed.length;
  if (!signed && hasJunk && bytes.length < MIN_BYTES_BEFORE_JUNK) return PROBLEMS.garbled;
  const text = decodeClientText(request, bytes);
  if (text.startsWith(SSH_FILLER)) return PROBLEMS.filler;
  if (/\p{Cc}/u.test(text)) return signed ? PROBLEMS.controlInPassword : PROBLEMS.garbled;
  // In a non-Latin charset every letter is a high byte, so `looksRandom` would misjudge it.
  const isLatin = client.device.settings.fallback_charset === undefined;
  return !signed && isLatin && looksRandom(bytes, hasJunk) ? PROBLEMS.garbled : new Secret(text);
}
