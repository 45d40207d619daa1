import { lookUpSetting } from "../../engine/config/operations/settings.js";
import { writeSystemConfig } from "../../engine/config/operations/system-config.js";
import { TRUST_ANCHOR_FOLDER } from "../../engine/tokens/index.js";
import { faultMessage, migrateItems, type MigrationRun, NONE_TAKEN, safeName } from "./run.js";
import { decryptSettingRows } from "./source.js";

/** They have become definitions of servers, or only ever served privacyIDEA itself. */
const USED_UP =
  /^(__\w+__|email\.(mailserver|port|mailfrom|username|password|tls)|sms\.provider(Config)?|radius\.(?!nas_identifier).+|remote\..+|UiLogin\w+|totp\.timeShift)$/;

/** The table `config`, without empty values. */
export async function readOldConfig({ source, report }: MigrationRun): Promise<Record<string, string>> {
  const config: Record<string, string> = {};
  for (const row of await source.database.rows("config")) {
    try {
      if (row.text("Value") !== "") Object.assign(config, decryptSettingRows(source, [row]));
    } catch (error) {
      report.decide(
        `setting:${row.text("Key")}`,
        `setting ${row.text("Key")}`,
        faultMessage(error),
        "it is left out",
      );
    }
  }
  return config;
}

function translateSetting({ files, report }: MigrationRun, key: string, text: string): string {
  if (key === TRUST_ANCHOR_FOLDER.key)
    return files.adoptTrustAnchors(text, (problem) => report.note(`setting ${key}`, problem));
  return key.endsWith(".identifier") ? safeName(text) : text;
}

export async function migrateSettings(
  run: MigrationRun,
  config: Readonly<Record<string, string>>,
): Promise<void> {
  const { importer, report, source } = run;
  const types = new Map(
    (await source.database.rows("config")).map((row) => [row.text("Key"), row.given("Type")]),
  );
  // The apps, and other RADIUS servers, know the service by privacyIDEA's defaults.
  const usual = {
    ...(config["tiqr.regServer"] && { "tiqr.serviceIdentifier": "org.privacyidea" }),
    ...((await importer.definitions()).radius_server.size > 0 && { "radius.nas_identifier": "privacyIDEA" }),
  };
  const remove = (key: string): Promise<void> =>
    importer.deleteDefinition("setting", lookUpSetting(key)?.key ?? key);
  await migrateItems(
    run,
    { kind: "setting", taken: NONE_TAKEN, remove, ifLeftOut: "Watchword's default applies" },
    Object.entries({ ...usual, ...config })
      .filter(([key]) => !USED_UP.test(key))
      .map(([key, text]) => ({
        name: key,
        isHarmless: lookUpSetting(key) === undefined,
        read: () => translateSetting(run, key, text),
        async save(value: string) {
          const { warnings } = await importer.define(writeSystemConfig, {
            entries: [{ key, value, type: types.get(key) }],
          });
          if (warnings.length > 0) report.note(`setting ${key}`, "kept, but has no effect");
        },
      })),
  );
}
