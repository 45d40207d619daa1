// Each row's hash covers the row before it. A "seal" is the Ed25519 signature in the column of that name.
import { hash, type KeyObject, sign, verify } from "node:crypto";
import { type AuditRecord, FIRST_COLUMNS, HASHED_COLUMNS } from "./entry.js";

/** A position in one node's chain. Before the first row it is `seq` 0 with an empty hash. */
export interface ChainLink {
  readonly node: string;
  readonly seq: number;
  readonly hash: string;
}

/**
 * A commit's seal stays in its last row; the head's is overwritten by the next commit. They are signed differently,
 * so that nobody can cut off the newest rows and pass an older commit off as the head.
 */
export type SignatureKind = "commit" | "head";

/** Added columns that are empty at the end are left out, so a row keeps its hash when the table gains one. */
export function hashAuditValues(previousHash: string, values: readonly (string | number)[]): string {
  let end = values.length;
  while (end > FIRST_COLUMNS.length && values[end - 1] === "") end--;
  return hash("sha256", previousHash + JSON.stringify(values.slice(0, end)), "base64");
}

export function matchesPreviousHash(row: AuditRecord, previousHash: string): boolean {
  const values = HASHED_COLUMNS.map((column) => row[column]);
  return hashAuditValues(previousHash, values) === row.hash;
}

export const linkSigningInput = (kind: SignatureKind, link: ChainLink): Buffer =>
  Buffer.from(`watchword audit ${kind} ${link.node} ${link.seq} ${link.hash}`);

export function signLink(kind: SignatureKind, link: ChainLink, privateKey: KeyObject): string {
  return sign(null, linkSigningInput(kind, link), privateKey).toString("base64");
}

export function verifyLinkSignature(
  kind: SignatureKind,
  link: ChainLink & { seal: string | null },
  publicKey: KeyObject,
): boolean {
  return (
    link.seal !== null &&
    verify(null, linkSigningInput(kind, link), publicKey, Buffer.from(link.seal, "base64"))
  );
}
