import type { Selectable } from "#kysely";
import { raiseRevision } from "../config/index.js";
import {
  type AttachmentRow,
  type DbReader,
  queryBuilder,
  type SqlQuery,
  type Transaction,
} from "../db/index.js";
import type { Token } from "../tokens/index.js";

type TextMap = Readonly<Record<string, string>>;

export interface Attachment extends Omit<Selectable<AttachmentRow>, "options"> {
  readonly serial: string;
  readonly options: TextMap;
}

export type AttachmentFilter = Partial<
  Pick<Attachment, "token_id" | "resolver" | "machine_id" | "application">
>;

/** In place of a machine, for an attachment that serves any. */
export const ANY_MACHINE = { resolver: "", machine_id: "" } as const;

export const servesAnyMachine = ({ resolver }: Pick<Attachment, "resolver">): boolean =>
  resolver === ANY_MACHINE.resolver;

export async function hasAttachmentToAnyMachine(reader: DbReader, application: string): Promise<boolean> {
  const query = queryBuilder
    .selectFrom("attachment")
    .select("id")
    .where("application", "=", application)
    .where("resolver", "=", ANY_MACHINE.resolver);
  return (await reader.all(query.limit(1))).length > 0;
}

export const attachmentOwnerKey = ({ owner }: Pick<Token, "owner">): string =>
  owner ? `${owner.resolver}/${owner.id}` : "";

/** Oldest first. */
export async function findAttachments(reader: DbReader, filter: AttachmentFilter): Promise<Attachment[]> {
  let query = queryBuilder
    .selectFrom("attachment")
    .innerJoin("token", "token.id", "attachment.token_id")
    .selectAll("attachment")
    .select("token.serial")
    .orderBy("attachment.id");
  for (const column of ["token_id", "resolver", "machine_id", "application"] as const) {
    const wanted = filter[column];
    if (wanted !== undefined) query = query.where(column, "=", wanted);
  }
  return (await reader.all(query)).map((row) => ({ ...row, options: JSON.parse(row.options) as TextMap }));
}

/** For the token's present owner. Gives the id. */
export async function insertAttachment(
  transaction: Transaction,
  token: Pick<Token, "id" | "owner">,
  {
    resolver,
    machine_id,
    application,
    options,
  }: Omit<Required<AttachmentFilter>, "token_id"> & { options: TextMap },
): Promise<number> {
  const row = { resolver, machine_id, application, options: JSON.stringify(options), state: "" };
  // Each process remembers with its configuration whether logins need to look for these.
  if (servesAnyMachine(row)) await raiseRevision(transaction);
  const [added] = await transaction.all(
    queryBuilder
      .insertInto("attachment")
      .values({ ...row, token_id: token.id, holder: attachmentOwnerKey(token) })
      .returning("id"),
  );
  return added?.id ?? 0;
}

export const setAttachmentOptionsQuery = (id: number, options: TextMap): SqlQuery =>
  queryBuilder
    .updateTable("attachment")
    .set({ options: JSON.stringify(options) })
    .where("id", "=", id);

export const setAttachmentStateQuery = (id: number, state: string): SqlQuery =>
  queryBuilder.updateTable("attachment").set({ state }).where("id", "=", id);

export const deleteAttachmentQuery = ({ id }: Pick<Attachment, "id">): SqlQuery =>
  queryBuilder.deleteFrom("attachment").where("id", "=", id);
