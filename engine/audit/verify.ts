import type { KeyObject } from "node:crypto";
import type { Reader } from "../store/database.js";
import type { AuditHeadRow } from "../store/schema.js";
import { build } from "../store/sql.js";
import { follows, type Link, sealHolds } from "./chain.js";
import type { AuditRecord } from "./entry.js";

const ROWS_PER_READ = 2000;
const MAX_PROBLEMS = 100;

export interface AuditReport {
  readonly rows: number;
  /** Where each node's chain ends. Kept elsewhere, they expose a later swap of the whole database. */
  readonly heads: readonly Link[];
  /** Empty if the log is intact; the first hundred otherwise. */
  readonly problems: readonly string[];
}

async function* rowsUpTo(reader: Reader, head: Link): AsyncGenerator<AuditRecord> {
  for (let after = 0; ;) {
    const rows = await reader.all(
      build
        .selectFrom("audit")
        .selectAll()
        .where("node", "=", head.node)
        .where("seq", ">", after)
        .where("seq", "<=", head.seq)
        .orderBy("seq")
        .limit(ROWS_PER_READ),
    );
    yield* rows;
    const last = rows.at(-1);
    if (!last) return;
    after = last.seq;
  }
}

function problemOf(
  row: AuditRecord,
  previous: Link & { id?: number },
  publicKey: KeyObject,
): string | undefined {
  if (row.seq !== previous.seq + 1) return `rows were removed before row ${row.id}`;
  if (!follows(row, previous.hash)) return `row ${row.id} was changed or inserted`;
  if (row.id < (previous.id ?? row.id)) return `row ${row.id}, or the one before it, was moved`;
  if (row.seal !== null && !sealHolds("commit", row, publicKey)) {
    return `row ${row.id}, or one before it, was changed or inserted: its seal does not hold`;
  }
  return undefined;
}

function problemOfHead(head: AuditHeadRow, last: Link, publicKey: KeyObject): string | undefined {
  if (!sealHolds("head", head, publicKey))
    return `the end of node ${head.node}'s chain is not sealed by this key`;
  if (head.seq !== last.seq) return `the newest rows of node ${head.node} were removed`;
  return head.hash === last.hash ? undefined : `the newest rows of node ${head.node} were changed`;
}

/** One statement, so that rows which a running daemon adds meanwhile are not mistaken for strays. */
function rowsOutsideChains(reader: Reader): Promise<{ id: number }[]> {
  return reader.all(
    build
      .selectFrom("audit")
      .leftJoin("audit_head", "audit_head.node", "audit.node")
      .select("audit.id")
      .where((row) =>
        row.or([
          row("audit_head.node", "is", null),
          row("audit.seq", "<", 1),
          row("audit.seq", ">", row.ref("audit_head.seq")),
        ]),
      )
      .limit(MAX_PROBLEMS),
  );
}

/** Checks every chain with the public key alone, in constant memory. */
export async function verifyAudit(reader: Reader, publicKey: KeyObject): Promise<AuditReport> {
  const problems: string[] = [];
  const report = (problem: string | undefined): void => {
    if (problem !== undefined && problems.length < MAX_PROBLEMS) problems.push(problem);
  };
  const heads = await reader.all(build.selectFrom("audit_head").selectAll().orderBy("node"));
  if (heads.length === 0) report("every chain was removed");
  let rows = 0;
  for (const head of heads) {
    let previous: Link = { node: head.node, seq: 0, hash: "" };
    for await (const row of rowsUpTo(reader, head)) {
      report(problemOf(row, previous, publicKey));
      previous = row;
      rows++;
    }
    report(problemOfHead(head, previous, publicKey));
  }
  for (const { id } of await rowsOutsideChains(reader)) report(`row ${id} is outside every sealed chain`);
  return { rows, heads: heads.map(({ node, seq, hash }) => ({ node, seq, hash })), problems };
}
