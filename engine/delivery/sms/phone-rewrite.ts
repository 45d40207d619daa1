// The option REGEXP, which rewrites a number into the form that a gateway wants.
import { z } from "#zod";
import { errorMessage, Fault } from "../../base/fault.js";
import { Pattern, refuseOversize } from "../../base/pattern.js";

const RULE = /^\/(.+)\/([^/]*)\/$/;
/** As in Python: `\1`, or `\g<1>` where a digit follows. */
const GROUP = /\\(?:([1-9]\d?)|g<(\d+)>)/g;

function parseRule(rule: string): { pattern: Pattern; replacement: string } {
  const [, source, replacement = ""] = RULE.exec(rule) ?? [];
  if (source === undefined) throw new Fault("invalid_input", "must be /pattern/replacement/, like /^0/+49/");
  refuseOversize(source);
  const pattern = new Pattern(source);
  const rest = replacement.replace(GROUP, (whole, short?: string, long?: string) =>
    Number(short ?? long) <= pattern.groupCount ? "" : whole,
  );
  if (/[\\$]/.test(rest))
    throw new Fault(
      "invalid_input",
      String.raw`the replacement may name only the pattern's groups, as \1 or \g<1>`,
    );
  return { pattern, replacement };
}

export const phoneRewriteField = z
  .string()
  .superRefine((rule, context) => {
    try {
      parseRule(rule);
    } catch (error) {
      context.addIssue({ code: "custom", message: errorMessage(error) });
    }
  })
  .optional()
  .describe("Rewrites the number. /^0/+49/ replaces a leading 0, and /[+]// removes the plus.");

export function rewritePhoneNumber(number: string, rule: string | undefined): string {
  if (rule === undefined) return number;
  const { pattern, replacement } = parseRule(rule);
  const rewritten = pattern.replaceAll(number, (group) =>
    replacement.replace(GROUP, (_, short?: string, long?: string) => group(Number(short ?? long))),
  );
  if (!/\d/.test(rewritten)) throw new Error(`REGEXP leaves no digit of ${number}`);
  return rewritten;
}
