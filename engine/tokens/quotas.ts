// The `max_*token*` policies: which of them limit a token, and whether there is room for it.
import type { DbReader } from "../db/index.js";
import type { PolicyAction } from "../policy/index.js";
import { ENROLLMENT_ACTIONS } from "./actions/enrollment.js";
import type { PolicyLookup } from "./challenges.js";
import { countOtherTokens, type TokenQuota } from "./store/token-quota.js";
import type { Token } from "./store/tokens.js";

export interface TokenLimit {
  readonly action: PolicyAction<number>;
  readonly quota: TokenQuota;
  readonly max: number;
}

function readLimit(
  rules: PolicyLookup,
  action: PolicyAction<number> | undefined,
  quota: TokenQuota,
): TokenLimit[] {
  const max = action && rules.one(action)?.value;
  return action && max !== undefined ? [{ action, quota, max }] : [];
}

export const listRealmLimits = (rules: PolicyLookup, realm: string): TokenLimit[] =>
  readLimit(rules, ENROLLMENT_ACTIONS.maxPerRealm, { realm });

/** Those that such a token counts against, if it is this person's. */
export function listUserLimits(
  rules: PolicyLookup,
  owned: Required<Pick<TokenQuota, "realm" | "person">>,
  { type, active }: Pick<Token, "type" | "active">,
): TokenLimit[] {
  const ofType = ENROLLMENT_ACTIONS.maxOfType[type];
  const limits = [
    ...readLimit(rules, ENROLLMENT_ACTIONS.maxPerUser, owned),
    ...readLimit(rules, ofType?.all, { ...owned, type }),
    ...readLimit(rules, ENROLLMENT_ACTIONS.maxActivePerUser, { ...owned, isActive: true }),
    ...readLimit(rules, ofType?.active, { ...owned, type, isActive: true }),
  ];
  return limits.filter(({ quota }) => active || quota.isActive !== true);
}

/** The first limit that the tokens with other serials than these use up. */
export async function findReachedLimit(
  reader: DbReader,
  limits: readonly TokenLimit[],
  ...serials: string[]
): Promise<TokenLimit | undefined> {
  for (const limit of limits)
    if ((await countOtherTokens(reader, limit.quota, ...serials)) >= limit.max) return limit;
  return undefined;
}

export function describeReachedLimit({ quota: { person, type, isActive } }: TokenLimit): string {
  const tokens = [isActive === true && "active", type, "tokens"].filter(Boolean).join(" ");
  return `The number of ${tokens} ${person ? "for this user" : "in this realm"} is limited!`;
}
