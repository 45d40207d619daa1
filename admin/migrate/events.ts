import { basename, join } from "node:path";
import { HANDLER_SERVER_OPTIONS } from "../../engine/access/index.js";
import { Fault } from "../../engine/base/fault.js";
import { saveEventHandler } from "../../engine/events/operations/event-handlers.js";
import type { OperationInput } from "../operator.js";
import { translateHandlerOptions } from "./event-options.js";
import { groupRowsBy, type OldRow } from "./old-database.js";
import { migrateItems, type MigrationItem, type MigrationRun, NONE_TAKEN, safeName } from "./run.js";
import { decryptSettingRows, type MigrationSource, USUAL_FOLDER } from "./source.js";

type Handler = OperationInput<typeof saveEventHandler>;

/** They only tell or count. Any other may be what locks a token or turns a login away. */
const NOTIFY_ONLY_HANDLERS = ["UserNotification", "Counter", "Logging", "WebHook"];
const SCRIPT_FOLDER = "PI_SCRIPT_HANDLER_DIRECTORY";

export async function findOldScriptsFolder({ cfg, database, locate }: MigrationSource): Promise<string> {
  const setting = (await database.rows("config")).find((row) => row.text("Key") === SCRIPT_FOLDER);
  return locate(cfg.text(SCRIPT_FOLDER) ?? setting?.given("Value") ?? join(USUAL_FOLDER, "scripts"));
}

const nameItem = (row: OldRow): string => `${row.id}-${safeName(row.text("name"))}`;

const MANGLER_NOTES = new Map([
  [
    "RequestMangler",
    "a login that it leads to another account is not admitted by passOnNoUser or passOnNoToken",
  ],
  ["ResponseMangler", "it changes HTTP replies only; RADIUS replies get their attributes from reply rules"],
]);

function translateHandler(
  { source, files, report }: MigrationRun,
  scriptsFolder: string,
  row: OldRow,
  optionRows: OldRow[],
  conditionRows: OldRow[],
): Handler | undefined {
  const subject = `event handler ${nameItem(row)}`;
  const note = (text: string): void => report.note(subject, text);
  const decide = (problem: string, consequence: string): void =>
    row.flag("active")
      ? report.decide(`event-handler:${nameItem(row)}`, subject, problem, consequence)
      : note(problem);
  const events = row.list("event").filter((event) => !event.startsWith("container_"));
  if (events.length < row.list("event").length)
    note(
      `${events.length > 0 ? "its container events are" : "it is"} left out, since Watchword has no containers`,
    );
  if (events.length === 0) return undefined;
  const isPre = row.text("position") === "pre";
  const [name, handlermodule, action] = [
    row.text("name").slice(0, 64) || `handler ${row.id}`,
    row.text("handlermodule"),
    row.text("action"),
  ];
  if (row.flag("abort_on_error")) {
    throw new Fault("invalid_input", "its failure fails the request, which no handler's does here");
  }
  const old = decryptSettingRows(source, optionRows);
  const options = translateHandlerOptions(handlermodule, old, { isPre, note, decide });
  const difference = MANGLER_NOTES.get(handlermodule);
  if (difference && events.includes("validate_check")) note(difference);
  for (const key of Object.values(HANDLER_SERVER_OPTIONS))
    if (options[key]) options[key] = safeName(options[key]);
  if (options.body) options.body = files.template(options.body);
  if (handlermodule === "Script") {
    const script = basename(action);
    files.copy(join(scriptsFolder, script), join(files.folder.scriptsFolder, script), 0o700);
    report.note(
      `script ${script}`,
      "it now runs under Watchword's account; see that it needs nothing of privacyIDEA",
    );
  }
  const conditions = decryptSettingRows(source, conditionRows);
  return {
    name,
    event: events,
    // Also "post" for a RequestMangler, which had no effect on the request there, and must not get one here.
    ...((isPre || handlermodule === "RequestMangler") && { position: isPre ? "pre" : "post" }),
    handlermodule,
    action,
    active: row.flag("active"),
    ordering: row.number("ordering"),
    options,
    conditions,
  };
}

export async function migrateEvents(run: MigrationRun): Promise<void> {
  const { importer, source } = run;
  const { database } = source;
  const scriptsFolder = await findOldScriptsFolder(source);
  const optionRowsFor = groupRowsBy(await database.rows("eventhandleroption"), "eventhandler_id");
  const conditionRowsFor = groupRowsBy(await database.rows("eventhandlercondition"), "eventhandler_id");

  /** Handler ids are reused here, so the one that an earlier run got may be another handler's by now. */
  async function remove(result: string): Promise<void> {
    const [id = "", title] = JSON.parse(result) as string[];
    if ((await importer.definitions()).event_handler.get(id)?.title === title)
      await importer.deleteDefinition("event_handler", id);
  }

  await migrateItems(
    run,
    { kind: "event handler", taken: NONE_TAKEN, remove: (_name, result) => remove(result) },
    (await database.rows("eventhandler")).map((row): MigrationItem<Handler> => ({
      name: nameItem(row),
      isHarmless: !row.flag("active") || NOTIFY_ONLY_HANDLERS.includes(row.text("handlermodule")),
      read: () => translateHandler(run, scriptsFolder, row, optionRowsFor(row.id), conditionRowsFor(row.id)),
      async save(handler, earlier) {
        if (earlier) await remove(earlier);
        return JSON.stringify([
          String(await importer.define(saveEventHandler, handler)),
          String(handler.name).trim(),
        ]);
      },
    })),
  );

  // Since 3.2 each node counts for itself.
  const counters = new Map<string, number>();
  for (const row of await database.rows("eventcounter")) {
    counters.set(
      row.text("counter_name"),
      (counters.get(row.text("counter_name")) ?? 0) + row.number("counter_value"),
    );
  }
  await importer.raiseEventCounters(counters);
}
