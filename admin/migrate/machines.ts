// Machine resolvers, and which tokens serve which machines. Leaving one out lets nobody in.
import { Fault } from "../../engine/base/fault.js";
import { parseFields } from "../../engine/base/fields.js";
import { ANY_MACHINE, getMachineApplication, getMachineResolverType } from "../../engine/machines/index.js";
import { saveMachineResolver } from "../../engine/machines/operations/resolvers.js";
import { groupRowsBy, type OldRow } from "./old-database.js";
import { type OldToken, readOldTokens } from "./old-token.js";
import { knownSettings, type TextMap, withRemovedSettings } from "./resolvers.js";
import {
  loadDefinitionHandling,
  migrateItems,
  type MigrationItem,
  type MigrationRun,
  NONE_TAKEN,
  safeName,
} from "./run.js";
import { decryptSettingRows } from "./source.js";
import type { TokenReader } from "./token-reader.js";

interface OldAttachment {
  readonly serial: string;
  readonly resolver: string;
  readonly machine_id: string;
  readonly application: string;
  readonly options: TextMap;
  /** An attachment holds for one owner, so it is made anew when the token has changed hands. */
  readonly owners: readonly string[];
}

async function migrateMachineResolvers(run: MigrationRun, rows: readonly OldRow[]): Promise<void> {
  const { source, importer } = run;
  const configRowsFor = groupRowsBy(await source.database.rows("machineresolverconfig"), "resolver_id");
  const stored = (await importer.definitions()).machine_resolver;
  await migrateItems(
    run,
    await loadDefinitionHandling(run, "machine_resolver", "machine resolver"),
    rows.map((row): MigrationItem<{ type: string; settings: TextMap }> => {
      const name = safeName(row.text("name"));
      return {
        name,
        isHarmless: true,
        read() {
          const type = getMachineResolverType(row.text("rtype"));
          return {
            type: type.name,
            settings: knownSettings(
              run,
              `machine resolver ${name}`,
              type.settings.shape,
              decryptSettingRows(source, configRowsFor(row.id)),
            ),
          };
        },
        save: ({ type, settings }) =>
          importer.define(saveMachineResolver, {
            name,
            type,
            settings: withRemovedSettings(stored.get(name), settings),
          }),
      };
    }),
  );
}

function validateAttachment(attachment: OldAttachment): OldAttachment {
  const { options, presets = {} } = getMachineApplication(attachment.application);
  // Our preset, such as the account root, would open what the attachment did not.
  const lacking = Object.keys(presets).find((key) => !(key in attachment.options));
  if (lacking !== undefined) throw new Fault("invalid_input", `it lacks the option ${lacking}`);
  parseFields(options, attachment.options);
  return attachment;
}

async function readAttachedTokens({ source }: MigrationRun): Promise<Map<number, OldToken>> {
  const tokens = new Map<number, OldToken>();
  if (!source.database.has("machinetoken")) return tokens;
  for await (const page of readOldTokens(source, "id in (select token_id from machinetoken)"))
    for (const token of page) tokens.set(token.row.id, token);
  return tokens;
}

/** After the tokens. */
export async function migrateMachines(run: MigrationRun, reader: TokenReader): Promise<void> {
  const { database } = run.source;
  const { importer } = run;
  const resolverRows = await database.rows("machineresolver");
  await migrateMachineResolvers(run, resolverRows);
  const { machine_resolver: known } = await run.importer.definitions();
  const resolvers = new Map(resolverRows.map((row) => [row.id, safeName(row.text("name"))]));
  const optionRowsFor = groupRowsBy(await database.rows("machinetokenoptions"), "machinetoken_id");
  const remove = (id: string | undefined): Promise<void> => importer.deleteAttachment(Number(id ?? 0));

  const attached = await readAttachedTokens(run);
  const items: MigrationItem<OldAttachment>[] = [];
  for (const row of await database.rows("machinetoken")) {
    const { serial = "", owners: [first] = [], realms = [] } = attached.get(row.number("token_id")) ?? {};
    const owner = first && reader.readOwner(first, realms);
    const token = await importer.findToken(serial);
    const [resolver = "", application] = [
      resolvers.get(row.number("machineresolver_id")),
      row.text("application"),
    ];
    const given = optionRowsFor(row.id).filter((option) => option.given("mt_value"));
    const options = Object.fromEntries(
      given.map((option) => [option.text("mt_key"), option.text("mt_value")]),
    );
    items.push({
      name: `${row.id} of ${serial}`,
      isHarmless: true,
      read() {
        const { tokenTypes, takesAnyMachine = false, needsService } = getMachineApplication(application);
        const isForAny =
          takesAnyMachine && !row.given("machine_id") && (!needsService || "service_id" in options);
        if (!isForAny && (!known.has(resolver) || !row.given("machine_id")))
          throw new Fault("invalid_input", "it names no machine that is known here");
        if (!token || !tokenTypes.includes(token.type))
          throw new Fault("invalid_input", "its token is missing, or of another type");
        if (token.owner?.resolver !== owner?.resolver || token.owner?.id !== owner?.id)
          throw new Fault("invalid_input", "its token has changed hands here");
        const owners = owner ? [owner.resolver, owner.id] : [];
        return validateAttachment({
          serial,
          ...(isForAny ? ANY_MACHINE : { resolver, machine_id: row.text("machine_id") }),
          application,
          options,
          owners,
        });
      },
      async save(attachment, earlier) {
        await remove(earlier);
        return token && String(await importer.addAttachment(token, attachment));
      },
    });
  }
  await migrateItems(
    run,
    { kind: "attachment", taken: NONE_TAKEN, remove: (_name, id) => remove(id) },
    items,
  );
}
