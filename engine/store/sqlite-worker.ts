// The body of a `SqliteThread`.
import { parentPort, workerData } from "node:worker_threads";
import { messageOf } from "../fault.js";
import type { SqlValue } from "./database.js";
import { SqliteConnection } from "./sqlite-connection.js";

export interface ThreadSetup {
  readonly file: string;
  readonly access: "read" | "write";
}

/** One statement, to be run once for each list of parameters. */
export type Run = [sql: string, parameterLists: (readonly SqlValue[])[]];

export type Order =
  | { readonly to: "begin" | "commit" | "rollback" | "close" }
  | { readonly to: "read"; readonly sql: string; readonly parameters: readonly SqlValue[] }
  | { readonly to: "write"; readonly runs: readonly Run[] };

export type Report = { readonly result: unknown } | { readonly error: string };

const { file, access } = workerData as ThreadSetup;
let connection: SqliteConnection | undefined;

function carryOut(order: Order): unknown {
  if (order.to === "close") return connection?.close();
  const open = (connection ??= new SqliteConnection(file, access));
  if (order.to === "begin") return open.run(access === "write" ? "begin immediate" : "begin");
  if (order.to === "rollback") return open.inTransaction && open.run("rollback");
  // Orders are sent without waiting, and SQLite ends a transaction by itself on a full disk.
  if (access === "write" && !open.inTransaction) throw new Error("the transaction has ended");
  if (order.to === "read") return open.all(order.sql, order.parameters);
  if (order.to === "write")
    return order.runs.flatMap(([sql, lists]) => lists.map((list) => open.run(sql, list)));
  return open.run("commit");
}

parentPort?.on("message", (order: Order) => {
  let report: Report;
  try {
    report = { result: carryOut(order) };
  } catch (error) {
    report = { error: messageOf(error) };
  }
  parentPort?.postMessage(report);
});
