import { setImmediate as letOthersRun } from "node:timers/promises";
import { z } from "#zod";
import type { OperationCall } from "../../access/operations/call.js";
import { operation, requireExisting } from "../../access/operations/operation.js";
import { Fault, withLocation } from "../../base/fault.js";
import { integerField, parseFields, switchField, textField } from "../../base/fields.js";
import { refuseOversize } from "../../base/pattern.js";
import { describeUnknownName } from "../../base/suggest.js";
import {
  type Definitions,
  deleteDefinition,
  type StoredPolicy,
  writeDefinition,
} from "../../config/index.js";
import { AUTHENTICATION_ACTIONS, AUTHORIZATION_ACTIONS, USERSTORE } from "../../login/index.js";
import { REGISTER_ACTIONS } from "../../selfservice/index.js";
import { parseActions } from "../action-list.js";
import type { Catalogue } from "../action.js";
import {
  CRITERION_INPUTS,
  mergeCriteria,
  POLICY_CRITERIA,
  type PolicyBody,
  withAllCriteria,
} from "../criteria.js";
import { Policy, scopeField } from "../policy.js";
import { MAX_POLICIES } from "../privacyidea-file.js";
import { listPatterns, SizeTally } from "../size.js";
import { POLICY_RIGHTS } from "./actions.js";
import { warnOfPolicyChange } from "./policy-warnings.js";

const POLICIES_BETWEEN_PAUSES = 10;
const MAX_ACTION_TEXT = 20_000;

const actionText = textField(MAX_ACTION_TEXT) as z.ZodType<string, string>;

/** Unlike other names, it may have spaces inside, as in privacyIDEA. */
export const policyNameField = z
  .string()
  .regex(
    /^\w(?:[\w. -]{0,62}[\w.-])?$/,
    "may have up to 64 letters, digits, '_', '.', '-' and inner spaces, and begins with no sign",
  );

/** A field that is left out keeps its stored value. */
export const policyInput = z.strictObject({
  name: policyNameField.refine((name) => !["check", "defs"].includes(name), "is taken by a route of the API"),
  scope: scopeField.optional(),
  action: z
    .union([
      actionText,
      z.array(actionText).max(200),
      z.record(actionText, z.union([actionText, z.number(), z.boolean()])),
    ])
    .optional(),
  active: switchField.optional(),
  priority: integerField(1, 1_000_000).optional(),
  ...CRITERION_INPUTS,
  check_all_resolvers: switchField.optional(),
  user_case_insensitive: switchField.optional(),
  description: textField(1000).optional(),
});
type PolicyInput = z.output<typeof policyInput>;

/** What a list shows, an export holds and an import reads. */
export type PolicyView = PolicyBody & { readonly name: string };

export interface SavedPolicy {
  readonly id: number;
  /** What is allowed but looks like a slip, such as a realm that does not exist yet. */
  readonly warnings: readonly string[];
}

function buildPolicyBody(
  catalogue: Catalogue,
  input: PolicyInput,
  old: StoredPolicy | undefined,
): PolicyBody {
  const scope = input.scope ?? old?.scope;
  const action = input.action ?? old?.action;
  if (scope === undefined) throw new Fault("invalid_input", "Missing parameter: 'scope'");
  if (action === undefined) throw new Fault("invalid_input", "Missing parameter: 'action'");
  return {
    scope,
    action: parseActions(catalogue, parseFields(scopeField, scope), action),
    active: input.active ?? old?.active ?? true,
    priority: input.priority ?? old?.priority ?? 1,
    ...mergeCriteria(input, old),
    check_all_resolvers: input.check_all_resolvers ?? old?.check_all_resolvers ?? false,
    ...((input.user_case_insensitive ?? old?.user_case_insensitive) && { user_case_insensitive: true }),
    description: input.description ?? old?.description ?? "",
  };
}

