// A value is encrypted or hashed some time before it is committed, and its key may be dropped in between. So a
// dropped key is recorded here before it leaves the key file, and no transaction commits a value under it.
import { Outage } from "../../base/fault.js";
import {
  type Database,
  type DbReader,
  type GroupWriter,
  queryBuilder,
  type SqlQuery,
  statement,
  toStatement,
  type Transaction,
} from "../../db/index.js";
import { createKeyIdFinder } from "./keyed-columns.js";

/** Any number that other users of the same PostgreSQL database are unlikely to lock. */
const DROP_LOCK = 0x77617464;

export async function readDroppedKeys(reader: DbReader): Promise<string[]> {
  return (await reader.all(queryBuilder.selectFrom("dropped_key").select("id"))).map(({ id }) => id);
}

export async function saveDroppedKeys(transaction: Transaction, ids: readonly string[]): Promise<void> {
  await transaction.run(
    ids.map((id) => statement("insert into dropped_key (id) values (?) on conflict do nothing", id)),
  );
}

/** Waits for the writers that have passed their check, and holds the others back. SQLite has one writer anyway. */
export async function lockOutKeyedWriters({ dialect }: Database, transaction: Transaction): Promise<void> {
  if (dialect === "postgres") await transaction.all(statement(`select pg_advisory_xact_lock(${DROP_LOCK})`));
}

async function refuseDropped(database: Database, transaction: Transaction, ids: Set<string>): Promise<void> {
  if (database.dialect === "postgres")
    await transaction.all(statement(`select pg_advisory_xact_lock_shared(${DROP_LOCK})`));
  const dropped = (await readDroppedKeys(transaction)).find((id) => ids.has(id));
  if (dropped !== undefined)
    throw new Outage("keys", `the key ${dropped} was dropped meanwhile, so nothing was stored; try again`);
}

/** A group that writes a value under a key must go through a transaction, where that key is checked. */
function withoutKeyedGroups(writer: GroupWriter): GroupWriter {
  const findKeyIds = createKeyIdFinder();
  return {
    takes: (group) =>
      writer.takes(group) &&
      group.every(({ writes }) => writes.every((write) => findKeyIds(write.statement).length === 0)),
    pack: (group) => writer.pack(group),
    commitGroups: (groups, script, input) => writer.commitGroups(groups, script, input),
  };
}

/** The same database, whose transactions fail rather than commit a value under a dropped key. */
export function refusingDroppedKeys(database: Database): Database {
  return {
    dialect: database.dialect,
    background: database.background,
    writer: database.writer && withoutKeyedGroups(database.writer),
    all: (query) => database.all(query),
    snapshot: (work) => database.snapshot(work),
    listen: database.listen?.bind(database),
    close: () => database.close(),
    transaction: (work) =>
      database.transaction(async (transaction) => {
        const ids = new Set<string>();
        const findKeyIds = createKeyIdFinder();
        function noteKeys<Row>(query: SqlQuery<Row>): SqlQuery<Row> {
          const compiled = toStatement(query);
          for (const id of findKeyIds(compiled)) ids.add(id);
          return compiled;
        }
        const result = await work({
          all: (query) => transaction.all(noteKeys(query)),
          run: (queries) => transaction.run(queries.map(noteKeys)),
          runLast: (queries) => transaction.runLast(queries.map(noteKeys)),
        });
        // An ordinary login writes nothing under a key, and so asks nothing here.
        if (ids.size > 0) await refuseDropped(database, transaction, ids);
        return result;
      }),
  };
}
