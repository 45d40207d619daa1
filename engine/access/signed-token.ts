// The JSON Web Tokens that admins, users and applications present over HTTP.
import type { Awaitable } from "../base/awaitable.js";
import { DAY, SECOND } from "../base/duration.js";
import { errorCode, Fault } from "../base/fault.js";
import { Secret } from "../base/secret.js";
import type { SecurityModule } from "../crypto/index.js";
import type { SessionMark } from "./store/ended-sessions.js";

const MAX_TOKEN_LENGTH = 4096;
/** The most that `jwt_validity` can give. That a session has ended must be remembered for as long. */
export const MAX_SESSION_MS = DAY;

interface TokenSubject {
  readonly username: string;
  /** Empty unless the holder is a realm's user. */
  readonly realm: string;
}

/** Each kind names a row or an account, and stops working when that is gone. */
export type TokenClaims = TokenSubject &
  (
    | {
        readonly kind: "admin";
        readonly role: "admin";
        readonly nonce: string;
        /** The admin has a token, and signed in without it while the keys were locked. */
        readonly mayOnlyUnlock?: boolean;
        readonly session: SessionMark;
      }
    | { readonly kind: "api_key"; readonly role: "admin" | "validate"; readonly nonce: string }
    | {
        readonly kind: "account";
        readonly role: "admin" | "user";
        readonly resolver: string;
        readonly userid: string;
        /** Signed in under `login_mode=userstore`. */
        readonly byPassword: boolean;
        /** Signed in under `remote_user`. */
        readonly byProxy?: boolean;
        /** When a token or a bypass code was last shown in this session. */
        readonly confirmedAt?: number;
        readonly session: SessionMark;
      }
  );

export type SessionClaims = Exclude<TokenClaims, { kind: "api_key" }>;
export type SignedClaims = TokenClaims & { readonly keyId: string };

const signingKey = (keys: SecurityModule, keyId: string): Awaitable<Buffer> =>
  keys.mac("session", keyId, "HS256");

export async function signJwt(
  keys: SecurityModule,
  keyId: string,
  claims: TokenClaims,
  expires: number,
): Promise<Secret> {
  const { SignJWT } = await import("jose/jwt/sign");
  const token = new SignJWT({ ...claims })
    .setProtectedHeader({ alg: "HS256", typ: "JWT", kid: keyId })
    .setExpirationTime(Math.floor(expires / SECOND));
  return new Secret(await token.sign(await signingKey(keys, keyId)));
}

/** Any key in the file may have signed it. The caller checks that `keyId` is one that it would have used. */
export async function verifyJwt(keys: SecurityModule, token: Secret, now: number): Promise<SignedClaims> {
  const { jwtVerify } = await import("jose/jwt/verify");
  try {
    const text = token.reveal().slice(0, MAX_TOKEN_LENGTH);
    const options = { algorithms: ["HS256"], currentDate: new Date(now), requiredClaims: ["exp"] };
    const { payload, protectedHeader } = await jwtVerify<TokenClaims>(
      text,
      ({ kid = "" }) => signingKey(keys, kid),
      options,
    );
    return { ...payload, keyId: protectedHeader.kid ?? "" };
  } catch (cause) {
    if (errorCode(cause) === "ERR_JWT_EXPIRED") throw new Fault("expired_session", "Your token has expired.");
    throw new Fault("bad_session", "Your token is not valid.");
  }
}