function refuseMissingTargets(policy: Policy, latest: Definitions): void {
  // A policy whose realm or server has gone can still be switched off.
  if (!policy.body.active) return;
  const servers = latest.radius_server;
  const server = policy.valueFor(AUTHENTICATION_ACTIONS.passthru);
  if (server !== undefined && server !== USERSTORE && !servers.has(server)) {
    throw new Fault(
      "invalid_input",
      `passthru: ${describeUnknownName("RADIUS server", server, [USERSTORE, ...servers.keys()])}`,
    );
  }
  for (const [action, kind, defined] of [
    [AUTHORIZATION_ACTIONS.setRealm, "realm", latest.realm],
    [REGISTER_ACTIONS.realm, "realm", latest.realm],
    [REGISTER_ACTIONS.resolver, "resolver", latest.resolver],
    [REGISTER_ACTIONS.smtpServer, "SMTP server", latest.smtp_server],
  ] as const) {
    const name = policy.valueFor(action);
    if (name !== undefined && !defined.has(name)) {
      throw new Fault("invalid_input", `${action.name}: ${describeUnknownName(kind, name, defined.keys())}`);
    }
  }
}

export const collectWarnings = (body: PolicyBody, latest: Definitions): string[] =>
  POLICY_CRITERIA.flatMap((criterion) => criterion.warn?.(body[criterion.name], latest) ?? []);

/** Checks the size limits first, since they exist to keep compiling short. */
function compileWithinLimits(
  catalogue: Catalogue,
  name: string,
  body: PolicyBody,
  tally: SizeTally,
  old: StoredPolicy | undefined,
): Policy {
  // A policy with a pattern that is too large can still be switched off.
  const tolerated = new Set(old && !body.active ? listPatterns(catalogue, withAllCriteria(old)) : []);
  for (const source of listPatterns(catalogue, body)) if (!tolerated.has(source)) refuseOversize(source);
  tally.add(body);
  return new Policy(catalogue, name, body);
}

/** The size of the policies that stay when those that are going have been replaced or deleted. */
function tallyWithout(
  { configuration: { policies } }: OperationCall,
  isGoing: (name: string) => boolean,
): SizeTally {
  const tally = new SizeTally(
    policies.catalogue,
    policies.policies.map(({ body }) => body),
  );
  for (const { name, body } of policies.policies) if (isGoing(name)) tally.remove(body);
  return tally;
}

async function writePolicy(
  call: OperationCall,
  name: string,
  change: (latest: Definitions) => PolicyBody,
): Promise<SavedPolicy> {
  const { id, warnings } = await call.redefine(async (transaction, latest) => {
    const body = change(latest);
    const tally = tallyWithout(call, (each) => each === name);
    refuseMissingTargets(
      compileWithinLimits(call.configuration.policies.catalogue, name, body, tally, latest.policy.get(name)),
      latest,
    );
    return {
      id: await writeDefinition(transaction, "policy", name, body),
      warnings: collectWarnings(body, latest),
    };
  });
  return { id, warnings: [...(await warnOfPolicyChange(call, [name])), ...warnings] };
}

function refuseTooMany(names: Iterable<string>): void {
  if (new Set(names).size > MAX_POLICIES)
    throw new Fault("invalid_input", `there may be ${MAX_POLICIES} policies at most`);
}

export const savePolicy = operation(
  { event: "policy_save", right: POLICY_RIGHTS.write },
  policyInput,
  (call, input) => {
    call.note({ detail: `policy ${input.name}` });
    call.authorize();
    return writePolicy(call, input.name, (latest) => {
      refuseTooMany([...latest.policy.keys(), input.name]);
      return buildPolicyBody(call.configuration.policies.catalogue, input, latest.policy.get(input.name));
    });
  },
);

export const setPolicyActive = operation(
  { event: "policy_save", right: POLICY_RIGHTS.write },
  z.object({ name: policyNameField, active: z.boolean() }),
  (call, { name, active }) => {
    call.note({ detail: `policy ${name}` });
    call.authorize();
    return writePolicy(call, name, (latest) => ({
      ...withAllCriteria(requireExisting(latest.policy, "policy", name)),
      active,
    }));
  },
);

