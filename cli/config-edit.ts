import type { ConfigEditResult } from "../admin/config/edit.js";
import { print, warn } from "./terminal/output.js";

const EFFECTS = {
  in_force: "The daemon has applied it.",
  needs_restart: "It applies after 'watchword restart'.",
  stopped: "It applies when the daemon starts.",
};

/** What became of a change to watchword.toml. */
export function printEditResult({ daemon, warnings }: ConfigEditResult): void {
  warn(warnings);
  print(EFFECTS[daemon]);
}
