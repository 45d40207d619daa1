// The section reply_rules, which is `[[radius.reply]]` in watchword.toml.
import { MAX_CONFIG_BYTES, parseConfig, readConfigText } from "../../../daemon/config/config.js";
import { type Change, flattenFields } from "../../../engine/base/changes.js";
import { Fault } from "../../../engine/base/fault.js";
import { withOwnLineEnds } from "../../../engine/base/text-file.js";
import { type Table, withEntryPath } from "../../../engine/config/operations/file/entry.js";
import type { Dictionary } from "../../../radius/dictionary/dictionary.js";
import { loadDictionary } from "../../../radius/dictionary/load.js";
import { compileReplyRules } from "../../../radius/reply/rules.js";
import { type ReplyRuleSettings, replyRulesSchema } from "../../../radius/reply/schema.js";
import type { Operator } from "../../operator.js";
import { identifyRule, RULES_TOML_KEY } from "../../radius/reply-rules.js";
import { setValue } from "../toml-edit.js";
import type { FilePlan } from "./file-plan.js";

export const REPLY_RULES_KEY = "reply_rules";

/** By what they say, since a rule has no name. */
type Rules = ReadonlyMap<string, ReplyRuleSettings>;

function identifyAll(rules: readonly ReplyRuleSettings[]): Rules {
  const identified = new Map<string, ReplyRuleSettings>();
  for (const rule of rules) {
    let id = identifyRule(rule);
    // Earlier releases let a rule be added twice.
    while (identified.has(id)) id += "+";
    identified.set(id, rule);
  }
  return identified;
}

/** The file's rules in the file's order. Each of the others stays behind the rule that it followed. */
function keepUnnamed(before: Rules, given: Rules): Rules {
  const followers = new Map<string, [string, ReplyRuleSettings][]>();
  let anchor = "";
  for (const [id, rule] of before) {
    if (given.has(id)) anchor = id;
    else followers.set(anchor, [...(followers.get(anchor) ?? []), [id, rule]]);
  }
  const named = [...given].flatMap((entry) => [entry, ...(followers.get(entry[0]) ?? [])]);
  return new Map([...(followers.get("") ?? []), ...named]);
}

const titleOf = ({ attribute }: ReplyRuleSettings, index: number): string =>
  `reply rule ${index + 1} (${attribute})`;

function findRuleChanges(before: Rules, after: Rules): Change[] {
  const onlyIn = (rules: Rules, others: Rules, kind: Change["kind"]): Change[] =>
    [...rules].flatMap(([id, rule], index) => {
      if (others.has(id)) return [];
      const fields = Object.entries(flattenFields({ ...rule, attribute: undefined })).map(([path, json]) =>
        kind === "added"
          ? { path, before: undefined, after: json }
          : { path, before: json, after: undefined },
      );
      return { title: titleOf(rule, index), kind, fields };
    });
  const shared = (rules: Rules, others: Rules): string =>
    [...rules.keys()].filter((id) => others.has(id)).join();
  const order: Change = { title: "the order of the reply rules", kind: "changed", fields: [] };
  return [
    ...onlyIn(before, after, "removed"),
    ...onlyIn(after, before, "added"),
    ...(shared(before, after) === shared(after, before) ? [] : [order]),
  ];
}

function checkReplyRule(rule: ReplyRuleSettings, dictionary: Dictionary): void {
  try {
    compileReplyRules([rule], dictionary);
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    // Compiled alone, each would be called rule 1 of watchword.toml.
    throw new Fault(error.code, error.message.replace(/^radius\.reply rule 1 \(.*?\): /, ""), {
      hint: error.hint,
    });
  }
}

export async function planReplyRules(
  { folder }: Operator,
  written: readonly Table[],
  { prune, clientNames }: { prune: boolean; clientNames: readonly string[] },
): Promise<FilePlan> {
  const text = readConfigText(folder);
  const { radius } = parseConfig(folder, text);
  const dictionary = loadDictionary(radius.dictionaries);
  const rules = replyRulesSchema.parse(written);
  for (const [index, rule] of rules.entries()) {
    await withEntryPath([REPLY_RULES_KEY, String(index)], () => checkReplyRule(rule, dictionary));
  }
  const [before, given] = [identifyAll(radius.reply), identifyAll(rules)];
  const after = prune ? given : keepUnnamed(before, given);
  const changes = findRuleChanges(before, after);
  const files = new Map<string, Buffer>();
  if (changes.length > 0) {
    const edited = await setValue(text, RULES_TOML_KEY, after.size === 0 ? undefined : [...after.values()]);
    if (Buffer.byteLength(edited) > MAX_CONFIG_BYTES)
      throw new Fault("invalid_input", `${folder.configFile} would be larger than ${MAX_CONFIG_BYTES} bytes`);
    parseConfig(folder, edited);
    files.set(folder.configFile, Buffer.from(withOwnLineEnds(folder.configFile, edited)));
  }
  return {
    changes,
    warnings:
      changes.length > 0 ? compileReplyRules([...after.values()], dictionary).warningsFor(clientNames) : [],
    unnamed: [...after].flatMap(([id, rule], index) => (given.has(id) ? [] : titleOf(rule, index))),
    files,
    isOutdated: () => readConfigText(folder) !== text,
  };
}
