import type { Selectable } from "#kysely";
import type { Query, Reader, Transaction } from "./database.js";
import type { AttachmentRow } from "./schema.js";
import { build } from "./sql.js";
import type { Token } from "./tokens.js";

type TextMap = Readonly<Record<string, string>>;

export interface Attachment extends Omit<Selectable<AttachmentRow>, "options"> {
  readonly serial: string;
  readonly options: TextMap;
}

export type AttachmentFilter = Partial<
  Pick<Attachment, "token_id" | "resolver" | "machine_id" | "application">
>;

export const holderOf = ({ owner }: Pick<Token, "owner">): string =>
  owner ? `${owner.resolver}/${owner.id}` : "";

/** Oldest first. */
export async function attachmentsMatching(reader: Reader, filter: AttachmentFilter): Promise<Attachment[]> {
  let query = build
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
  const [added] = await transaction.all(
    build
      .insertInto("attachment")
      .values({ ...row, token_id: token.id, holder: holderOf(token) })
      .returning("id"),
  );
  return added?.id ?? 0;
}

export const settingOptions = (id: number, options: TextMap): Query =>
  build
    .updateTable("attachment")
    .set({ options: JSON.stringify(options) })
    .where("id", "=", id);

export const settingState = (id: number, state: string): Query =>
  build.updateTable("attachment").set({ state }).where("id", "=", id);

export const deletingAttachment = ({ id }: Attachment): Query =>
  build.deleteFrom("attachment").where("id", "=", id);
