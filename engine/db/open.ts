import type { Log } from "../base/environment.js";
import type { Secret } from "../base/secret.js";
import type { Database } from "./database.js";

export type DatabaseLocation =
  | { readonly dialect: "sqlite"; readonly file: string }
  /** `connections`: how many logins may use at once. Left out: eight. */
  | { readonly dialect: "postgres"; readonly url: Secret; readonly connections?: number };

/** Loads only the driver that is needed. An SQLite file must exist, though it may be empty. */
export async function openDatabase(
  location: DatabaseLocation,
  log: Log,
  isCommand = false,
): Promise<Database> {
  if (location.dialect === "sqlite")
    return new (await import("./sqlite/database.js")).SqliteDatabase(location.file, isCommand);
  return new (await import("./postgres/database.js")).PostgresDatabase(
    location.url,
    log,
    location.connections,
  );
}

/** It loads the driver, which reads the URL. */
export const countPostgresHosts = async (url: Secret): Promise<number> =>
  (await import("./postgres/url.js")).parsePostgresHosts(url).length;
