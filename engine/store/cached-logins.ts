import type { Insertable, Selectable } from "#kysely";
import { type Reader, statementOf } from "./database.js";
import type { CachedLoginRow } from "./schema.js";
import { build, type Write } from "./sql.js";

export type CachedLogin = Readonly<Selectable<CachedLoginRow>>;

/** Newest first. */
export function cachedLogins(
  reader: Reader,
  where: Pick<CachedLogin, "subject" | "circumstances">,
  limit: number,
): Promise<CachedLogin[]> {
  return reader.all(
    build
      .selectFrom("cached_login")
      .selectAll()
      .where("subject", "=", where.subject)
      .where("circumstances", "=", where.circumstances)
      .orderBy("id", "desc")
      .limit(limit),
  );
}

export function caching(login: Insertable<CachedLoginRow>): Write {
  const query = build.insertInto("cached_login").values(login);
  return { statement: statementOf(query), row: `cache/${login.subject}`, conditional: false };
}

export function reusing({ id, subject, uses }: CachedLogin, now: number): Write {
  const query = build
    .updateTable("cached_login")
    .set({ uses: uses + 1, last_used: now })
    .where("id", "=", id)
    .where("uses", "=", uses);
  return { statement: statementOf(query), row: `cache/${subject}`, conditional: true };
}
