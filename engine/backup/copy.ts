import { Fault } from "../base/fault.js";
import { readKeysInUse } from "../crypto/index.js";
import {
  type Database,
  migrateSchema,
  SCHEMA_VERSION,
  statement,
  type Transaction,
  withDialect,
} from "../db/index.js";
import {
  emptyTableQueries,
  insertJsonQuery,
  listTablesAtVersion,
  readJsonPages,
  readLastId,
  reserveIds,
} from "./tables.js";

export interface CopySource {
  readonly transaction: Transaction;
  readonly dialect: Database["dialect"];
}

/** Copies every row, in one transaction, into a database that no installation has used. Gives their number. */
export async function copyDatabase(
  source: CopySource,
  target: Database,
  onRows: (table: string, total: number) => void,
): Promise<number> {
  await migrateSchema(target);
  const tables = listTablesAtVersion(SCHEMA_VERSION);
  return target.transaction(async (transaction) => {
    await transaction.run([statement("update installation set revision = revision")]);
    if ((await readKeysInUse(transaction)).check !== "") {
      throw new Fault("already_exists", "the new database holds an installation already", {
        hint: "name an empty one",
      });
    }
    await transaction.run(emptyTableQueries(tables));
    let total = 0;
    for (const table of tables) {
      for await (const rows of readJsonPages(withDialect(source, source.transaction), table)) {
        await transaction.run([insertJsonQuery(target.dialect, table, rows)]);
        onRows(table.name, (total += rows.length));
      }
      if (!table.isNumbered) continue;
      const lastId = await readLastId(source.transaction, source.dialect, table);
      await reserveIds(transaction, target.dialect, table, lastId);
    }
    return total;
  });
}
