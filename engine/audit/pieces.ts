// A node's chain is made of rows, and of sealed gaps that stand for the rows that pruning removed.
import { type KeyObject, sign, verify } from "node:crypto";
import type { Reader } from "../store/database.js";
import type { AuditGapRow } from "../store/schema.js";
import { build } from "../store/sql.js";
import { follows, sealHolds } from "./chain.js";
import type { AuditRecord } from "./entry.js";

export type Gap = Readonly<AuditGapRow>;
export type Piece = AuditRecord | Gap;

/** The end of a piece. */
export type Position = Pick<Piece, "seq" | "id" | "hash">;

export const CHAIN_START: Position = { seq: 0, id: 0, hash: "" };

export const isGap = (piece: Piece): piece is Gap => "first_seq" in piece;
export const firstSeqOf = (piece: Piece): number => (isGap(piece) ? piece.first_seq : piece.seq);

const gapText = ({ node, first_seq, seq, id, previous_hash, hash }: Omit<Gap, "seal">): Buffer =>
  Buffer.from(`watchword audit gap ${JSON.stringify([node, first_seq, seq, id, previous_hash, hash])}`);

export function sealedGap(gap: Omit<Gap, "seal">, privateKey: KeyObject): Gap {
  return { ...gap, seal: sign(null, gapText(gap), privateKey).toString("base64") };
}

/** About `count` pieces that end after `seq`, in order. */
export async function piecesAfter(
  reader: Reader,
  node: string,
  seq: number,
  count: number,
): Promise<Piece[]> {
  const [rows, gaps] = await Promise.all([
    reader.all(
      build
        .selectFrom("audit")
        .selectAll()
        .where("node", "=", node)
        .where("seq", ">", seq)
        .orderBy("seq")
        .limit(count),
    ),
    reader.all(
      build
        .selectFrom("audit_gap")
        .selectAll()
        .where("node", "=", node)
        .where("seq", ">", seq)
        .orderBy("seq")
        .limit(count),
    ),
  ]);
  const pieces = [...rows, ...gaps].sort((a, b) => a.seq - b.seq);
  // Not simply the first `count`: a forged row may end where a gap does, and must not fall between two reads.
  const end = pieces[count - 1]?.seq ?? Infinity;
  return pieces.filter((piece) => piece.seq <= end);
}

function problemOfGap(gap: Gap, before: Position, publicKey: KeyObject): string | undefined {
  const name = `the pruned stretch ${gap.first_seq} to ${gap.seq} of node ${gap.node}`;
  if (!verify(null, gapText(gap), publicKey, Buffer.from(gap.seal, "base64")))
    return `${name} is not sealed by this key`;
  if (gap.first_seq > before.seq + 1) return `rows were removed before ${name}`;
  if (gap.first_seq <= before.seq) return `rows were inserted into ${name}`;
  if (gap.id <= before.id) return `a row before ${name} was moved`;
  return gap.previous_hash === before.hash ? undefined : `a row before ${name} was changed`;
}

/** What is wrong with a piece, or with the way in which it follows what is before it. */
export function problemOf(piece: Piece, before: Position, publicKey: KeyObject): string | undefined {
  if (isGap(piece)) return problemOfGap(piece, before, publicKey);
  if (piece.seq !== before.seq + 1) return `rows were removed before row ${piece.id}`;
  if (!follows(piece, before.hash)) return `row ${piece.id} was changed or inserted`;
  if (piece.id <= before.id) return `row ${piece.id}, or the one before it, was moved`;
  if (piece.seal !== null && !sealHolds("commit", piece, publicKey)) {
    return `row ${piece.id}, or one before it, was changed or inserted: its seal does not hold`;
  }
  return undefined;
}

/** The pieces that lead by unbroken hashes to a seal that holds, and so are as they were written. */
export function vouchedFor(pieces: readonly Piece[], start: Position, publicKey: KeyObject): Set<Piece> {
  const vouched = new Set<Piece>();
  let unsealed: Piece[] = [];
  let before = start;
  for (const piece of pieces) {
    if (problemOf(piece, before, publicKey) === undefined) unsealed.push(piece);
    else unsealed = [];
    if (piece.seal !== null) for (const each of unsealed.splice(0)) vouched.add(each);
    before = piece;
  }
  return vouched;
}
