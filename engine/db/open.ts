import type { Log } from "../base/environment.js";
import type { Secret } from "../base/secret.js";
import type { Database } from "./database.js";
import type * as Connect from "./postgres/connect.js";
import type * as Tls from "./postgres/tls.js";
import type { PostgresLocation } from "./postgres/url.js";

export type DatabaseLocation = { readonly dialect: "sqlite"; readonly file: string } | PostgresLocation;

/** Loads only the driver that is needed. An SQLite file must exist, though it may be empty. */
export async function openDatabase(
  location: DatabaseLocation,
  log: Log,
  isCommand = false,
): Promise<Database> {
  if (location.dialect === "sqlite")
    return new (await import("./sqlite/database.js")).SqliteDatabase(location.file, isCommand);
  return new (await import("./postgres/database.js")).PostgresDatabase(location, log);
}

export const countPostgresHosts = async (url: Secret): Promise<number> =>
  (await import("./postgres/url.js")).parsePostgresUrl(url).hosts.length;

/** Whether the URL names a server by an address that only this host can use. */
export async function namesLocalPostgres(url: Secret): Promise<boolean> {
  const { hosts } = (await import("./postgres/url.js")).parsePostgresUrl(url);
  return hosts.some((await import("./postgres/tls.js")).isOnThisHost);
}

/** The files that the URL names by their full path. */
export async function databaseTlsPaths(location: DatabaseLocation): Promise<string[]> {
  if (location.dialect === "sqlite") return [];
  const { parameters } = (await import("./postgres/url.js")).parsePostgresUrl(location.url);
  const paths = ["sslrootcert", "sslcrl", "sslcert", "sslkey"].flatMap((key) => parameters.get(key) ?? []);
  return paths.filter((path) => path.startsWith("/"));
}

/** Does not connect. Throws a `Fault` if the location cannot be used, or gives warnings. */
export const checkDatabaseLocation = async (location: DatabaseLocation): Promise<string[]> =>
  location.dialect === "sqlite" ? [] : (await import("./postgres/check.js")).checkPostgresUrl(location);

/** For connecting to another program's database as libpq would. */
export const loadPostgresClient = async (): Promise<typeof Tls & typeof Connect> => ({
  ...(await import("./postgres/tls.js")),
  ...(await import("./postgres/connect.js")),
});
