// Plays an authenticator app that has scanned an `otpauth:` link.
import { oathCode } from "./engine.js";

const BASE32 = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";

/** For a time-based link, `counter` is the number of the time step. */
export function appCode(link, counter) {
  const secret = new URL(link).searchParams.get("secret");
  const bits = Array.from(secret, (letter) => BASE32.indexOf(letter).toString(2).padStart(5, "0")).join("");
  return oathCode(Buffer.from(bits.match(/.{8}/g).map((byte) => parseInt(byte, 2))), counter);
}
