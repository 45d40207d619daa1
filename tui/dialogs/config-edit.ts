import type { ConfigEditResult } from "../../admin/config/edit.js";
import type { Ui } from "../ui.js";
import { showWarnings } from "../widgets/message.js";

const EFFECTS = {
  in_force: "Saved, and in force.",
  needs_restart: "Saved. The daemon needs a restart.",
  stopped: "Saved. It applies when the daemon starts.",
};

/** Shows the warnings of a change to watchword.toml, and returns a notice that says whether it is in force. */
export async function reportConfigEdit(ui: Ui, { daemon, warnings }: ConfigEditResult): Promise<string> {
  await showWarnings(ui, warnings);
  return EFFECTS[daemon];
}
