import { setImmediate as letOthersRun } from "node:timers/promises";
import type { Definitions } from "../config/index.js";
import type { Catalogue, PolicyAction, PolicyScope } from "./action.js";
import { isGroupKey } from "./conditions/sections.js";
import { withAllCriteria } from "./criteria.js";
import type { MatchContext } from "./match-context.js";
import { PolicyIndex } from "./policy-index.js";
import { Policy } from "./policy.js";

/** So few policies are matched as quickly as they are looked up. */
const MAX_WITHOUT_INDEX = 4;
const POLICIES_BETWEEN_PAUSES = 200;
const NO_POLICIES: readonly Policy[] = [];

/** All policies, compiled. */
export class PolicySet {
  readonly catalogue: Catalogue;
  /** The strongest first, then by name. Inactive ones are here too. */
  readonly policies: readonly Policy[];
  readonly checksAllResolvers: boolean;
  /** What the conditions of active policies need, so that nothing else is looked up for them. */
  readonly readsGroups: boolean;
  readonly readsTokens: boolean;
  /** The actions of the active policies that have conditions. */
  readonly conditionalActions: readonly PolicyAction[];
  readonly #byAction = new Map<PolicyAction, Policy[]>();
  #index: PolicyIndex | undefined;

  /** What has not changed since `before` is not compiled again. It pauses, so that sockets and timers are served. */
  static async compile(
    catalogue: Catalogue,
    definitions: Definitions["policy"],
    before?: PolicySet,
  ): Promise<PolicySet> {
    const compiled = new Map(before?.policies.map((policy) => [policy.name, policy]));
    const policies: Policy[] = [];
    for (const definition of definitions.values()) {
      const old = compiled.get(definition.name);
      const isSame = old && JSON.stringify(old.body) === JSON.stringify(withAllCriteria(definition));
      policies.push(isSame ? old : new Policy(catalogue, definition.name, definition));
      if (policies.length % POLICIES_BETWEEN_PAUSES === 0) await letOthersRun();
    }
    return new PolicySet(catalogue, policies);
  }

  /** Takes the policies in the order of their names. */
  constructor(catalogue: Catalogue, policies: readonly Policy[]) {
    this.catalogue = catalogue;
    this.policies = policies.toSorted((a, b) => a.body.priority - b.body.priority);
    const active = this.policies.filter(({ body }) => body.active);
    this.checksAllResolvers = active.some(({ body }) => body.check_all_resolvers);
    const conditional = active.filter(({ conditions }) => conditions.length > 0);
    this.readsGroups = conditional.some(({ conditions }) =>
      conditions.some(({ section, key }) => isGroupKey(section, key)),
    );
    this.readsTokens = conditional.some((policy) => policy.hasConditionOn("token"));
    this.conditionalActions = [...new Set(conditional.flatMap(({ values }) => [...values.keys()]))];
    for (const policy of active) {
      for (const action of policy.values.keys()) {
        const holders = this.#byAction.get(action) ?? [];
        holders.push(policy);
        this.#byAction.set(action, holders);
      }
    }
  }

  /** The active policies with this action, the strongest first. With a `context`, some that cannot apply are left out. */
  withAction(action: PolicyAction, context?: MatchContext): readonly Policy[] {
    const holders = this.#byAction.get(action) ?? NO_POLICIES;
    if (!context || holders.length <= MAX_WITHOUT_INDEX) return holders;
    this.#index ??= new PolicyIndex(this.policies.filter(({ body }) => body.active));
    return this.#index.findCandidates(action, context) ?? holders;
  }

  /** Whether an active policy has one of these actions, for whomever. */
  usesAny(actions: readonly PolicyAction[]): boolean {
    for (const action of actions) if (this.#byAction.has(action)) return true;
    return false;
  }

  get actionsInUse(): PolicyAction[] {
    return [...this.#byAction.keys()];
  }

  isInUse(scope: PolicyScope): boolean {
    return this.policies.some((policy) => policy.body.active && policy.scope === scope);
  }
}
