import { basename, join } from "node:path";
import { SERVER_OPTIONS } from "../../engine/event.js";
import { saveEventHandler } from "../../engine/events/operations.js";
import { Fault } from "../../engine/fault.js";
import { deleteDefinition } from "../../engine/store/definitions.js";
import { statement } from "../../engine/store/sql.js";
import type { InputOf } from "../operator.js";
import { groupedBy, type Row } from "./old-database.js";
import { bringAll, type Item, NONE_TAKEN, type Run, safeName } from "./run.js";
import { pairsOf, type Source, USUAL_FOLDER } from "./source.js";

type Handler = InputOf<typeof saveEventHandler>;

/** They only tell or count. Any other may be what locks a token or turns a login away. */
const ONLY_TELLING = ["UserNotification", "Counter", "Logging", "WebHook"];
const SCRIPT_FOLDER = "PI_SCRIPT_HANDLER_DIRECTORY";
const RAISE_COUNTER = `insert into event_counter (name, value) values (?, ?)
  on conflict (name) do update set value = excluded.value where excluded.value > event_counter.value`;

export async function oldScriptsFolder({ cfg, database, locate }: Source): Promise<string> {
  const setting = (await database.rows("config")).find((row) => row.text("Key") === SCRIPT_FOLDER);
  return locate(cfg.text(SCRIPT_FOLDER) ?? setting?.given("Value") ?? join(USUAL_FOLDER, "scripts"));
}

function translated(
  { source, files, batch, report }: Run,
  row: Row,
  optionRows: Row[],
  conditionRows: Row[],
): Handler {
  if (row.text("position") === "pre")
    throw new Fault("invalid_input", "it runs before the request, and handlers here run after it");
  const [name, handlermodule, action] = [
    row.text("name").slice(0, 64) || `handler ${row.id}`,
    row.text("handlermodule"),
    row.text("action"),
  ];
  if (row.flag("abort_on_error") || pairsOf(source, optionRows).raise_error === "True") {
    throw new Fault("invalid_input", "its failure fails the request, which no handler's does here");
  }
  const options = pairsOf(source, optionRows);
  for (const key of Object.values(SERVER_OPTIONS)) if (options[key]) options[key] = safeName(options[key]);
  if (options.body) options.body = files.template(options.body);
  if (handlermodule === "Script") {
    const script = basename(action);
    files.copy(join(batch.services.scriptsFolder, script), join(files.folder.scriptsFolder, script), 0o700);
    report.note(
      `script ${script}`,
      "it now runs under Watchword's account; see that it needs nothing of privacyIDEA",
    );
  }
  const conditions = pairsOf(source, conditionRows);
  return {
    name,
    event: row.list("event"),
    handlermodule,
    action,
    active: row.flag("active"),
    ordering: row.number("ordering"),
    options,
    conditions,
  };
}

export async function bringEvents(run: Run): Promise<void> {
  const { batch, source } = run;
  const { database } = source;
  const optionsOf = groupedBy(await database.rows("eventhandleroption"), "eventhandler_id");
  const conditionsOf = groupedBy(await database.rows("eventhandlercondition"), "eventhandler_id");

  /** Our numbers are given out again, so the one that it got may be another handler's by now. */
  async function remove(result: string): Promise<void> {
    const [id = "", title] = JSON.parse(result) as string[];
    if ((await batch.definitions()).event_handler.get(id)?.title === title)
      await deleteDefinition(batch.transaction, "event_handler", id);
  }

  await bringAll(
    run,
    { kind: "event handler", taken: NONE_TAKEN, remove: (_name, result) => remove(result) },
    (await database.rows("eventhandler")).map((row): Item<Handler> => ({
      name: `${row.id}-${safeName(row.text("name"))}`,
      isHarmless: !row.flag("active") || ONLY_TELLING.includes(row.text("handlermodule")),
      read: () => translated(run, row, optionsOf(row.id), conditionsOf(row.id)),
      async save(handler, earlier) {
        if (earlier) await remove(earlier);
        return JSON.stringify([
          String(await batch.perform(saveEventHandler, handler)),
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
  await batch.transaction.run(Array.from(counters, (counter) => statement(RAISE_COUNTER, ...counter)));
}
