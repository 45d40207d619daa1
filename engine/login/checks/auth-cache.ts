// `auth_cache`, and a client's `reuse_window`: a password with a one-time code in it works again for a while.
import type { Write } from "../../db/index.js";
import type { CacheRule } from "../../policy/index.js";
import type { Token } from "../../tokens/index.js";
import { AUTHENTICATION_ACTIONS } from "../actions.js";
import type { LoginAttempt } from "../attempt.js";
import type { CandidateTokens } from "../identify/candidate-tokens.js";
import {
  type CachedLogin,
  cacheLoginWrite,
  findCachedLogins,
  reuseCachedLoginWrite,
} from "../store/cached-logins.js";
import { hasOneTimeCodes } from "./otp-check.js";
import { refuseFormerOwner } from "./former-owner.js";
import { getPinMode } from "./pin.js";
import type { CredentialMatch } from "./result.js";
import { askRollouts } from "./rollout.js";

/** Each costs one slow hash at every login. */
const PASSWORDS_PER_CLIENT = 4;

/** An answer to a challenge is a code without its PIN, and must never become a password. */
function findCacheRule({ rules, request, subject }: LoginAttempt): CacheRule | undefined {
  if (subject.kind !== "user" || request.serial !== undefined || request.transactionId !== undefined)
    return undefined;
  // That server's attributes are not saved, and the device could grant too much without them.
  if (request.device?.firstFactorServer) return undefined;
  const windowMs = request.device?.reuse?.windowMs;
  if (windowMs !== undefined) return { maxAgeMs: windowMs, maxIdleMs: windowMs, maxUses: 1 };
  return rules.one(AUTHENTICATION_ACTIONS.authCache)?.value;
}

/** A cached password counts only at the same client, and under the same `otppin` or `passthru`. */
function buildCacheScope(attempt: LoginAttempt, token: Token | undefined): string {
  const demand = token
    ? getPinMode(attempt)
    : `passthru ${attempt.rules.one(AUTHENTICATION_ACTIONS.passthru)?.value ?? ""}`;
  const { origin, device } = attempt.request;
  const client = device?.reuse ? JSON.stringify([origin.clientName, origin.callingStation]) : origin.address;
  return `${attempt.realm} ${client ?? ""} ${demand}`;
}

const cacheAssociatedData = ({ key }: LoginAttempt): string => `cached login ${key}`;

function isFresh(login: CachedLogin, { maxAgeMs, maxIdleMs, maxUses }: CacheRule, now: number): boolean {
  const inTime = now < Math.min(login.expires, login.first_used + maxAgeMs, login.last_used + maxIdleMs);
  return inTime && login.uses < maxUses;
}

export function checkAuthCache(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
): Promise<CredentialMatch | undefined> | undefined {
  const rule = findCacheRule(attempt);
  return rule && findCachedPassword(attempt, tokens, rule);
}

async function findCachedPassword(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  rule: CacheRule,
): Promise<CredentialMatch | undefined> {
  // A password from the days of `passthru` must not work again once the token is gone.
  if (tokens.all.length === 0 && (await refuseFormerOwner(attempt))) return undefined;
  // Nor after a roll-out's deadline.
  const ruling = tokens.all.length === 0 ? await askRollouts(attempt) : undefined;
  if (ruling && !ruling.passthru) return undefined;
  const { services, key, request, now } = attempt;
  const where = { subject: key, circumstances: buildCacheScope(attempt, tokens.all[0]) };
  for (const login of await findCachedLogins(services.database, where, PASSWORDS_PER_CLIENT)) {
    const own = tokens.usable.filter(({ serial }) => serial === login.serial);
    if (!isFresh(login, rule, now) || (tokens.all.length > 0 && own.length === 0)) continue;
    if (await services.hasher.verify(login.password_hash, request.password, cacheAssociatedData(attempt))) {
      const message = request.device?.reuse
        ? "the code was used again within the client's reuse_window"
        : "Authenticated by AuthCache.";
      return {
        kind: "match",
        proof: "cache",
        message,
        tokens: own,
        writes: [reuseCachedLoginWrite(login, now)],
      };
    }
  }
  return undefined;
}

/** A static password is not cached: it works again anyway, and must stop working when it is changed. */
export function cachePasswordWrite(
  attempt: LoginAttempt,
  { proof, followUp }: CredentialMatch,
  token?: Token,
): Promise<Write> | undefined {
  // After a follow-up, the request holds the answer to that, and not the password.
  const rule = followUp ? undefined : findCacheRule(attempt);
  const isByToken =
    proof === "token" || (proof === "code_only" && attempt.request.device?.reuse !== undefined);
  const isOneTime = proof === "upstream" || (isByToken && token !== undefined && hasOneTimeCodes(token));
  // The old server's attributes are not saved, and the device could grant too much without them.
  const { upstream } = attempt.asked;
  if (!rule || !isOneTime || (upstream?.kind === "accept" && upstream.reply?.reveal())) return undefined;
  const { services, key, request, now } = attempt;
  return services.hasher.hash("argon2id", request.password, cacheAssociatedData(attempt)).then((hash) =>
    cacheLoginWrite({
      subject: key,
      circumstances: buildCacheScope(attempt, token),
      serial: token?.serial ?? "",
      password_hash: hash,
      first_used: now,
      last_used: now,
      uses: 0,
      expires: now + rule.maxAgeMs,
    }),
  );
}
