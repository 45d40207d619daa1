// What has no counterpart here, so that the report can name it.
import type { MigrationRun } from "./run.js";

const TABLES = {
  periodictask: "periodic tasks",
  tokencontainer: "token containers",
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

export async function reportUnmigrated({ source: { database, cfg }, report }: MigrationRun): Promise<void> {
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
