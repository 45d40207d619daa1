import { existsSync } from "node:fs";
import type { Config } from "../../daemon/config/config.js";
import type { Environment } from "../../engine/base/environment.js";
import { locateDatabase } from "../../engine/config/index.js";
import { type Database, openDatabase, readSchemaVersion } from "../../engine/db/index.js";

/** Runs `work` on the database as it is, with no keys and no migration. Undefined if there is none, or it is empty. */
export async function withStoredDatabase<Result>(
  { storage }: Config,
  { log }: Environment,
  work: (database: Database) => Promise<Result>,
): Promise<Result | undefined> {
  if (storage.database.dialect === "sqlite" && !existsSync(storage.database.file)) return undefined;
  const database = await openDatabase(locateDatabase(storage), log);
  try {
    return (await readSchemaVersion(database)) === 0 ? undefined : await work(database);
  } finally {
    await database.close();
  }
}
