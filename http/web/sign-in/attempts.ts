// The server never says that an account is locked, which would tell a stranger that it exists. So the page counts for itself.
import { ApiError, call, type Parameters } from "../frame/api.js";
import type { Session } from "../frame/session.js";
import { parseDate } from "../frame/texts.js";
import type { Challenge } from "./challenge.js";
import { t } from "./sign-in.texts.js";

const UNAUTHORIZED = 401;
const FAILURES_BEFORE_HINT = 3;

let failures = 0;

/** By this device's clock, which may differ from the server's. */
function findExpiry({ multi_challenge: parts }: Challenge, serverSeconds: number): number {
  const ends = parts.map(({ attributes }) =>
    attributes?.valid_until ? parseDate(attributes.valid_until).getTime() : Infinity,
  );
  return Date.now() + Math.max(...ends) - serverSeconds * 1000;
}

/** Sends credentials. `wrong` is the message for a refusal, in the place of the usual one. */
export async function authenticate(
  route: string,
  fields: Parameters,
  wrong?: string,
): Promise<{ session: Session } | { challenge: Challenge }> {
  try {
    const { value, detail, time } = await call<Session | false, Challenge>("POST", route, fields);
    if (!value) return { challenge: { ...detail, expires: findExpiry(detail, time) } };
    failures = 0;
    return { session: value };
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== UNAUTHORIZED) throw error;
    const message = wrong ?? error.message;
    throw new Error(++failures < FAILURES_BEFORE_HINT ? message : `${message} ${t.mayBeLocked}`, {
      cause: error,
    });
  }
}