const importInput = z.object({
  policies: z.array(z.unknown()).max(MAX_POLICIES),
  /** Delete the policies that are not among these. */
  prune: z.boolean().default(false),
});

/** All or nothing. Each policy replaces its namesake whole. */
export const importPolicies = operation(
  { event: "policy_import", right: POLICY_RIGHTS.write },
  importInput,
  async (call, { policies, prune }) => {
    call.authorize();
    if (prune) call.require(POLICY_RIGHTS.delete);
    const given = new Set(policies.map((each) => (each as { name?: unknown } | null)?.name));
    const tally = tallyWithout(call, (name) => prune || given.has(name));
    const { catalogue } = call.configuration.policies;
    const byName = new Map<string, Policy>();
    for (const [index, each] of policies.entries()) {
      if (index % POLICIES_BETWEEN_PAUSES === 0) await letOthersRun();
      const input = withLocation(`policy ${index + 1}`, () => parseFields(policyInput, each));
      const { name } = input;
      if (byName.has(name)) throw new Fault("invalid_input", `the policy ${name} stands twice`);
      const old = call.configuration.definitions.policy.get(name);
      byName.set(
        name,
        withLocation(`policy ${name}`, () =>
          compileWithinLimits(catalogue, name, buildPolicyBody(catalogue, input, undefined), tally, old),
        ),
      );
    }
    const names = [...byName.keys()];
    call.note({ detail: `policies ${names.join(", ")}` });
    const { deleted, warnings } = await call.redefine(async (transaction, latest) => {
      const deleted = prune ? [...latest.policy.keys()].filter((name) => !byName.has(name)) : [];
      refuseTooMany(prune ? names : [...latest.policy.keys(), ...names]);
      const warnings: string[] = [];
      for (const [name, policy] of byName) {
        withLocation(`policy ${name}`, () => refuseMissingTargets(policy, latest));
        await writeDefinition(transaction, "policy", name, policy.body);
        warnings.push(...collectWarnings(policy.body, latest).map((warning) => `policy ${name}: ${warning}`));
      }
      for (const name of deleted) await deleteDefinition(transaction, "policy", name);
      return { deleted, warnings };
    });
    const overall = await warnOfPolicyChange(call, [...names, ...deleted]);
    return { imported: names.length, deleted, warnings: [...overall, ...warnings] };
  },
);

export const deletePolicy = operation(
  { event: "policy_delete", right: POLICY_RIGHTS.delete },
  z.object({ name: policyNameField }),
  async (call, { name }): Promise<SavedPolicy> => {
    call.note({ detail: `policy ${name}` });
    call.authorize();
    const { id } = await call.redefine(async (transaction, latest) => {
      const policy = requireExisting(latest.policy, "policy", name);
      await deleteDefinition(transaction, "policy", name);
      return policy;
    });
    return { id, warnings: await warnOfPolicyChange(call, [name]) };
  },
);

const policyFilter = z.object({
  name: z.string().optional(),
  scope: z.string().optional(),
  realm: z.string().optional(),
  active: switchField.optional(),
});

export const listPolicies = operation(
  { right: POLICY_RIGHTS.read },
  policyFilter,
  (call, wanted): PolicyView[] => {
    call.authorize();
    return call.configuration.policies.policies
      .filter(({ name, scope }) => name === (wanted.name ?? name) && scope === (wanted.scope ?? scope))
      .filter(({ body }) => body.active === (wanted.active ?? body.active))
      .filter((policy) => wanted.realm === undefined || policy.coversRealm(wanted.realm))
      .map(({ name, body }) => ({
        name,
        ...buildPolicyBody(call.configuration.policies.catalogue, { name }, body),
      }));
  },
);
