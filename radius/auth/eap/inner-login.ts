import { Secret } from "../../../engine/base/secret.js";
import type { HashedPassword, UnusableRequest } from "../../../engine/login/index.js";
import { decodeClientText, type RadiusAnswer, type RadiusRequest } from "../../server/request.js";
import { microsoftAttribute } from "../../wire/mppe.js";
import { MICROSOFT, MicrosoftType } from "../../wire/numbers.js";
import { MAX_VALUE_BYTES } from "../../wire/packet.js";
import { beforePadding, MAX_PASSWORD_BYTES } from "../../wire/shared-secret.js";
import { readVendorValues, usualFormat } from "../../wire/vendor.js";
import { parseChapExchange } from "../chap/exchange.js";
import type { MsChapV2Response, ServerProof } from "../chap/mschapv2.js";
import { buildLogin, type NamedLogin } from "../login-request.js";
import type { Credentials } from "./method.js";
import { EapError } from "./packet.js";

const CONTROL = /\p{Cc}/u;

/** Some peers end a name with a NUL. */
export function trimTrailingZeros(bytes: Buffer): Buffer {
  return bytes.subarray(0, bytes.findLastIndex((byte) => byte !== 0) + 1);
}

/** A name for the log, whatever its bytes. */
export const decodeNameForLog = (request: RadiusRequest, name: Buffer): string =>
  decodeClientText(request, trimTrailingZeros(name.subarray(0, MAX_VALUE_BYTES)));

/** The name that is checked, within the same limits as PAP's. */
function decodeName(request: RadiusRequest, bytes: Buffer): string {
  const name = trimTrailingZeros(bytes);
  if (name.length === 0 || name.length > MAX_VALUE_BYTES)
    throw new EapError(`the user's name is empty or longer than ${MAX_VALUE_BYTES} bytes`);
  return decodePrintable(request, name);
}

function decodePrintable(request: RadiusRequest, bytes: Buffer): string {
  const text = decodeClientText(request, bytes);
  if (CONTROL.test(text)) throw new EapError("the name or the password holds control characters");
  return text;
}

function decodePassword(request: RadiusRequest, bytes: Buffer): Secret {
  const password = beforePadding(bytes);
  if (password.length > MAX_PASSWORD_BYTES)
    throw new EapError(`the password is longer than ${MAX_PASSWORD_BYTES} bytes`);
  return new Secret(decodePrintable(request, password));
}

/** A login without a password, to ask which method suits its user. */
export const buildNameLogin = (request: RadiusRequest, name: Buffer): NamedLogin | UnusableRequest =>
  buildLogin(request, decodeName(request, name), new Secret(""));

/** The response joins the request as plain MS-CHAPv2, which is what a `first_factor_server` gets. */
function buildHashedLogin(
  request: RadiusRequest,
  name: Buffer,
  response: MsChapV2Response,
): NamedLogin | UnusableRequest {
  const attributes = [
    ...request.packet.attributes,
    microsoftAttribute(MicrosoftType.ChapChallenge, response.challenges.authenticator),
    microsoftAttribute(MicrosoftType.Chap2Response, response.value),
  ];
  const hashed: HashedPassword = {
    method: "MS-CHAPv2 in EAP",
    alternative: "EAP-GTC, or EAP-TTLS with PAP",
    fits: (candidate) => response.fits(candidate),
  };
  return { ...buildNameLogin({ ...request, packet: { ...request.packet, attributes } }, name), hashed };
}

/** A push may follow the certificate, but no prompt. */
function buildCertificateLogin(
  request: RadiusRequest,
  { name, certificate }: Credentials & { kind: "certificate" },
): NamedLogin | UnusableRequest {
  const login = buildNameLogin(request, name);
  if ("problem" in login) return login;
  return { ...login, certificate, codeOnly: false, device: { ...login.device, cannotPrompt: true } };
}

/** The login of what the method has yielded. The name in the RADIUS packet has no part in it. */
export function buildInnerLogin(
  request: RadiusRequest,
  credentials: Credentials,
  transactionId: string | undefined,
): NamedLogin | UnusableRequest {
  // A hash beside EAP could make another server accept, whatever the method has yielded.
  if (parseChapExchange(request) !== undefined) throw new EapError("the request holds both EAP and CHAP");
  if (credentials.kind === "mschapv2")
    return buildHashedLogin(request, credentials.name, credentials.response);
  if (credentials.kind === "resumption") return buildNameLogin(request, credentials.name);
  if (credentials.kind === "certificate") return buildCertificateLogin(request, credentials);
  const user = decodeName(request, credentials.name);
  const login = buildLogin(request, user, decodePassword(request, credentials.password));
  return "problem" in login ? login : { ...login, transactionId };
}

/** What another RADIUS server has made for an MS-CHAPv2 response, if its Accept is part of `accept`. */
export function readRelayedProof(
  accept: RadiusAnswer,
  { packet, client }: RadiusRequest,
): ServerProof | undefined {
  const read = (type: number): Buffer | undefined =>
    readVendorValues(accept, usualFormat(MICROSOFT), type)[0];
  const [send, receive] = [MicrosoftType.MppeSendKey, MicrosoftType.MppeRecvKey]
    .map(read)
    .map((hidden) => hidden && client.sharedSecret.revealKey(hidden, packet.authenticator));
  const success = read(MicrosoftType.Chap2Success)?.toString("latin1", 1) ?? "";
  const [authenticatorResponse] = /^S=[\dA-F]{40}/i.exec(success) ?? [];
  return send && receive && authenticatorResponse
    ? { authenticatorResponse, keys: { send, receive } }
    : undefined;
}
