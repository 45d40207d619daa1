import { type Command, Option } from "commander";
import type { Diagnostic } from "../../admin/doctor/diagnostic.js";
import { CHECK_NAMES, type CheckName, runCheck } from "../../admin/doctor/doctor.js";
import type { Operator } from "../../admin/operator.js";
import { operatorAction } from "../invocation.js";
import { CommandFailed } from "../terminal/errors.js";
import { type JsonFlags, jsonOption } from "../terminal/listing.js";
import { counted, jsonLines, print } from "../terminal/output.js";

const [LEVEL_WIDTH, NAME_WIDTH] = [9, 15];

function formatDiagnostics(check: CheckName, diagnostics: readonly Diagnostic[]): string[] {
  if (diagnostics.length === 0) return ["ok".padEnd(LEVEL_WIDTH) + check];
  return diagnostics.flatMap(({ level, problem, remedy }) => [
    level.padEnd(LEVEL_WIDTH) + check.padEnd(NAME_WIDTH) + problem,
    `${"".padEnd(LEVEL_WIDTH + NAME_WIDTH)}to fix: ${remedy}`,
  ]);
}

async function doctor(
  operator: Operator,
  { json, skip = [] }: JsonFlags & { skip?: CheckName[] },
): Promise<void> {
  // Throws if the configuration is unreadable, which every check would otherwise report in turn.
  const { path } = operator.config.folder;
  const all: (Diagnostic & { check: CheckName })[] = [];
  for (const check of CHECK_NAMES.filter((name) => !skip.includes(name))) {
    const diagnostics = await runCheck(operator, check);
    all.push(...diagnostics.map((diagnostic) => ({ check, ...diagnostic })));
    if (!json) print(...formatDiagnostics(check, diagnostics));
  }
  if (json) print(...jsonLines(all));
  const failures = all.filter(({ level }) => level === "failure").length;
  if (failures > 0) throw new CommandFailed(`${counted(failures, "failure")} in ${path}`);
}

export function define(command: Command): void {
  command
    .addOption(
      new Option("--skip <checks...>", "skip these checks, such as audit when the log is long").choices(
        CHECK_NAMES,
      ),
    )
    .addOption(jsonOption())
    .addHelpText("after", "\nIt changes nothing. The exit status is 1 if there is a failure.")
    .action(operatorAction(doctor));
}
