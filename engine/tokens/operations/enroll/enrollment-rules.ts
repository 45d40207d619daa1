// What the scope enrollment, and the caller's own policies, ask of a token that is made, moved or given a PIN.
import { consumeRateLimit } from "../../../access/index.js";
import type { OperationCall } from "../../../access/operations/call.js";
import { DAY } from "../../../base/duration.js";
import { Fault } from "../../../base/fault.js";
import type { Secret } from "../../../base/secret.js";
import type { Transaction } from "../../../db/index.js";
import { matchContextForName, PolicyRules } from "../../../policy/index.js";
import { matchContextForUser, personKey } from "../../../users/index.js";
import { ENROLLMENT_ACTIONS } from "../../actions/enrollment.js";
import { infoWithNewPin } from "../../actions/new-pin.js";
import { findPinProblem, PIN_ACTIONS, pinActionsForType } from "../../actions/pin-rules.js";
import {
  describeReachedLimit,
  findReachedLimit,
  listRealmLimits,
  listUserLimits,
  type TokenLimit,
} from "../../quotas.js";
import { lockQuota } from "../../store/token-quota.js";
import type { NewToken } from "../../store/tokens.js";
import { ENCRYPTED } from "../../token-secrets.js";
import type { TokenType } from "../../type.js";
import { placementConditionData, type TokenPlacement, toRightTarget } from "../token-access.js";

/** The policies that speak for the token's owner, or for a spare's realms. */
export async function loadEnrollmentRules(
  call: OperationCall,
  placement: TokenPlacement,
): Promise<PolicyRules> {
  const { configuration, origin, now } = call;
  const { user, realms } = placement;
  const matchContext = user
    ? await matchContextForUser(user, configuration, origin, now)
    : matchContextForName("", realms, origin, now);
  return new PolicyRules(configuration.policies, {
    ...placementConditionData(call, placement),
    ...matchContext,
  });
}

export function refuseWeakPin(
  call: OperationCall,
  type: TokenType,
  placement: TokenPlacement,
  pin: Secret,
): void {
  const target = toRightTarget(placement);
  const own = pinActionsForType(type);
  const problem = findPinProblem(pin, {
    min: call.value(own.min, target) ?? call.value(PIN_ACTIONS.min, target),
    max: call.value(own.max, target) ?? call.value(PIN_ACTIONS.max, target),
    contents: call.value(own.contents, target) ?? call.value(PIN_ACTIONS.contents, target),
  });
  if (problem !== undefined) throw new Fault("forbidden", problem);
}

export type TokenChange = <Base extends NewToken>(token: Base) => Base;

/** Hashing may be slow, so it is done here and not in the transaction that makes the change. */
export async function preparePinChange(
  call: OperationCall,
  rules: PolicyRules,
  serial: string,
  pin: Secret,
): Promise<TokenChange> {
  const form = rules.has(ENROLLMENT_ACTIONS.encryptPin) ? ENCRYPTED : undefined;
  const pinHash = await call.services.tokenSecrets.hashPin(serial, pin, form);
  return (token) => ({
    ...token,
    pinHash,
    info: infoWithNewPin(token.info, rules, call.self ? "user" : "admin"),
  });
}

export const OWN_ENROLLMENTS = { event: "own enrollments", count: 200, spanMs: DAY };

/** A daily limit, because the quotas count neither tokens that a user has unassigned nor reissued certificates. */
export async function countOwnEnrollment({ self, services, now }: OperationCall): Promise<void> {
  if (self && !(await consumeRateLimit(services.database, personKey(self), OWN_ENROLLMENTS, now)))
    throw new Fault("throttled", "You have enrolled too many tokens today. Please try again tomorrow.");
}

/** Where no policy gives a limit. Each token of a user is work at every login. */
const MAX_SELF_SERVED = 100;
const NOWHERE: TokenPlacement = { owner: null, realms: [] };

type CountedToken = Pick<NewToken, "serial" | "type" | "active">;
type QuotaCheck = (transaction: Transaction) => Promise<void>;

const loadRulesInRealm = (call: OperationCall, to: TokenPlacement, realm: string): Promise<PolicyRules> =>
  loadEnrollmentRules(call, { ...to, realms: [realm], user: to.user && { ...to.user, realm } });

const toQuotaCheck =
  (call: OperationCall, serial: string, limits: readonly TokenLimit[]): QuotaCheck =>
  async (transaction) => {
    for (const { quota } of limits) await lockQuota(transaction, quota, call.services.random, call.now);
    const reached = await findReachedLimit(transaction, limits, serial);
    if (reached) throw new Fault("forbidden", describeReachedLimit(reached));
  };

/**
 * Gives the check of the quotas for a token that moves, which comes first in the transaction.
 * Only the quotas that the token is new to count.
 */
export async function prepareQuotaCheck(
  call: OperationCall,
  token: CountedToken,
  to: TokenPlacement,
  from = NOWHERE,
): Promise<QuotaCheck> {
  const limits: TokenLimit[] = [];
  for (const realm of to.realms) {
    const isNewHere = !from.realms.includes(realm);
    const rules = await loadRulesInRealm(call, to, realm);
    if (isNewHere) limits.push(...listRealmLimits(rules, realm));
    if (!to.owner || (!isNewHere && from.owner)) continue;
    const [quota, action] = [{ realm, person: to.owner }, ENROLLMENT_ACTIONS.maxPerUser];
    limits.push(...listUserLimits(rules, quota, token));
    if (call.self && !rules.one(action)) limits.push({ action, quota, max: MAX_SELF_SERVED });
  }
  return toQuotaCheck(call, token.serial, limits);
}

/** The same for a token that is to be enabled, which makes it count as active. */
export async function prepareEnablingCheck(
  call: OperationCall,
  token: CountedToken & TokenPlacement,
): Promise<QuotaCheck> {
  const limits: TokenLimit[] = [];
  const { owner: person, realms, active } = token;
  for (const realm of active ? [] : realms) {
    const rules = await loadRulesInRealm(call, token, realm);
    if (person) limits.push(...listUserLimits(rules, { realm, person }, { ...token, active: true }));
  }
  return toQuotaCheck(
    call,
    token.serial,
    limits.filter(({ quota }) => quota.isActive),
  );
}

/** The holder of a link and an event handler have no field to fill in. */
export function requireDescription(
  call: OperationCall,
  rules: PolicyRules,
  { name }: TokenType,
  description: string | undefined,
): void {
  if (description?.trim() || ["link", "automatic"].includes(call.author.role)) return;
  if (rules.all(ENROLLMENT_ACTIONS.requireDescription).flat().includes(name))
    throw new Fault("forbidden", `Description required for ${name} token.`);
}
