import { type Command, Option } from "commander";
import { type ApplyPlan, commitApply, planApply } from "../../admin/config/file/apply.js";
import type { Operator } from "../../admin/operator.js";
import { type Change, describeFieldChange } from "../../engine/base/changes.js";
import { operatorAction, uninterrupted } from "../invocation.js";
import { CommandFailed } from "../terminal/errors.js";
import { counted, printAll, print, printToStderr, warn } from "../terminal/output.js";

const WOULD_CHANGE = 2;
const MAX_NAMED = 10;
const SIGNS = { added: "+", changed: "~", removed: "-" };

interface ApplyFlags {
  readonly dryRun?: boolean;
  readonly prune?: boolean;
  readonly partedTokens: "keep" | "refuse";
}

const formatChange = ({ title, kind, fields }: Change): string[] => [
  `${SIGNS[kind]} ${title}`,
  ...fields.map((field) => `    ${describeFieldChange(field)}`),
];

function listSome(names: readonly string[]): string {
  const more = names.length - MAX_NAMED;
  return names.slice(0, MAX_NAMED).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

async function printPlan({ changes, warnings, unnamed, missingSecrets }: ApplyPlan): Promise<void> {
  await printAll(changes.flatMap(formatChange));
  if (unnamed.length > 0) printToStderr(`Not in the file, and kept without --prune: ${listSome(unnamed)}.`);
  if (missingSecrets.length > 0)
    warn([
      `these secret references point to nothing, so the stored secrets are kept: ${listSome(missingSecrets)}`,
    ]);
  warn(warnings);
}

async function apply(operator: Operator, file: string, flags: ApplyFlags): Promise<void> {
  const plan = await planApply(operator, file, { prune: flags.prune ?? false });
  await printPlan(plan);
  const changes = counted(plan.changes.length, "change");
  if (plan.changes.length === 0) print("Nothing to change.");
  else if (flags.dryRun) {
    print(`This is a dry run: ${changes} would be made.`);
    process.exitCode = WOULD_CHANGE;
  } else if (plan.definitions.parting.mayPart && flags.partedTokens === "refuse") {
    throw new CommandFailed(
      "nothing was changed, because users could lose their tokens",
      "to go on, add '--parted-tokens keep', and then run 'watchword token rebind'",
    );
  } else {
    warn(await uninterrupted(() => commitApply(operator, plan)));
    print(`Made ${changes}.`);
  }
}

export function define(command: Command): void {
  command
    .argument("<file>", "as 'watchword config export' writes it")
    .option("--dry-run", `show the changes and make none; the status is ${WOULD_CHANGE} if there are any`)
    .option("--prune", "also remove the entries that a section of the file does not list")
    .addOption(
      new Option(
        "--parted-tokens <what>",
        "if users would lose their tokens: refuse the change, or keep them unbound",
      )
        .choices(["refuse", "keep"])
        .default("refuse"),
    )
    .action(operatorAction(apply));
}
