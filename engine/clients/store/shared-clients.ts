import {
  type DbReader,
  type NodeClientsRow,
  queryBuilder,
  type SharedClientsRow,
  type SqlQuery,
  statement,
  type Transaction,
} from "../../db/index.js";

export const SHARED_CLIENTS_ASSOCIATED_DATA = "the shared copy of clients.conf";

export async function readSharedRow(reader: DbReader): Promise<SharedClientsRow | undefined> {
  return (await reader.all(queryBuilder.selectFrom("shared_clients").selectAll()))[0];
}

/** Enough to see whether the row has changed, without its large content. */
export async function readSharedStamp(
  reader: DbReader,
): Promise<Pick<SharedClientsRow, "version" | "changed"> | undefined> {
  return (await reader.all(queryBuilder.selectFrom("shared_clients").select(["version", "changed"])))[0];
}

/** Stores the row unless another node has stored that version first, and says whether it did. */
export async function saveSharedRow(
  transaction: Transaction,
  { version, host, changed, sealed_content }: Omit<SharedClientsRow, "id">,
): Promise<boolean> {
  const sql = `insert into shared_clients (id, version, host, changed, sealed_content) values (1, ?, ?, ?, ?)
    on conflict (id) do update set version = excluded.version, host = excluded.host, changed = excluded.changed,
      sealed_content = excluded.sealed_content
    where shared_clients.version < excluded.version returning version`;
  return (await transaction.all(statement(sql, version, host, changed, sealed_content))).length > 0;
}

/** Changes no row if a newer version has come after `row` was read. */
export const resealSharedRowQuery = ({ version }: SharedClientsRow, ciphertext: string): SqlQuery =>
  statement("update shared_clients set sealed_content = ? where version = ?", ciphertext, version);

export const readNodeRows = (reader: DbReader): Promise<NodeClientsRow[]> =>
  reader.all(queryBuilder.selectFrom("node_clients").selectAll());

export const saveNodeRowQuery = (row: NodeClientsRow): SqlQuery =>
  queryBuilder
    .insertInto("node_clients")
    .values(row)
    .onConflict((conflict) => conflict.column("node").doUpdateSet(row));
