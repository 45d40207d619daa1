// The old audit log. It goes onto this node's chain a page at a time, and a later run goes on where this one ended.
import type { AuditEntry } from "../../engine/audit/index.js";
import type { ImportSession } from "../../engine/backup/operations/import.js";
import { Fault } from "../../engine/base/fault.js";
import { OldDatabase, type OldRow } from "./old-database.js";
import { parseOldTime } from "./old-token.js";
import type { MigrationSource } from "./source.js";

const [KIND, TABLE] = ["audit", "pidea_audit"];
/** Before the action of each row. Our signature then vouches for the import, and not for what the row says. */
const MARK = "imported: ";

function toAuditEntry(row: OldRow): AuditEntry {
  return {
    time: parseOldTime(row.text("date"), `the date of the old audit row ${row.id}`) ?? 0,
    origin: {
      action: MARK + row.text("action"),
      address: row.text("client"),
      userAgent: row.text("user_agent"),
    },
    success: row.number("success") > 0,
    outcome: row.given("authentication")?.replace("DECLINED", "REJECT"),
    login: row.text("user"),
    realm: row.text("realm"),
    resolver: row.text("resolver"),
    administrator: row.text("administrator"),
    serial: row.text("serial"),
    tokenType: row.text("token_type"),
    info: row.text("info"),
    // privacyIDEA logs settings with their values, and random bytes.
    detail: /\/system\/(setConfig|random)/.test(row.text("action")) ? "" : row.text("action_detail"),
    policies: row.text("policies"),
  };
}

/** It may be in a database of its own. That is opened first, so that a mistake in its URL changes nothing. */
export async function withOldAuditLog<Result>(
  source: MigrationSource,
  work: (database: OldDatabase) => Promise<Result>,
): Promise<Result> {
  const url = source.cfg.text("PI_AUDIT_SQL_URI");
  const database = url === undefined ? source.database : await OldDatabase.open(url, source.locate);
  try {
    if (!database.has(TABLE))
      throw new Fault("bad_configuration", `the database ${database.name} has no audit log`);
    return await work(database);
  } finally {
    if (url !== undefined) await database.close();
  }
}

/** Gives the number of new rows. */
export async function migrateAuditLog(
  database: OldDatabase,
  session: ImportSession,
  isDryRun: boolean,
  show: (step: string) => void,
): Promise<number> {
  const after = Number((await session.readRecords(KIND)).get(TABLE)?.result ?? -1);
  let count = 0;
  for await (const page of database.pages(TABLE, { after })) {
    const entries = page.map(toAuditEntry);
    const progress = { name: TABLE, digest: "", result: String(page.at(-1)?.id) };
    if (!isDryRun) await session.appendAuditRows(entries, KIND, progress);
    show(`audit rows: ${(count += page.length)}`);
  }
  return count;
}
