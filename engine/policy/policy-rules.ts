import { isDeepStrictEqual } from "node:util";
import type { PolicyAction } from "./action.js";
import { unlessUndecided } from "./conditions/condition.js";
import type { MatchContext } from "./match-context.js";
import type { PolicySet } from "./policy-set.js";
import type { Policy } from "./policy.js";

/** Equally strong policies give different values for an action that takes one. */
export class PolicyConflict extends Error {
  override readonly name = "PolicyConflict";

  constructor(action: PolicyAction, first: Policy, second: Policy) {
    super(
      `the policies ${first.name} and ${second.name} have the same priority and disagree on ${action.name}`,
    );
  }
}

export interface PolicyValue<Value> {
  readonly value: Value;
  readonly policy: string;
}

/** What the policies say for one user or request. Where a condition cannot be tested, asking throws an `UndecidedCondition`. */
export class PolicyRules {
  /** The names of the policies that have had a say, for the audit log. */
  readonly applied: Set<string>;
  readonly #policies: Pick<PolicySet, "withAction">;
  readonly context: MatchContext;
  #ifUndecided: boolean | undefined;

  constructor(policies: Pick<PolicySet, "withAction">, context: MatchContext, applied = new Set<string>()) {
    this.#policies = policies;
    this.context = context;
    this.applied = applied;
  }

  /** The same, with more known. */
  with(more: Partial<MatchContext>): PolicyRules {
    const rules = new PolicyRules(this.#policies, { ...this.context, ...more }, this.applied);
    rules.#ifUndecided = this.#ifUndecided;
    return rules;
  }

  /**
   * For a caller who must not refuse, and knows the safe side: whether a policy is taken to apply if one of its
   * conditions cannot be tested.
   */
  assuming(applies: boolean): PolicyRules {
    const rules = this.with({});
    rules.#ifUndecided = applies;
    return rules;
  }

  /** For a switch, or an action with one value: only the strongest priority that applies counts. */
  one<Value>(action: PolicyAction<Value>): PolicyValue<Value> | undefined {
    let winner: Policy | undefined;
    for (const policy of this.#policies.withAction(action, this.context)) {
      if (winner && policy.body.priority > winner.body.priority) break;
      if (!this.#applies(policy)) continue;
      const isLarger =
        action.largestWins && Number(policy.values.get(action)) > Number(winner?.values.get(action));
      if (!winner || isLarger) winner = policy;
      if (
        policy !== winner &&
        !action.largestWins &&
        !isDeepStrictEqual(policy.values.get(action), winner.values.get(action))
      ) {
        throw new PolicyConflict(action, winner, policy);
      }
    }
    return winner && { value: this.#use(winner, action), policy: winner.name };
  }

  has(action: PolicyAction<true>): boolean {
    return this.one(action) !== undefined;
  }

  /** For an action whose values add up: those of every policy that applies, the strongest first. */
  all<Value>(action: PolicyAction<Value>): Value[] {
    const values: Value[] = [];
    for (const policy of this.applying(action)) values.push(this.#use(policy, action));
    return values;
  }

  /** The policies with this action that apply, the strongest first. It does not count as their having a say. */
  applying(action: PolicyAction): Policy[] {
    const applying: Policy[] = [];
    for (const policy of this.#policies.withAction(action, this.context))
      if (this.#applies(policy)) applying.push(policy);
    return applying;
  }

  #applies(policy: Policy): boolean {
    if (this.#ifUndecided === undefined) return !policy.mismatch(this.context);
    return unlessUndecided(() => !policy.mismatch(this.context)) ?? this.#ifUndecided;
  }

  #use<Value>(policy: Policy, action: PolicyAction<Value>): Value {
    this.applied.add(policy.name);
    return policy.values.get(action) as Value;
  }
}
