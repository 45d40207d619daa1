// The body of a `SqliteThread`.
import { workerData } from "node:worker_threads";
import { errorMessage } from "../../base/fault.js";
import { serveJobs } from "../../base/worker-thread.js";
import type { GroupFinisher, PackedGroup, SqlValue } from "../database.js";
import { SqliteConnection } from "./connection.js";
import { runGroups } from "./group.js";

export interface SqliteThreadSetup {
  readonly file: string;
  readonly access: "read" | "write";
}

/** One statement, to be run once for each list of parameters. */
export type StatementBatch = [sql: string, parameterLists: (readonly SqlValue[])[]];

export type SqliteCommand =
  | { readonly to: "begin" }
  | { readonly to: "rollback" }
  | { readonly to: "close" }
  | { readonly to: "read"; readonly sql: string; readonly parameters: readonly SqlValue[] }
  | { readonly to: "write" | "commit"; readonly runs: readonly StatementBatch[] };

/** The arguments of `GroupWriter.commitGroups`. */
export interface GroupJob {
  readonly groups: readonly PackedGroup[];
  readonly script: string;
  readonly input: unknown;
}

interface GroupScript {
  readonly finishGroup: GroupFinisher<unknown, unknown, unknown>;
}

export type SqliteReply = { readonly result: unknown } | { readonly error: string };

const { file, access } = workerData as SqliteThreadSetup;
let connection: SqliteConnection | undefined;
const scripts = new Map<string, GroupScript>();

function executeCommand(command: SqliteCommand): unknown {
  if (command.to === "close") {
    connection?.close();
    connection = undefined;
    return undefined;
  }
  const open = (connection ??= new SqliteConnection(file, access));
  if (command.to === "begin") return open.run(access === "write" ? "begin immediate" : "begin");
  if (command.to === "rollback") return open.inTransaction && open.run("rollback");
  // Commands are sent without waiting, and SQLite ends a transaction by itself on a full disk.
  if (access === "write" && !open.inTransaction) throw new Error("the transaction has ended");
  if (command.to === "read") return open.all(command.sql, command.parameters);
  const changes = command.runs.flatMap(([sql, lists]) => lists.map((list) => open.run(sql, list)));
  return command.to === "write" ? changes : open.run("commit");
}

function handleCommand(command: SqliteCommand): SqliteReply {
  try {
    return { result: executeCommand(command) };
  } catch (error) {
    return { error: errorMessage(error) };
  }
}

async function loadScript(url: string): Promise<GroupScript> {
  try {
    const script = (await import(url)) as GroupScript;
    scripts.set(url, script);
    return script;
  } catch (error) {
    // Node remembers a failed import. An uncaught error ends this thread, so that the next one tries again.
    return new Promise(() =>
      process.nextTick(() => {
        throw error;
      }),
    );
  }
}

/** After a failure the other side asks for the rollback, as with any transaction. */
async function commitGroup({ groups, script, input }: GroupJob): Promise<SqliteReply[]> {
  const { finishGroup } = scripts.get(script) ?? (await loadScript(script));
  const open = (connection ??= new SqliteConnection(file, access));
  open.run("begin immediate");
  const { conflicts, entries } = runGroups(open, groups);
  const output = finishGroup(open, input, entries);
  open.run("commit");
  return [{ result: { conflicts, output } }];
}

serveJobs((job: string | GroupJob) =>
  typeof job === "string" ? (JSON.parse(job) as SqliteCommand[]).map(handleCommand) : commitGroup(job),
);
