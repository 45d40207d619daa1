import type { Log } from "../environment.js";
import type { Secret } from "../secret.js";
import type { Database } from "./database.js";

export type DatabaseLocation =
  | { readonly dialect: "sqlite"; readonly file: string }
  | { readonly dialect: "postgres"; readonly url: Secret };

/** Loads only the driver that is needed. An SQLite file must exist, though it may be empty. */
export async function openDatabase(location: DatabaseLocation, log: Log): Promise<Database> {
  if (location.dialect === "sqlite") return new (await import("./sqlite.js")).SqliteDatabase(location.file);
  return new (await import("./postgres.js")).PostgresDatabase(location.url, log);
}
