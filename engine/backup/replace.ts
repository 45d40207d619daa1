import { mergeCertificateQuery } from "../ca/index.js";
import { readRevision } from "../config/index.js";
import {
  type CertificateRow,
  type Database,
  type DbReader,
  SCHEMA_VERSION,
  statement,
  type Transaction,
  withDialect,
} from "../db/index.js";
import { ADMIN_STEP_MS } from "../sessions/index.js";
import {
  keepCounterQueries,
  type LastCounter,
  raiseLastCounterQuery,
  rowToToken,
  saveUseWrite,
  type StoredToken,
} from "../tokens/index.js";
import { catchUpToken, type KeyComparer } from "./counters.js";
import { keepOnlyInvitations } from "./invitations.js";
import {
  attachSource,
  copyAttachedRows,
  countAllRows,
  emptyTableQueries,
  insertJsonQuery,
  listTablesAtVersion,
  readJsonPages,
  readLastId,
  readTablePages,
  reserveIds,
  type TableSchema,
} from "./tables.js";

/** These record what has happened, which a restore does not undo. */
const HISTORY_TABLES = [
  "audit",
  "audit_feed",
  "audit_gap",
  "audit_head",
  "node_file",
  "node_keys",
  "secret_use",
  "tally",
  "ended_session",
  "account_start",
];
/** A row of these lets someone in or has something done, and may have been spent or revoked since. */
const TRANSIENT_TABLES = ["approval", "cached_login", "bypass_code", "event_job"];

export interface ReplaceOptions {
  /** A scratch copy in SQLite, which is changed on the way. Both databases have this release's schema. */
  readonly restored: Database;
  readonly live: Database;
  readonly keepsHistory: boolean;
  readonly sameKey: KeyComparer;
  readonly now: number;
  /** `share` is how much of all tables has been copied, from 0 to 1. */
  readonly onRows: (table: string, share: number) => void;
  /** The last step of the transaction. If it throws, the database stays as it was. */
  readonly beforeCommit: () => void;
}

/** Gives the number of tokens whose use since the backup is unknown. */
async function catchUpTokens(live: DbReader, table: TableSchema, options: ReplaceOptions): Promise<number> {
  const { restored, sameKey, now, onRows } = options;
  let unknown = 0;
  for await (const rows of readTablePages(restored, table)) {
    const tokens = rows.map((row) => rowToToken({ ...row, realms: null } as StoredToken));
    const caught = await Promise.all(tokens.map((token) => catchUpToken(token, live, sameKey, now)));
    unknown += caught.filter(({ isKnown }) => !isKnown).length;
    await restored.transaction((copy) => copy.run(caught.map(({ token }) => saveUseWrite(token).statement)));
    onRows(table.name, 0);
  }
  return unknown;
}

/** Remembers the live counters, since a later restore may bring back a token that this one removes. */
async function keepCounters(
  live: DbReader,
  tables: readonly TableSchema[],
  restored: Database,
): Promise<void> {
  for (const table of tables.filter(({ name }) => name === "token" || name === "last_counter")) {
    for await (const rows of readTablePages(live, table)) {
      const queries = rows.flatMap((row) =>
        table.name === "token"
          ? keepCounterQueries(rowToToken({ ...row, realms: null } as StoredToken))
          : raiseLastCounterQuery(row as LastCounter),
      );
      await restored.transaction((copy) => copy.run(queries));
    }
  }
}

/** Keeps the certificates that were issued since the backup. They stay valid, so it must stay possible to revoke them. */
async function keepCertificates(
  live: DbReader,
  tables: readonly TableSchema[],
  restored: Database,
): Promise<void> {
  for (const table of tables.filter(({ name }) => name === "certificate")) {
    for await (const rows of readTablePages(live, table)) {
      await restored.transaction((copy) =>
        copy.run(rows.map((row) => mergeCertificateQuery(row as unknown as CertificateRow))),
      );
    }
  }
}

/** An admin's code may be one step early, so all up to the next step may have been used. */
async function spendAdminCodes({ restored, now }: ReplaceOptions): Promise<void> {
  const sql = "update admin set otp_counter = ? where otp_key <> ''";
  await restored.transaction((copy) => copy.run([statement(sql, Math.floor(now / ADMIN_STEP_MS) + 1)]));
}

/** Raises versions above any that were in use, so that other processes see that what they have read is out of date. */
async function raiseVersions(live: DbReader, restored: Database): Promise<void> {
  const [newest] = await live.all(
    statement<{ version: number | null }>("select max(version) as version from token"),
  );
  const revision = await readRevision(live);
  await restored.transaction((copy) =>
    copy.run([
      statement("update token set version = version + ? + 1", newest?.version ?? 0),
      statement("update installation set revision = max(revision, ?) + 1", revision),
    ]),
  );
}

async function copyTables(
  transaction: Transaction,
  tables: readonly TableSchema[],
  { restored, live, onRows }: ReplaceOptions,
): Promise<void> {
  const source = withDialect(restored, restored.background);
  async function* copyAsJson(table: TableSchema): AsyncGenerator<number> {
    for await (const rows of readJsonPages(source, table)) {
      await transaction.run([insertJsonQuery(live.dialect, table, rows)]);
      yield rows.length;
    }
  }
  const isDirect = live.dialect === "sqlite";
  if (isDirect) await attachSource(transaction, source);
  const total = await countAllRows(source, tables);
  let done = 0;
  for (const table of tables) {
    for await (const count of isDirect ? copyAttachedRows(transaction, table) : copyAsJson(table)) {
      onRows(table.name, (done += count) / total);
    }
    if (!table.isNumbered) continue;
    await reserveIds(transaction, live.dialect, table, await readLastId(restored, restored.dialect, table));
  }
}

/** Gives `live` the content of `restored` in one transaction. Close `live` afterwards: it holds the copy's file open. */
export function replaceDatabaseContent(options: ReplaceOptions): Promise<{ unknownTokens: number }> {
  const { restored, live, keepsHistory, beforeCommit } = options;
  const tables = listTablesAtVersion(SCHEMA_VERSION).filter(
    ({ name }) => !(keepsHistory && HISTORY_TABLES.includes(name)),
  );
  return live.transaction(async (transaction) => {
    if (live.dialect === "postgres") {
      // No other node may spend a code between our reading of a counter and our writing of it.
      const names = tables.map(({ name }) => `"${name}"`).join(", ");
      await transaction.run([statement(`lock table ${names} in exclusive mode`)]);
    }
    const tokens = tables.find(({ name }) => name === "token");
    const unknownTokens = tokens ? await catchUpTokens(transaction, tokens, options) : 0;
    await keepCounters(transaction, tables, restored);
    await keepCertificates(transaction, tables, restored);
    await keepOnlyInvitations(restored, keepsHistory ? transaction : undefined);
    await spendAdminCodes(options);
    await raiseVersions(transaction, restored);
    await transaction.run(emptyTableQueries(tables));
    await copyTables(
      transaction,
      tables.filter(({ name }) => !TRANSIENT_TABLES.includes(name)),
      options,
    );
    beforeCommit();
    return { unknownTokens };
  });
}
