// What the scope enrollment, and the caller's own policies, ask of a token that is made, moved or given a PIN.
import { DAY } from "../duration.js";
import { Fault } from "../fault.js";
import { ENROLLMENT } from "../policy/enrollment-actions.js";
import { infoWithNewPin } from "../policy/new-pin.js";
import { PIN_ACTIONS, pinActionsOf, pinProblem } from "../policy/pin-rules.js";
import { Rules } from "../policy/rules.js";
import { situationOfName, situationOfUser } from "../policy/situation.js";
import type { Secret } from "../secret.js";
import type { Transaction } from "../store/database.js";
import { countWithin } from "../store/rate-limit.js";
import { countOthers, lockQuota, type Quota } from "../store/token-quota.js";
import type { NewToken } from "../store/tokens.js";
import { ENCRYPTED } from "../tokens/token-secrets.js";
import type { TokenType } from "../tokens/type.js";
import { personKey } from "../users/user.js";
import type { Call } from "./call.js";
import { type Placement, targetOf } from "./token-access.js";

/** The policies that speak for the token's owner, or for a spare's realms. */
export async function rulesAt(
  { configuration, origin, now }: Call,
  { user, realms }: Placement,
): Promise<Rules> {
  const situation = user
    ? await situationOfUser(user, configuration, origin, now)
    : situationOfName("", realms, origin, now);
  return new Rules(configuration.policies, situation);
}

export function refuseWeakPin(call: Call, type: TokenType, placement: Placement, pin: Secret): void {
  const target = targetOf(placement);
  const own = pinActionsOf(type);
  const problem = pinProblem(pin, {
    min: call.value(own.min, target) ?? call.value(PIN_ACTIONS.min, target),
    max: call.value(own.max, target) ?? call.value(PIN_ACTIONS.max, target),
    contents: call.value(own.contents, target) ?? call.value(PIN_ACTIONS.contents, target),
  });
  if (problem !== undefined) throw new Fault("forbidden", problem);
}

export type TokenChange = <Base extends NewToken>(token: Base) => Base;

/** Hashing may be slow, so it is done here and not in the transaction that makes the change. */
export async function settingPin(
  call: Call,
  rules: Rules,
  serial: string,
  pin: Secret,
): Promise<TokenChange> {
  const form = rules.has(ENROLLMENT.encryptPin) ? ENCRYPTED : undefined;
  const pinHash = await call.services.tokenSecrets.hashPin(serial, pin, form);
  return (token) => ({
    ...token,
    pinHash,
    info: infoWithNewPin(token.info, rules, call.self ? "user" : "admin"),
  });
}

export const OWN_ENROLLMENTS = { event: "own enrollments", count: 200, spanMs: DAY };

/** No quota counts a token that its user has unassigned, or the certificates that one token has had. */
export async function countOwnEnrollment({ self, services, now }: Call): Promise<void> {
  if (self && !(await countWithin(services.database, personKey(self), OWN_ENROLLMENTS, now)))
    throw new Fault("throttled", "You have enrolled too many tokens today. Please try again tomorrow.");
}

/** Where no policy gives a limit. Each token of a user is work at every login. */
const MAX_SELF_SERVED = 100;
const NOWHERE: Placement = { owner: null, realms: [] };

/**
 * Gives the check of `max_token_per_*` for a token that moves, which comes first in the transaction.
 * Only the quotas that the token is new to count.
 */
export async function quotaCheck(
  call: Call,
  serial: string,
  to: Placement,
  from = NOWHERE,
): Promise<(transaction: Transaction) => Promise<void>> {
  const limits: { quota: Quota; max: number | undefined; whose: string }[] = [];
  for (const realm of to.realms) {
    const isNewHere = !from.realms.includes(realm);
    const rules = await rulesAt(call, { ...to, realms: [realm], user: to.user && { ...to.user, realm } });
    if (isNewHere) {
      limits.push({
        quota: { realm },
        max: rules.one(ENROLLMENT.maxPerRealm)?.value,
        whose: "in this realm",
      });
    }
    if (to.owner && (isNewHere || !from.owner)) {
      const max = rules.one(ENROLLMENT.maxPerUser)?.value ?? (call.self && MAX_SELF_SERVED);
      limits.push({ quota: { realm, person: to.owner }, max, whose: "for this user" });
    }
  }
  return async (transaction) => {
    for (const { quota, max, whose } of limits) {
      if (max === undefined) continue;
      await lockQuota(transaction, quota, call.services.random, call.now);
      if ((await countOthers(transaction, quota, serial)) >= max)
        throw new Fault("forbidden", `The number of tokens ${whose} is limited!`);
    }
  };
}
