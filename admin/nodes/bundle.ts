// What a further node needs, as one encrypted file: the configuration, the clients and the keys.
import { writeFile } from "node:fs/promises";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import type { Config } from "../../daemon/config/config.js";
import { compressAndEncrypt, encodeTar, FILES, readArchive } from "../../engine/backup/index.js";
import { errorCode, errorMessage, Fault } from "../../engine/base/fault.js";
import type { Secret } from "../../engine/base/secret.js";
import { namesLocalPostgres } from "../../engine/db/index.js";
import { collectFiles, type Files, MAX_FILES, MAX_FILES_BYTES } from "../backup/collect.js";
import { withStoredDatabase } from "../backup/stored-database.js";
import { describeWork, withRecoveryNote } from "../leftovers.js";
import type { Operator } from "../operator.js";
import { auditLocalChange } from "../record-change.js";

export function requirePostgresUrl({ storage: { database } }: Config): Secret {
  if (database.dialect === "postgres") return database.url;
  throw new Fault("invalid_input", "only an installation on PostgreSQL can have several nodes", {
    hint: "run 'watchword node move-database' first",
  });
}

/** Gives warnings. */
export async function writeBundle(operator: Operator, path: string, passphrase: Secret): Promise<string[]> {
  const { config, environment } = operator;
  const isLocal = await namesLocalPostgres(requirePostgresUrl(config));
  const found = await withStoredDatabase(config, environment, (database) =>
    collectFiles(config, database, { withKeys: true, withOutside: false }),
  );
  if (!found) throw new Fault("bad_configuration", "the database is empty", { hint: "run 'watchword init'" });
  const members = Array.from(found.files, ([name, content]) => ({ name: FILES + name, content }));
  const bytes = await buffer(
    await compressAndEncrypt(encodeTar(Readable.from(members), environment.now()), passphrase),
  );
  const detail = `${path}, with keys`;
  const unrecorded = await withRecoveryNote(config, { work: describeWork(operator, detail) }, async () => {
    await writeFile(path, bytes, { flag: "wx", mode: 0o600 }).catch((cause: unknown) => {
      const problem = errorCode(cause) === "EEXIST" ? "it exists already" : errorMessage(cause);
      throw new Fault("invalid_input", `cannot write ${path}: ${problem}`, { cause });
    });
    return auditLocalChange(operator, config, detail);
  });
  return [
    ...(isLocal ? ["database.url has an address of this host that other hosts cannot reach"] : []),
    ...found.leftOut.map((file) => `copy ${file} to the new node yourself`),
    ...found.warnings,
    ...unrecorded,
  ];
}

export async function readBundle(path: string, passphrase: Secret): Promise<Files> {
  const files = new Map<string, Buffer>();
  let bytes = 0;
  for await (const { name, content } of readArchive(path, passphrase)) {
    bytes += content.length;
    if (!name.startsWith(FILES) || files.size === MAX_FILES || bytes > MAX_FILES_BYTES) {
      throw new Fault("invalid_input", `${path} was not made by 'watchword node prepare'`);
    }
    files.set(name.slice(FILES.length), content);
  }
  return files;
}
