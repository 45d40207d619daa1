import { CLOCK_TOLERANCE_MS } from "../../base/duration.js";
import { type ChallengeRow, type DbReader, statement, type Write } from "../../db/index.js";

/** One token's part in a transaction. `serial` is empty for a challenge relayed from an upstream server. */
export type OpenChallenge = Readonly<ChallengeRow>;

/** The `data` of a login's follow-up. It asks nothing that a token could answer, so only `findOpenChallenges` sees it. */
export const FOLLOW_UP = "(follow-up)";
const IS_OPEN = `expires > ? and created < ? and data <> '${FOLLOW_UP}'`;

const rowKey = (transactionId: string): string => `challenge/${transactionId}`;

export function findOpenChallenges(
  reader: DbReader,
  transactionId: string,
  subject: string,
  now: number,
): Promise<OpenChallenge[]> {
  const sql =
    "select * from challenge where transaction_id = ? and subject = ? and expires > ? and created < ?";
  return reader.all(statement<OpenChallenge>(sql, transactionId, subject, now, now + CLOCK_TOLERANCE_MS));
}

/** Unlike `findOpenChallenges`, for any subject. */
export function findChallengesByTransaction(
  reader: DbReader,
  transactionId: string,
  now: number,
): Promise<OpenChallenge[]> {
  const sql = `select * from challenge where transaction_id = ? and ${IS_OPEN}`;
  return reader.all(statement<OpenChallenge>(sql, transactionId, now, now + CLOCK_TOLERANCE_MS));
}

export async function findFollowUpRow(
  reader: DbReader,
  transactionId: string,
  now: number,
): Promise<OpenChallenge | undefined> {
  const sql = "select * from challenge where transaction_id = ? and data = ? and expires > ?";
  return (await reader.all(statement<OpenChallenge>(sql, transactionId, FOLLOW_UP, now)))[0];
}

/** The newest first. */
export function findChallengesByToken(
  reader: DbReader,
  serial: string,
  now: number,
): Promise<OpenChallenge[]> {
  const sql = `select * from challenge where serial = ? and ${IS_OPEN} order by created desc`;
  return reader.all(statement<OpenChallenge>(sql, serial, now, now + CLOCK_TOLERANCE_MS));
}

export function openChallengeWrite(challenge: Omit<OpenChallenge, "wrong_answers">): Write {
  const { transaction_id: id, serial, subject, data, token_data, created, expires } = challenge;
  const sql = `insert into challenge (transaction_id, serial, subject, data, token_data, wrong_answers, created, expires)
    values (?, ?, ?, ?, ?, 0, ?, ?) on conflict do nothing`;
  return {
    statement: statement(sql, id, serial, subject, data, token_data, created, expires),
    row: rowKey(id),
    conditional: true,
  };
}

/** Ends the transaction for every token in it. */
export function closeChallengeWrite({ transaction_id: id }: OpenChallenge): Write {
  const sql = "delete from challenge where transaction_id = ?";
  return { statement: statement(sql, id), row: rowKey(id), conditional: true };
}

/** Takes one token out of a transaction. */
export function withdrawChallengeWrite(id: string, serial: string): Write {
  const sql = "delete from challenge where transaction_id = ? and serial = ?";
  return { statement: statement(sql, id, serial), row: rowKey(id), conditional: false };
}

export function countWrongAnswerWrite({ transaction_id: id, wrong_answers: before }: OpenChallenge): Write {
  const sql = "update challenge set wrong_answers = ? where transaction_id = ? and wrong_answers = ?";
  return { statement: statement(sql, before + 1, id, before), row: rowKey(id), conditional: true };
}

export function markAnsweredWrite(id: string, serial: string, mark: string): Write {
  const sql =
    "update challenge set token_data = ? where transaction_id = ? and serial = ? and token_data <> ?";
  return { statement: statement(sql, mark, id, serial, mark), row: rowKey(id), conditional: true };
}
