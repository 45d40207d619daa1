// What has no counterpart here, so that the report can name it.
import { reportContainers } from "./containers.js";
import type { MigrationRun } from "./run.js";

const TABLES = {
  periodictask: "periodic tasks",

  subscription: "subscriptions",
  clients: "API clients",
};

const SETTINGS = {
  PI_TRUSTED_JWT: "tokens that others sign are not taken",
  PI_AUDIT_KEY_PRIVATE: "replies are signed only if http.signing_key names this key",
  PI_LOGO: "see http.logo",
  PI_CSS: "see http.style_sheet",
  PI_UI_DEACTIVATED: "the browser pages are on unless http.pages is false",
};

export async function reportUnmigrated(run: MigrationRun): Promise<void> {
  const { report } = run;
  const { database, cfg } = run.source;
  await reportContainers(run);
  for (const row of await database.rows("smtpserver"))
    if (row.flag("smime"))
      report.note(`SMTP server ${row.text("identifier")}`, "its mails are no longer signed with S/MIME");
  for (const [table, what] of Object.entries(TABLES)) {
    const count = await database.count(table);
    if (count > 0) report.note(what, `${count} left out`);
  }
  for (const [name, text] of Object.entries(SETTINGS)) if (cfg.has(name)) report.note(name, text);
  if (cfg.has("PI_INIT_CHECK_HOOK")) {
    report.decide(
      "enrollment-hook",
      "PI_INIT_CHECK_HOOK",
      "Python code may refuse an enrollment, and is not run here",
      "enrollments go without it",
    );
  }
}
