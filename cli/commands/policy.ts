import { type Command, Option } from "commander";
import type { Operator } from "../../admin/operator.js";
import { checkRadiusConditions } from "../../admin/policy/attributes.js";
import { findUnknownClients } from "../../admin/policy/clients.js";
import { readPolicyFile } from "../../admin/policy/file.js";
import { POLICY_ACTIONS } from "../../engine/catalogue.js";
import {
  buildGroupConditions,
  buildPolicyFile,
  formatActions,
  formatCondition,
  isGroupCondition,
  parseCondition,
  POLICY_CRITERIA,
  POLICY_SCOPES,
  type StoredCondition,
} from "../../engine/policy/index.js";
import {
  deletePolicy,
  importPolicies,
  listPolicies,
  type PolicyView,
  savePolicy,
  setPolicyActive,
} from "../../engine/policy/operations/policies.js";
import { collectRepeated, commaList } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { getByName } from "../lookup.js";
import { UsageError } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printItem, printList } from "../terminal/listing.js";
import { counted, jsonLines, print, printAll, warn } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { defineExplain } from "./policy-explain.js";

/** The flag of `policy set` for each thing that a policy can match on, by the policy's field. */
const CRITERION_OPTIONS = new Map(
  POLICY_CRITERIA.flatMap(({ name, flag }) => {
    if (!flag) return [];
    const option = new Option(`--${name.replaceAll("_", "-")} <${flag.argument}>`, flag.help);
    return [[name, flag.isList ? option.argParser(commaList) : option] as const];
  }),
);

interface ScopeFlags {
  readonly scope?: string;
}

interface SetFlags extends ScopeFlags {
  readonly [criterion: string]: unknown;
  readonly action?: string[];
  readonly group?: string[];
  readonly condition?: string[];
  readonly priority?: string;
  readonly description?: string;
  readonly checkAllResolvers?: boolean;
  readonly userCaseInsensitive?: boolean;
  readonly disabled?: boolean;
}

/** A DN has commas of its own. */
const groupList = (value: string, earlier: readonly string[] = []): string[] =>
  value.includes("=") ? collectRepeated(value.trim(), earlier) : commaList(value, earlier);

/** Neither flag drops what the other has set, unless `--condition` is empty or is about groups itself. */
function mergeConditions(
  old: readonly StoredCondition[],
  { group, condition }: SetFlags,
): StoredCondition[] | undefined {
  if (!group && !condition) return undefined;
  const given = condition?.filter((text) => text.trim() !== "").map(parseCondition);
  const keepsGroups = !group && given?.length !== 0 && !given?.some(isGroupCondition);
  return [
    ...(keepsGroups ? old.filter(isGroupCondition) : buildGroupConditions(group ?? [])),
    ...(given ?? old.filter((each) => !isGroupCondition(each))),
  ];
}

const scopeOption = (help: string): Option => new Option("--scope <scope>", help).choices(POLICY_SCOPES);

async function getPolicy(operator: Operator, name: string): Promise<PolicyView> {
  return getByName("policy", name, await operator.perform(listPolicies, {}));
}

const checkAgainstRadius = async (operator: Operator, policies: readonly PolicyView[]): Promise<string[]> => [
  ...(await findUnknownClients(operator, policies)),
  ...checkRadiusConditions(operator, policies),
];

function formatLimits(policy: PolicyView): string {
  const limits = POLICY_CRITERIA.flatMap((criterion) => {
    const text = criterion.format(policy[criterion.name]);
    return text === "" ? [] : [`${criterion.name}=${text}`];
  });
  return limits.join(" ") || "all";
}

async function list(operator: Operator, flags: ScopeFlags & JsonFlags): Promise<void> {
  await printList(await operator.perform(listPolicies, { scope: flags.scope }), flags, {
    columns: {
      NAME: (it) => it.name,
      SCOPE: (it) => it.scope,
      PRIORITY: (it) => it.priority,
      ACTIVE: (it) => it.active,
      FOR: formatLimits,
      ACTIONS: (it) => formatActions(it.action),
    },
    none: "There are no such policies.",
  });
}

async function show(operator: Operator, name: string, flags: JsonFlags): Promise<void> {
  const policy = await getPolicy(operator, name);
  const conditions = policy.conditions.map(formatCondition).join("; ");
  await printItem(
    policy,
    flags,
    Object.entries({ ...policy, action: formatActions(policy.action), conditions }),
  );
}

async function set(operator: Operator, name: string, flags: SetFlags): Promise<void> {
  const { scope, action, priority, description, checkAllResolvers, disabled } = flags;
  const criteria = [...CRITERION_OPTIONS].map(
    ([field, option]) => [field, flags[option.attributeName()]] as const,
  );
  const [old] = await operator.perform(listPolicies, { name });
  if (!old && !(scope && action))
    throw new UsageError(`the policy ${name} is new, so it needs --scope and --action`);
  if (Object.keys(flags).length === 0) throw new UsageError("nothing to change was given");
  const { warnings } = await operator.perform(savePolicy, {
    name,
    scope,
    priority,
    description,
    ...Object.fromEntries(criteria),
    conditions: mergeConditions(old?.conditions ?? [], flags),
    action: action?.join(", "),
    check_all_resolvers: checkAllResolvers,
    user_case_insensitive: flags.userCaseInsensitive,
    active: disabled && false,
  });
  const policy = await getPolicy(operator, name);
  warn([...warnings, ...(await checkAgainstRadius(operator, [policy]))]);
  print(`${old ? "Changed" : "Added"} the policy ${name}${policy.active ? "" : ", which is disabled"}.`);
}

