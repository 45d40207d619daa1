import { renameSync } from "node:fs";
import { parseConfig, readConfigText, writeConfigText } from "../../daemon/config/config.js";
import { copyDatabase } from "../../engine/backup/index.js";
import { Fault } from "../../engine/base/fault.js";
import type { Secret } from "../../engine/base/secret.js";
import { locateDatabase, withDatabase } from "../../engine/config/index.js";
import { openDatabase } from "../../engine/db/index.js";
import { withDaemonLock } from "../backup/exclusive.js";
import { findFreePath, formatTimestamp } from "../backup/retention.js";
import type { OnProgress } from "../backup/write.js";
import { setValue } from "../config/toml-edit.js";
import { describeWork, withRecoveryNote } from "../leftovers.js";
import type { Operator } from "../operator.js";
import { auditLocalChange } from "../record-change.js";

export interface MoveResult {
  readonly rows: number;
  /** Where the SQLite file is now. */
  readonly formerFile: string;
  readonly warnings: readonly string[];
}

export function requireSqliteFile({ config: { storage } }: Operator): string {
  if (storage.database.dialect === "sqlite") return storage.database.file;
  throw new Fault("invalid_input", "this installation is on PostgreSQL already");
}

/** Until the copy is whole, the installation stays on SQLite and the new database has no rows. */
export async function moveToPostgres(
  operator: Operator,
  url: Secret,
  onProgress: OnProgress,
): Promise<MoveResult> {
  const { folder, config, environment } = operator;
  const file = requireSqliteFile(operator);
  const text = await setValue(readConfigText(folder), "database.url", url.reveal());
  const moved = parseConfig(folder, text);
  const target = await openDatabase(locateDatabase(moved.storage), environment.log);
  const copy = (): Promise<number> =>
    withDatabase(config.storage, environment, { create: false }, async (source) => {
      // As a writer, so that no other command changes a row that is already copied.
      const rows = await source.transaction(async (transaction) => {
        const copied = await copyDatabase({ transaction, dialect: source.dialect }, target, (table, total) =>
          onProgress(`${total} rows, now of the table ${table}`),
        );
        writeConfigText(folder, text);
        return copied;
      });
      await source.close();
      return rows;
    });

  async function move(): Promise<MoveResult> {
    const rows = await copy();
    // Renamed so that no edit of watchword.toml brings the file back into use: its counters will be out of date.
    const formerFile = findFreePath(`${file}.before-move-${formatTimestamp(environment.now())}`);
    renameSync(file, formerFile);
    return {
      rows,
      formerFile,
      warnings: await auditLocalChange(operator, moved, `${rows} rows from ${file}`),
    };
  }

  const work = describeWork(operator, `moving ${file} to PostgreSQL`);
  return withDaemonLock(config.dataFolder, () => withRecoveryNote(config, { work }, move)).finally(() =>
    target.close(),
  );
}
