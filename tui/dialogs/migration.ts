import { migrate, type Migration } from "../../admin/migrate/migrate.js";
import { reportLines } from "../../admin/migrate/report-text.js";
import type { Session } from "../screen.js";
import { form } from "../widgets/form.js";
import { showMessage } from "../widgets/message.js";
import { withProgress } from "../widgets/progress.js";
import { confirm } from "../widgets/question.js";

/** Shows a dry run's report, asks about each decision by itself, and then migrates. Says whether it did. */
export async function migrationDialog({ ui, operator }: Session, piCfg: string): Promise<boolean> {
  let passphrase: string | undefined;
  const askPassphrase = async (): Promise<string> =>
    (passphrase ??= await form(ui, {
      title: "privacyIDEA's enckey is locked",
      fields: { passphrase: { label: "Passphrase", isSecret: true, isRequired: true } },
      submitLabel: "unlock",
      submit: (values) => values.passphrase,
    }));
  const run = (title: string, options: { dryRun?: boolean; accept?: string[] }): Promise<Migration> =>
    withProgress(ui, title, (show) => migrate(operator, { ...options, piCfg, askPassphrase, show }));

  const { report } = await run("Reading privacyIDEA", { dryRun: true });
  await confirm(ui, "What would be imported", ...reportLines(report), "", "Go on?");
  for (const { subjects, text, consequence } of report.decisions) {
    await confirm(
      ui,
      "A decision",
      `${subjects[0] ?? ""}${subjects.length > 1 ? " and others" : ""}: ${text}.`,
      "",
      `If you go on, ${consequence}. Go on?`,
    );
  }
  const done = await run("Migrating", { accept: report.decisions.map(({ id }) => id) });
  const ending = done.isStored
    ? [
        `privacyIDEA was not changed. Just before the devices switch over, run 'watchword migrate ${piCfg}' to pick up the latest counters.`,
      ]
    : ["privacyIDEA has changed meanwhile, and nothing was migrated.", ...reportLines(done.report)];
  await showMessage(ui, done.isStored ? "The migration is done" : "That did not work", ending);
  return done.isStored;
}
