import {
  auditAdminName,
  endSessionQuery,
  hasSessionEnded,
  MAX_SESSION_MS,
  readPresentedToken,
  type SessionClaims,
} from "../access/index.js";
import type { AuditFacts } from "../audit/index.js";
import { CLOCK_TOLERANCE_MS } from "../base/duration.js";
import { Fault } from "../base/fault.js";
import type { Origin } from "../base/origin.js";
import type { Secret } from "../base/secret.js";
import type { Services } from "../login/index.js";
import { userFacts } from "../users/index.js";

function toAuditFacts(claims: SessionClaims): AuditFacts {
  const { username: name, realm } = claims;
  return claims.kind === "account" && claims.role === "user"
    ? userFacts({ login: name, realm, resolver: claims.resolver, id: claims.userid })
    : { administrator: auditAdminName({ kind: "admin", name, realm }) };
}

/** Needs only the session's token, so it works while the user store is down. An invalid or ended one is no error. */
export async function signOut(services: Services, token: Secret, origin: Origin): Promise<void> {
  const claims = await readPresentedToken(services, token).catch((error: unknown) => {
    if (error instanceof Fault) return undefined;
    throw error;
  });
  if (claims?.kind === "api_key") throw new Fault("invalid_input", "An API key ends only by being revoked.");
  if (!claims || (await hasSessionEnded(services.database, claims.session))) return;
  const time = services.now();
  await services.audit.commit(async (transaction) => {
    await transaction.run([endSessionQuery(claims.session, time + MAX_SESSION_MS + CLOCK_TOLERANCE_MS)]);
    return { result: undefined, entries: [{ ...toAuditFacts(claims), time, origin, success: true }] };
  });
}
