import { Fault } from "../fault.js";
import { unknownName } from "../suggest.js";
import { email } from "./email.js";
import { hotp } from "./hotp.js";
import { pw } from "./pw.js";
import { registration } from "./registration.js";
import { sms } from "./sms.js";
import { spass } from "./spass.js";
import { totp } from "./totp.js";
import type { TokenType } from "./type.js";

export const TOKEN_TYPES: readonly TokenType[] = [hotp, totp, spass, pw, email, sms, registration];

/** By its name in any letter case. */
export function tokenType(name: string): TokenType {
  const wanted = name.toLowerCase();
  const type = TOKEN_TYPES.find((each) => each.name === wanted);
  if (type) return type;
  const known = TOKEN_TYPES.map((each) => each.name);
  throw new Fault("invalid_input", unknownName("token type", name, known));
}
