// The JSON Web Tokens that admins and applications present over HTTP.
import { SECOND } from "../duration.js";
import { codeOf, Fault } from "../fault.js";
import type { SecurityModule } from "../keys/security-module.js";
import { Secret } from "../secret.js";

const MAX_TOKEN_LENGTH = 4096;

export interface Claims {
  readonly role: "admin" | "validate";
  readonly username: string;
  /** Ties the token to a row, so that it dies with that row. */
  readonly nonce: string;
}

const signingKey = (keys: SecurityModule, keyId: string): Promise<Buffer> =>
  keys.mac("session", keyId, "HS256");

export async function signToken(
  keys: SecurityModule,
  keyId: string,
  claims: Claims,
  expires: number,
): Promise<Secret> {
  const { SignJWT } = await import("jose/jwt/sign");
  const token = new SignJWT({ ...claims, realm: "" })
    .setProtectedHeader({ alg: "HS256", typ: "JWT", kid: keyId })
    .setExpirationTime(Math.floor(expires / SECOND));
  return new Secret(await token.sign(await signingKey(keys, keyId)));
}

/** Any key in the file may have signed it. The caller checks that `keyId` is one that it would have used. */
export async function readToken(
  keys: SecurityModule,
  token: Secret,
  now: number,
): Promise<Claims & { readonly keyId: string }> {
  const { jwtVerify } = await import("jose/jwt/verify");
  try {
    const text = token.reveal().slice(0, MAX_TOKEN_LENGTH);
    const options = { algorithms: ["HS256"], currentDate: new Date(now), requiredClaims: ["exp"] };
    const { payload, protectedHeader } = await jwtVerify<Claims>(
      text,
      ({ kid = "" }) => signingKey(keys, kid),
      options,
    );
    return { ...payload, keyId: protectedHeader.kid ?? "" };
  } catch (cause) {
    if (codeOf(cause) === "ERR_JWT_EXPIRED") throw new Fault("expired_session", "Your token has expired.");
    throw new Fault("bad_session", "Your token is not valid.");
  }
}
