import { Fault } from "../base/fault.js";
import { describeUnknownName } from "../base/suggest.js";
import { isApprovedOnPhone, isAppType } from "./kinds.js";
import type { TokenType } from "./type.js";
import { applicationPasswordTokenType } from "./types/applspec.js";
import { approverTokenType } from "./types/approver/approver.js";
import { certificateTokenType } from "./types/certificate.js";
import { passkeyTokenType } from "./types/fido/passkey.js";
import { u2fTokenType } from "./types/fido/u2f.js";
import { webauthnTokenType } from "./types/fido/webauthn.js";
import { fourEyesTokenType } from "./types/four-eyes.js";
import { daplugTokenType } from "./types/oath/daplug.js";
import { indexedSecretTokenType } from "./types/indexed-secret.js";
import { dayPasswordTokenType } from "./types/oath/daypassword.js";
import { hotpTokenType } from "./types/oath/hotp.js";
import { motpTokenType } from "./types/oath/motp.js";
import { paperTokenType } from "./types/oath/paper.js";
import { totpTokenType } from "./types/oath/totp.js";
import { ocraTokenType } from "./types/ocra/ocra.js";
import { pushTokenType } from "./types/push/push.js";
import { pwTokenType } from "./types/pw.js";
import { questionTokenType } from "./types/question.js";
import { radiusTokenType } from "./types/radius.js";
import { registrationTokenType } from "./types/registration.js";
import { remoteTokenType } from "./types/remote.js";
import { emailTokenType } from "./types/sent-code/email.js";
import { smsTokenType } from "./types/sent-code/sms.js";
import { spassTokenType } from "./types/spass.js";
import { sshkeyTokenType } from "./types/sshkey.js";
import { tanTokenType } from "./types/tan.js";
import { tiqrTokenType } from "./types/tiqr/tiqr.js";
import { yubicoTokenType } from "./types/yubikey/yubico.js";
import { yubikeyTokenType } from "./types/yubikey/yubikey.js";

export const TOKEN_TYPES: readonly TokenType[] = [
  hotpTokenType,
  totpTokenType,
  spassTokenType,
  pwTokenType,
  emailTokenType,
  smsTokenType,
  registrationTokenType,
  paperTokenType,
  tanTokenType,
  dayPasswordTokenType,
  applicationPasswordTokenType,
  indexedSecretTokenType,
  motpTokenType,
  daplugTokenType,
  yubikeyTokenType,
  yubicoTokenType,
  webauthnTokenType,
  passkeyTokenType,
  u2fTokenType,
  ocraTokenType,
  tiqrTokenType,
  approverTokenType,
  pushTokenType,
  questionTokenType,
  radiusTokenType,
  remoteTokenType,
  fourEyesTokenType,
  sshkeyTokenType,
  certificateTokenType,
];

/** The names of the types whose key goes into any authenticator app, which then shows one-time codes. */
export const APP_TYPES = TOKEN_TYPES.filter((type) => isAppType(type) && !type.isWeakFactor).map(
  ({ name }) => name,
);

/** The names of the types that an enrollment link can give. */
export const LINK_TYPES = [
  ...APP_TYPES,
  ...TOKEN_TYPES.filter(isApprovedOnPhone).map(({ name }) => name),
  ...TOKEN_TYPES.filter(({ isLinkable }) => isLinkable).map(({ name }) => name),
];

const TYPES_BY_NAME = new Map(TOKEN_TYPES.map((type) => [type.name, type]));

/** By its name in any letter case. */
export function getTokenType(name: string): TokenType {
  const type = TYPES_BY_NAME.get(name) ?? TYPES_BY_NAME.get(name.toLowerCase());
  if (type) return type;
  if (name.toLowerCase() === "vasco") {
    throw new Fault(
      "invalid_input",
      "VASCO tokens need the vendor's licensed library, which Watchword cannot have",
      {
        hint: "let the vendor's server check them, through a token of the type radius",
      },
    );
  }
  const known = TOKEN_TYPES.map((each) => each.name);
  throw new Fault("invalid_input", describeUnknownName("token type", name, known));
}
