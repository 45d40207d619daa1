import { basename, join } from "node:path";
import type { z } from "#zod";
import { getResolverType, localResolver } from "../../engine/users/index.js";
import { saveResolver } from "../../engine/users/operations/resolvers.js";
import { translateHttpSettings } from "./http-resolvers.js";
import { isInternal } from "./internal-users.js";
import { groupRowsBy, isOn } from "./old-database.js";
import { loadDefinitionHandling, migrateItems, type MigrationRun } from "./run.js";
import { decryptSettingRows } from "./source.js";

export type TextMap = Record<string, string>;

/** They say how a store is asked, and not who is in it, so our default may stand in for a value that we refuse. */
const TUNING =
  /^(TIMEOUT|timeout|SIZELIMIT|CACHE_TIMEOUT|SERVERPOOL_\w+|TLS_VERSION|LDAPFILTER|NOSCHEMAS|Limit|Encoding|pool\w+|Password_Hash_Type|OBJECT_CLASSES|DN_TEMPLATE)$/;

/** The settings that `shape` knows, with privacyIDEA's defaults where ours differ, and with files where they now are. */
export function knownSettings(
  { report, files }: MigrationRun,
  subject: string,
  shape: z.ZodRawShape,
  old: TextMap,
): TextMap {
  const settings: TextMap = {};
  for (const [key, value] of Object.entries(old)) {
    if (value === "") continue;
    const field = Object.hasOwn(shape, key) ? (shape[key] as z.ZodType) : undefined;
    if (field && (!TUNING.test(key) || field.safeParse(value).success)) settings[key] = value;
    else report.note(subject, `the setting ${key} is left out`);
  }
  if (settings.LDAPURI !== undefined) {
    const usesTls = isOn(settings.START_TLS) || /ldaps:/i.test(settings.LDAPURI);
    const skipsVerifying = usesTls && !isOn(settings.TLS_VERIFY);
    if (skipsVerifying)
      report.note(subject, "the server's certificate is not verified, as before; set TLS_VERIFY");
    if (!usesTls || skipsVerifying) delete settings.TLS_CA_FILE;
    settings.TLS_VERIFY = String(!skipsVerifying);
  }
  for (const key of ["fileName", "filename", "TLS_CA_FILE"]) {
    if (settings[key] !== undefined) settings[key] = files.adopt(settings[key]);
  }
  return settings;
}

/** Saving merges with what is stored, so a setting that has gone must be named. */
export function withRemovedSettings(
  stored: { settings: TextMap; sealedSettings: TextMap } | undefined,
  settings: TextMap,
): TextMap {
  const keys = Object.keys({ ...stored?.settings, ...stored?.sealedSettings });
  return { ...Object.fromEntries(keys.map((key) => [key, ""])), ...settings };
}

function translateResolver(
  run: MigrationRun,
  name: string,
  typeName: string,
  old: TextMap,
): { type: string; settings: TextMap } {
  const type = getResolverType(typeName);
  const subject = `resolver ${name}`;
  // Left out, it would mean this host's accounts, whose ids may be other people's.
  const usual: TextMap =
    type.name === "passwdresolver" && !old.fileName && !old.filename ? { fileName: "/etc/passwd" } : {};
  const translated = translateHttpSettings(run, subject, type, { ...old, ...usual });
  const settings = knownSettings(run, subject, type.settings.shape, translated);
  if (settings.Driver?.startsWith("sqlite") && settings.Database !== undefined) {
    settings.Database = run.source.locate(join(settings.Server ?? "", settings.Database));
    delete settings.Server;
  }
  if (isOn(settings.Editable) && basename(settings.Database ?? "") === run.source.database.name)
    run.report.note(subject, "its users stay in privacyIDEA's database, and editing them here writes there");
  const file = settings.fileName ?? settings.filename ?? settings.Database;
  if (file?.startsWith("/") && !run.files.copies.has(file)) {
    run.report.note(subject, `${file} is read where it is, so the daemon's account must be able to read it`);
  }
  return { type: type.name, settings };
}

/** Gives the resolvers that were tables of privacyIDEA's own database, each with its old settings. */
export async function migrateResolvers(run: MigrationRun): Promise<Map<string, TextMap>> {
  const { source, importer } = run;
  const configRowsFor = groupRowsBy(await source.database.rows("resolverconfig"), "resolver_id");
  const stored = (await importer.definitions()).resolver;
  const internal = new Map<string, TextMap>();
  const ifLeftOut =
    "it is left out: its users are unknown, so passOnNoUser accepts them, and a later resolver may answer for their names";
  await migrateItems(
    run,
    { ...(await loadDefinitionHandling(run, "resolver", "resolver")), ifLeftOut },
    (await source.database.rows("resolver")).map((row) => {
      const name = row.text("name");
      return {
        name,
        read() {
          const old = decryptSettingRows(source, configRowsFor(row.id));
          if (!isInternal(source, old)) return translateResolver(run, name, row.text("rtype"), old);
          internal.set(name, old);
          return { type: localResolver.name, settings: {} };
        },
        save: ({ type, settings }: ReturnType<typeof translateResolver>) =>
          importer.define(saveResolver, {
            name,
            type,
            settings: withRemovedSettings(stored.get(name), settings),
          }),
      };
    }),
  );
  return internal;
}
