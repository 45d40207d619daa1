import type { Command } from "commander";
import { documentSystem } from "../../engine/operations/housekeeping/documentation.js";
import { operating } from "../invocation.js";
import { printAll } from "../terminal/output.js";

export function define(command: Command): void {
  command.action(
    operating(async (operator) => printAll((await operator.perform(documentSystem, {})).split("\n"))),
  );
}
