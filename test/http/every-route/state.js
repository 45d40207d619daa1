import Sqlite from "better-sqlite3";

const BOOKKEEPING = /^(sqlite_|audit|installation$|node_keys$|seen_client$)/;

/** Remembers the database's rows as they are now. */
export function rememberState(t, storage) {
  const database = new Sqlite(storage.database.file);
  t.teardown(() => database.close());
  database.pragma("foreign_keys = OFF");
  database.pragma("synchronous = OFF");
  const all = database.prepare("select name from sqlite_schema where type = 'table'").pluck().all();
  const tables = all.filter((name) => !BOOKKEEPING.test(name));
  const read = () =>
    tables.flatMap((table) =>
      database
        .prepare(`select * from ${table}`)
        .all()
        .map((row) => JSON.stringify([table, row])),
    );
  const before = read();

  const restore = database.transaction(() => {
    for (const table of tables) database.exec(`delete from ${table}`);
    for (const [table, row] of before.map((each) => JSON.parse(each))) {
      database
        .prepare(`insert into ${table} values (${Object.keys(row).map((column) => `@${column}`)})`)
        .run(row);
    }
    database.exec("update installation set revision = revision + 1");
  });

  return {
    rows: before,
    /** Puts the rows back, and gives those that had been added, changed or removed. */
    undo() {
      const after = read();
      const changed = [
        ...before.filter((row) => !after.includes(row)),
        ...after.filter((row) => !before.includes(row)),
      ];
      if (changed.length > 0) restore.immediate();
      return changed;
    },
  };
}
