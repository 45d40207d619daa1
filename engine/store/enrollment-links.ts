// An enrollment link is kept as a challenge of no token, under the hash of its code.
import { createHash } from "node:crypto";
import { CLOCK_TOLERANCE_MS } from "../duration.js";
import type { Secret } from "../secret.js";
import { opening, type OpenChallenge } from "./challenges.js";
import type { Query, Reader } from "./database.js";
import { statement } from "./sql.js";
import type { Owner } from "./tokens.js";

const PREFIX = "enroll ";

export interface LinkTerms {
  readonly owner: Owner;
  readonly login: string;
  readonly type: string;
  /** It lapses as soon as the user has a token, however they came by it. */
  readonly isForFirstToken: boolean;
}

export interface EnrollmentLink extends LinkTerms {
  readonly id: string;
  /** Of the token that was begun with it. Empty until then. */
  readonly serial: string;
}

const idOf = (code: Secret): string =>
  PREFIX + createHash("sha256").update(code.reveal()).digest("base64url");
const subjectOf = ({ realm, resolver, id }: Owner): string => PREFIX + JSON.stringify([realm, resolver, id]);

export const endingLinksOf = (owner: Owner): Query =>
  statement("delete from challenge where subject = ?", subjectOf(owner));

/** It replaces the user's earlier one. */
export function storingLink(code: Secret, terms: LinkTerms, created: number, expires: number): Query[] {
  const row = { transaction_id: idOf(code), serial: "", subject: subjectOf(terms.owner), token_data: "" };
  return [
    endingLinksOf(terms.owner),
    opening({ ...row, data: JSON.stringify(terms), created, expires }).statement,
  ];
}

async function findLink(
  reader: Reader,
  column: "transaction_id" | "subject",
  value: string,
  now: number,
): Promise<EnrollmentLink | undefined> {
  const sql = `select * from challenge where ${column} = ? and expires > ? and created < ?`;
  const [row] = await reader.all(statement<OpenChallenge>(sql, value, now, now + CLOCK_TOLERANCE_MS));
  return row && { ...(JSON.parse(row.data) as LinkTerms), id: row.transaction_id, serial: row.token_data };
}

export const linkByCode = (reader: Reader, code: Secret, now: number): Promise<EnrollmentLink | undefined> =>
  findLink(reader, "transaction_id", idOf(code), now);

export const linkOf = (reader: Reader, owner: Owner, now: number): Promise<EnrollmentLink | undefined> =>
  findLink(reader, "subject", subjectOf(owner), now);

/** These two change one row, unless someone else has used the link since it was read. */
export const movingLinkTo = ({ id, serial }: EnrollmentLink, next: string): Query =>
  statement(
    "update challenge set token_data = ? where transaction_id = ? and token_data = ?",
    next,
    id,
    serial,
  );

export const spendingLink = ({ id, serial }: EnrollmentLink): Query =>
  statement("delete from challenge where transaction_id = ? and token_data = ?", id, serial);
