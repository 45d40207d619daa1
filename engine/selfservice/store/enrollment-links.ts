// An enrollment link is kept in the table of challenges, with no serial, under the hash of its code.
import { createHash } from "node:crypto";
import { CLOCK_TOLERANCE_MS } from "../../base/duration.js";
import { type Random, randomText, READABLE_ALPHABET } from "../../base/environment.js";
import { Secret } from "../../base/secret.js";
import { type DbReader, type SqlQuery, statement, type Transaction, type Write } from "../../db/index.js";
import { type OpenChallenge, openChallengeWrite, type Token, type TokenOwner } from "../../tokens/index.js";

const PREFIX = "enroll ";
const CODE_LENGTH = 24;

export interface LinkTerms {
  readonly owner: TokenOwner;
  readonly login: string;
  readonly type: string;
  /** The link stops working as soon as the user has any token. */
  readonly isForFirstToken: boolean;
  /** The user had never had a token when it was issued. */
  readonly isForNewcomer?: boolean;
  /** The serial of the user's token whose place and PIN the new one takes. */
  readonly replaces?: string;
  /** The link works only while the roll-out with this id exists, and the user still has this mail address. */
  readonly invitation?: { readonly rollout: number; readonly address: string };
  /** A login gave it, and knows its token by `mark`. It works only while the token that the login showed does. */
  readonly fromLogin?: { readonly mark: string; readonly shownSerial?: string };
}

export interface EnrollmentLink extends LinkTerms {
  readonly id: string;
  /** Of the token that was begun with it. Empty until then. */
  readonly serial: string;
}

const hashLinkCode = (code: Secret): string =>
  PREFIX + createHash("sha256").update(code.reveal()).digest("base64url");
const ownerSubject = ({ realm, resolver, id }: TokenOwner): string =>
  PREFIX + JSON.stringify([realm, resolver, id]);

export const deleteUserLinksQuery = (owner: TokenOwner): SqlQuery =>
  statement("delete from challenge where subject = ?", ownerSubject(owner));

export const deleteLinkQuery = (code: Secret): SqlQuery =>
  statement("delete from challenge where transaction_id = ?", hashLinkCode(code));

export const deleteOtherLinksQuery = (code: Secret, owner: TokenOwner): SqlQuery =>
  statement(
    "delete from challenge where subject = ? and transaction_id <> ?",
    ownerSubject(owner),
    hashLinkCode(code),
  );

export const createLinkCode = (random: Random, length = CODE_LENGTH): Secret =>
  new Secret(randomText(random, READABLE_ALPHABET, length));

/** What follows the address of the pages. */
export const linkFragment = (code: Secret): string => `#/enroll/${code.reveal()}`;

/** The user's earlier links go on working. */
export function addLinkWrite(code: Secret, terms: LinkTerms, created: number, expires: number): Write {
  const row = {
    transaction_id: hashLinkCode(code),
    serial: "",
    subject: ownerSubject(terms.owner),
    token_data: "",
  };
  return openChallengeWrite({ ...row, data: JSON.stringify(terms), created, expires });
}

export const addLinkQuery = (...link: Parameters<typeof addLinkWrite>): SqlQuery =>
  addLinkWrite(...link).statement;

async function findLink(
  reader: DbReader,
  column: "transaction_id" | "subject",
  value: string,
  now: number,
): Promise<EnrollmentLink | undefined> {
  const sql = `select * from challenge where ${column} = ? and expires > ? and created < ?`;
  const [row] = await reader.all(statement<OpenChallenge>(sql, value, now, now + CLOCK_TOLERANCE_MS));
  return row && { ...(JSON.parse(row.data) as LinkTerms), id: row.transaction_id, serial: row.token_data };
}

export const findLinkByCode = (
  reader: DbReader,
  code: Secret,
  now: number,
): Promise<EnrollmentLink | undefined> => findLink(reader, "transaction_id", hashLinkCode(code), now);

export const findLinkByOwner = (
  reader: DbReader,
  owner: TokenOwner,
  now: number,
): Promise<EnrollmentLink | undefined> => findLink(reader, "subject", ownerSubject(owner), now);

/** These two change one row, unless someone else has used the link since it was read. */
export const moveLinkQuery = ({ id, serial }: EnrollmentLink, next: string): SqlQuery =>
  statement(
    "update challenge set token_data = ? where transaction_id = ? and token_data = ?",
    next,
    id,
    serial,
  );

/** Ends all of the owner's links, but only if the one by which the token was begun still works. Says whether it does. */
export async function spendLinksForToken(
  transaction: Transaction,
  { owner, serial }: Token,
  now: number,
): Promise<boolean> {
  if (!owner) return false;
  const sql = "delete from challenge where subject = ? and token_data = ? and expires > ?";
  const [spent] = await transaction.run([statement(sql, ownerSubject(owner), serial, now)]);
  if (spent) await transaction.run([deleteUserLinksQuery(owner)]);
  return Boolean(spent);
}

export const spendLinkQuery = ({ id, serial }: EnrollmentLink): SqlQuery =>
  statement("delete from challenge where transaction_id = ? and token_data = ?", id, serial);
