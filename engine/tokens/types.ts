import { Fault } from "../fault.js";
import { unknownName } from "../suggest.js";
import { certificate } from "./certificate.js";
import { daplug } from "./daplug.js";
import { email } from "./email.js";
import { u2f } from "./fido/u2f.js";
import { webauthn } from "./fido/webauthn.js";
import { fourEyes } from "./four-eyes.js";
import { hotp } from "./hotp.js";
import { motp } from "./motp.js";
import { ocra } from "./ocra/ocra.js";
import { tiqr } from "./ocra/tiqr.js";
import { paper } from "./paper.js";
import { pw } from "./pw.js";
import { question } from "./question.js";
import { radius } from "./radius.js";
import { registration } from "./registration.js";
import { remote } from "./remote.js";
import { sms } from "./sms.js";
import { spass } from "./spass.js";
import { sshkey } from "./sshkey.js";
import { totp } from "./totp.js";
import type { TokenType } from "./type.js";
import { yubico } from "./yubico/cloud.js";
import { yubikey } from "./yubico/yubikey.js";

export const TOKEN_TYPES: readonly TokenType[] = [
  hotp,
  totp,
  spass,
  pw,
  email,
  sms,
  registration,
  paper,
  motp,
  daplug,
  yubikey,
  yubico,
  webauthn,
  u2f,
  ocra,
  tiqr,
  question,
  radius,
  remote,
  fourEyes,
  sshkey,
  certificate,
];

/** The names of the types whose key goes into an authenticator app. */
export const APP_TYPES = TOKEN_TYPES.filter(({ codes }) => codes?.keyUri !== undefined).map(
  ({ name }) => name,
);

/** By its name in any letter case. */
export function tokenType(name: string): TokenType {
  const wanted = name.toLowerCase();
  const type = TOKEN_TYPES.find((each) => each.name === wanted);
  if (type) return type;
  if (wanted === "vasco") {
    throw new Fault(
      "invalid_input",
      "VASCO tokens need the vendor's licensed library, which Watchword cannot have",
      {
        hint: "let the vendor's server check them, through a token of the type radius",
      },
    );
  }
  const known = TOKEN_TYPES.map((each) => each.name);
  throw new Fault("invalid_input", unknownName("token type", name, known));
}
