// How rows join a node's chain. The event loop and SQLite's writer thread both use this, so it keeps no state.
import type { KeyObject } from "node:crypto";
import type { AuditHeadRow, GroupFinisher, SqlValue } from "../db/index.js";
import { type ChainLink, hashAuditValues, signLink, verifyLinkSignature } from "./chain.js";
import { type EntryValues, HASHED_COLUMNS, toRowValues } from "./entry.js";

export const COLUMNS = [...HASHED_COLUMNS, "hash", "seal"];
const PLACEHOLDERS = `(${COLUMNS.map(() => "?").join(", ")})`;
export const INSERT_ROW = `insert into audit (${COLUMNS.join(", ")}) values ${PLACEHOLDERS}`;
const ROWS_PER_INSERT = 8;
/**
 * For SQLite. With `or rollback`, a failure ends the whole transaction, as it would anyway. Otherwise SQLite would copy
 * each page that it changes, to be able to undo this statement alone.
 */
const INSERT_SEVERAL_ROWS = `insert or rollback into audit (${COLUMNS.join(", ")})
  values ${Array<string>(ROWS_PER_INSERT).fill(PLACEHOLDERS).join(", ")}`;
export const INSERT_HEAD =
  "insert into audit_head (node, seq, hash, seal) values (?, ?, ?, ?) on conflict (node)";
export const SAVE_HEAD = `${INSERT_HEAD} do update set seq = excluded.seq, hash = excluded.hash, seal = excluded.seal`;
export const LAST_SEQ = "select max(seq) as seq from audit where node = ?";
const READ_HEAD = "select node, seq, hash, seal from audit_head where node = ?";

/** What a process knows of its node's chain. */
export interface Chain {
  readonly node: string;
  readonly privateKey: KeyObject;
  /** The head of this process's last commit. */
  readonly committed?: AuditHeadRow;
}

export function isGenuineHead(head: AuditHeadRow, { committed, privateKey }: Chain): boolean {
  // An earlier head is an old copy that someone has put back, even if its seal is valid.
  if (head.seq < (committed?.seq ?? 0)) return false;
  const unchanged =
    head.seal === committed?.seal && head.seq === committed.seq && head.hash === committed.hash;
  return unchanged || verifyLinkSignature("head", head, privateKey);
}

/** Signing on top of a forged head would make it verify. A skipped number keeps the evidence, and logins go on. */
export const linkAfterGap = (node: string, lastSeq: number | null | undefined): ChainLink => ({
  node,
  seq: (lastSeq ?? 0) + 1,
  hash: "",
});

export const signHead = (link: ChainLink, privateKey: KeyObject): AuditHeadRow => ({
  ...link,
  seal: signLink("head", link, privateKey),
});

/** The values of `COLUMNS` for each entry, and the head that follows them. */
export function chainEntries(
  from: ChainLink,
  entries: readonly EntryValues[],
  { node, privateKey }: Chain,
): { rows: SqlValue[][]; head: AuditHeadRow } {
  let { seq, hash } = from;
  const rows = entries.map((entry, index) => {
    const values = toRowValues(entry, node, ++seq);
    hash = hashAuditValues(hash, values);
    const seal = index === entries.length - 1 ? signLink("commit", { node, seq, hash }, privateKey) : null;
    return (values as SqlValue[]).concat(hash, seal);
  });
  return { rows, head: signHead({ node, seq, hash }, privateKey) };
}

export interface Appended {
  readonly head: AuditHeadRow;
  readonly wasTampered: boolean;
}

/** Runs on SQLite's writer thread, between the writes of a group and its commit. */
export const finishGroup: GroupFinisher<Chain, EntryValues, Appended> = (connection, chain, entries) => {
  const { node } = chain;
  const [found] = connection.all(READ_HEAD, [node]) as AuditHeadRow[];
  const genuine = found && isGenuineHead(found, chain) ? found : undefined;
  const readLastSeq = (): number | null | undefined =>
    (connection.all(LAST_SEQ, [node]) as { seq: number | null }[])[0]?.seq;
  const { rows, head } = chainEntries(genuine ?? linkAfterGap(node, readLastSeq()), entries, chain);
  while (rows.length >= ROWS_PER_INSERT)
    connection.run(INSERT_SEVERAL_ROWS, ([] as SqlValue[]).concat(...rows.splice(0, ROWS_PER_INSERT)));
  for (const row of rows) connection.run(INSERT_ROW, row);
  connection.run(SAVE_HEAD, [node, head.seq, head.hash, head.seal]);
  return { head, wasTampered: !genuine };
};
