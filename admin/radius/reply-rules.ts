// The `[[radius.reply]]` tables of watchword.toml. Rules are numbered from 1, as in error messages.
import { isDeepStrictEqual } from "node:util";
import { parseConfig } from "../../daemon/config/config.js";
import { Fault } from "../../engine/base/fault.js";
import { type ReplyRuleSettings, replyRulesSchema } from "../../radius/reply/schema.js";
import { type ConfigEditResult, editConfig } from "../config/edit.js";
import { readTomlValue, setValue } from "../config/toml-edit.js";
import type { Operator } from "../operator.js";

export const RULES_TOML_KEY = "radius.reply";

const nameSet = (names: readonly string[] | undefined): string[] | undefined =>
  names && [...new Set(names)].sort();

/** The same for two rules that do the same, whatever the order of their keys and lists. */
export function identifyRule(rule: ReplyRuleSettings): string {
  const plain = {
    ...rule,
    attribute: rule.attribute.toLowerCase(),
    clients: nameSet(rule.clients),
    realms: nameSet(rule.realms?.map((realm) => realm.toLowerCase())),
    value: rule.value?.toString(),
    first: rule.first || undefined,
    fallback: rule.fallback || undefined,
  };
  return JSON.stringify(plain, Object.keys(plain).sort());
}

/** Changes the rules as they are written, so that the others keep their spelling. */
function editRules(
  operator: Operator,
  detail: string,
  change: (written: readonly unknown[]) => unknown[],
): Promise<ConfigEditResult> {
  return editConfig(operator, detail, (text) => {
    parseConfig(operator.folder, text);
    const rules = change((readTomlValue(text, RULES_TOML_KEY) ?? []) as unknown[]);
    return setValue(text, RULES_TOML_KEY, rules.length === 0 ? undefined : rules);
  });
}

const writtenForm = (rule: ReplyRuleSettings): object =>
  Object.fromEntries(Object.entries<unknown>(rule).filter(([, value]) => value !== undefined));

export function addReplyRule(operator: Operator, rule: ReplyRuleSettings): Promise<ConfigEditResult> {
  return editRules(operator, `added a reply rule for ${rule.attribute}`, (rules) => {
    const index = replyRulesSchema.parse(rules).map(identifyRule).indexOf(identifyRule(rule));
    if (index === -1) return [...rules, writtenForm(rule)];
    throw new Fault("already_exists", `reply rule ${index + 1} says the same already`);
  });
}

export function replyRuleAt({ config }: Operator, number: number): ReplyRuleSettings {
  const rule = config.radius.reply[number - 1];
  if (rule) return rule;
  throw new Fault("not_found", `there is no reply rule ${number}`, {
    hint: "'watchword reply list' shows them",
  });
}

/** `seen` is the rule that the admin was asked about: another may have moved up to its number since. */
export function removeReplyRule(
  operator: Operator,
  number: number,
  seen: ReplyRuleSettings,
): Promise<ConfigEditResult> {
  return editRules(operator, `removed reply rule ${number}, for ${seen.attribute}`, (rules) => {
    if (isDeepStrictEqual(replyRulesSchema.parse(rules)[number - 1], seen))
      return rules.toSpliced(number - 1, 1);
    throw new Fault("in_use", "the reply rules were changed by someone else meanwhile", {
      hint: "try again",
    });
  });
}