const setActiveAction =
  (active: boolean) =>
  async (operator: Operator, name: string): Promise<void> => {
    await getPolicy(operator, name);
    warn((await operator.perform(setPolicyActive, { name, active })).warnings);
    print(`${active ? "Enabled" : "Disabled"} the policy ${name}.`);
  };

async function remove(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  await getPolicy(operator, name);
  await confirm(`Delete the policy ${name}?`, flags);
  warn((await operator.perform(deletePolicy, { name })).warnings);
  print(`Deleted the policy ${name}.`);
}

async function exportAll(operator: Operator): Promise<void> {
  await printAll(jsonLines(buildPolicyFile(await operator.perform(listPolicies, {}))));
}

async function importFile(
  operator: Operator,
  file: string,
  flags: ConfirmFlags & { prune?: boolean },
): Promise<void> {
  const policies = readPolicyFile(file);
  if (flags.prune)
    await confirm(`Delete every policy that is not among the ${policies.length} in ${file}?`, flags);
  const { imported, deleted, warnings } = await operator.perform(importPolicies, {
    policies,
    prune: flags.prune,
  });
  warn([...warnings, ...(await checkAgainstRadius(operator, await operator.perform(listPolicies, {})))]);
  print(`Imported ${counted(imported, "policy", "policies")}.`);
  if (deleted.length > 0) print(`Deleted ${deleted.join(", ")}.`);
}

function listActions(flags: ScopeFlags & JsonFlags): Promise<void> {
  const actions = POLICY_ACTIONS.filter(({ scope }) => scope === (flags.scope ?? scope)).map(
    ({ scope, name, syntax, description }) => ({ scope, name, syntax: syntax ?? null, description }),
  );
  return printList(actions, flags, {
    columns: {
      SCOPE: (it) => it.scope,
      ACTION: (it) => (it.syntax === null ? it.name : `${it.name}=${it.syntax}`),
      DESCRIPTION: (it) => it.description,
    },
    none: "There are no such actions.",
  });
}

export function define(policy: Command): void {
  const command = (usage: string, description: string): Command =>
    policy.command(usage).description(description);

  command("list", "list the policies")
    .addOption(scopeOption("only this scope"))
    .addOption(jsonOption())
    .action(operatorAction(list));
  command("show <name>", "show a policy").addOption(jsonOption()).action(operatorAction(show));
  const setCommand = command("set <name>", "add a policy, or change the parts that are given")
    .addOption(scopeOption("what it governs"))
    .option("--action <actions>", "all of its actions, such as otppin=userstore", collectRepeated);
  for (const option of CRITERION_OPTIONS.values()) setCommand.addOption(option);
  setCommand
    .option("--group <groups>", "only for users in one of these groups", groupList)
    .option(
      "--condition <condition>",
      "only if this condition is true, such as 'userinfo surname equals Bell'",
      collectRepeated,
    )
    .option("--priority <number>", "the lowest number wins (default: 1)")
    .option("--description <text>", "a note on the policy")
    .option("--check-all-resolvers", "match --resolver against every resolver that knows the user")
    .option("--no-check-all-resolvers", "match --resolver only against the user's own resolver")
    .option("--user-case-insensitive", "match --user and --adminuser in any letter case")
    .option("--no-user-case-insensitive", "ignore letter case only where the user store does")
    .option("--disabled", "save it switched off")
    .addHelpText(
      "after",
      [
        "\nRepeat a list's flag, or use commas. '*,!bob' means all but bob, and '' removes the restriction.",
        "A condition is SECTION KEY COMPARATOR VALUE, and may end in [missing=true] or [missing=false].",
        "Its sections are userinfo, token, tokeninfo, header, environment, request and radius.",
      ].join("\n"),
    )
    .action(operatorAction(set));
  command("enable <name>", "switch a policy on").action(operatorAction(setActiveAction(true)));
  command("disable <name>", "switch a policy off").action(operatorAction(setActiveAction(false)));
  command("delete <name>", "delete a policy").addOption(yesOption()).action(operatorAction(remove));
  command("export", "print all policies as JSON").action(operatorAction(exportAll));
  command("import <file>", "add or replace the policies of an export, all or none")
    .option("--prune", "also delete those that the file lacks")
    .addOption(yesOption())
    .action(operatorAction(importFile));
  command("actions", "describe what a policy can do")
    .addOption(scopeOption("only this scope"))
    .addOption(jsonOption())
    .action(listActions);
  defineExplain(policy);
}
