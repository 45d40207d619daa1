import { z } from "#zod";
import { MAX_TAG } from "../dictionary/coding.js";

const MAX_RULES = 1000;

const text = z.string().min(1).max(1000);
const names = z.union([text.transform((name) => [name]), z.array(text).min(1).max(1000)]);

const replyRuleSchema = z.strictObject({
  attribute: text.describe("The attribute's name in a dictionary."),
  clients: names.optional().describe("Only for these clients of clients.conf."),
  realms: names.optional().describe("Only for logins in these realms."),
  value: z
    .union([text, z.int()])
    .optional()
    .describe("A fixed value. With `match`, sent if anything matches."),
  from: text.optional().describe("The field to read, such as `user.groups` or `token.serial`."),
  match: text.optional().describe("A regular expression that picks among the field's values."),
  prefix: text.optional().describe("Text before each value."),
  suffix: text.optional().describe("Text after each value."),
  template: text.optional().describe("Each value, with `$0` for the match and `$1` to `$9` for its groups."),
  first: z.boolean().optional().describe("Send the first value only."),
  join: text.optional().describe("Send all values in one attribute, with this text between them."),
  fallback: z.boolean().optional().describe("Only if no earlier rule has sent this attribute."),
  tag: z.int().min(0).max(MAX_TAG).optional().describe("The tag of a tunnel attribute."),
});

/** The TOML array `[[radius.reply]]`. */
export const replyRulesSchema = z.array(replyRuleSchema).max(MAX_RULES);

export type ReplyRuleSettings = z.output<typeof replyRuleSchema>;
