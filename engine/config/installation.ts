// Brings a database, a key folder and a node id together, and refuses ones that do not belong together.
import { existsSync, renameSync, rmSync } from "node:fs";
import { AuditLog } from "../audit/index.js";
import type { Environment } from "../base/environment.js";
import { Fault, Outage } from "../base/fault.js";
import { createFile } from "../base/files.js";
import { readTextFile } from "../base/text-file.js";
import {
  computeKeyCheckValue,
  createKeys,
  initKeyCheckQuery,
  type InstallationKeys,
  openKeys,
  readKeysInUse,
  refusingDroppedKeys,
  type UnlockSecrets,
} from "../crypto/index.js";
import {
  type Database,
  type DatabaseLocation,
  migrateSchema,
  openDatabase,
  readSchemaVersion,
} from "../db/index.js";

export interface StorageConfig {
  readonly database: DatabaseLocation;
  readonly keysFolder: string;
  /** Holds the name of this host's audit chain. */
  readonly nodeFile: string;
}

export interface Installation {
  readonly database: Database;
  readonly keys: InstallationKeys;
  readonly node: string;
  readonly audit: AuditLog;
}

/** The second line of a node's file. Release 0.1.0 wrote only the id. */
const NODE_FORMAT_LINE = "format 2";

const readNodeFile = (path: string): string[] =>
  readTextFile(path, 1024)
    .trim()
    .split(/\s*\n\s*/);

const isOfFirstRelease = (nodeFile: string): boolean =>
  existsSync(nodeFile) && !readNodeFile(nodeFile).includes(NODE_FORMAT_LINE);

/** Where the file of release 0.1.0 stays once the node has a new id. */
const formerNodeFile = (nodeFile: string): string => `${nodeFile}.0.1.0`;

/** The database as this node must open it. */
export function locateDatabase({ database, nodeFile }: StorageConfig): DatabaseLocation {
  if (database.dialect === "sqlite") return database;
  return { ...database, keepsVerifying: isOfFirstRelease(nodeFile) || existsSync(formerNodeFile(nodeFile)) };
}

/** The node gets a new id when it is next opened, and goes on opening its database as before. */
export function dropNodeId({ nodeFile }: StorageConfig): void {
  if (isOfFirstRelease(nodeFile)) renameSync(nodeFile, formerNodeFile(nodeFile));
  else rmSync(nodeFile, { force: true });
}

function notInitialised({ database }: StorageConfig): Fault {
  const what =
    database.dialect === "sqlite" ? `there is no database at ${database.file}` : "the database is empty";
  return new Fault("bad_configuration", what, {
    hint: "run 'watchword init', or name another folder with --dir",
  });
}

/** Opens a database that has a schema, runs `work` on it, and closes it if that fails. */
export async function withDatabase<Result>(
  storage: StorageConfig,
  environment: Environment,
  { create }: { create: boolean },
  work: (database: Database) => Promise<Result>,
): Promise<Result> {
  if (storage.database.dialect === "sqlite") {
    if (create) createFile(storage.database.file, "");
    else if (!existsSync(storage.database.file)) throw notInitialised(storage);
  }
  const database = await openDatabase(locateDatabase(storage), environment.log, environment.isCommand);
  try {
    if (!create && (await readSchemaVersion(database)) === 0) throw notInitialised(storage);
    await migrateSchema(database);
    return await work(database);
  } catch (error) {
    await database.close();
    throw error;
  }
}

/** New keys are made only for a database that has never had any: with others, its tokens would be unreadable. */
async function openMatchingKeys(
  database: Database,
  storage: StorageConfig,
  environment: Environment,
  create: boolean,
  secrets: UnlockSecrets | undefined,
): Promise<InstallationKeys> {
  if ((await readKeysInUse(database)).check === "") {
    if (!create) throw notInitialised(storage);
    createKeys(storage.keysFolder, environment);
    const check = await computeKeyCheckValue(openKeys(storage.keysFolder, environment));
    await database.transaction((transaction) => transaction.run([initKeyCheckQuery(check)]));
  }
  const hint = `copy the keys that belong to this database into ${storage.keysFolder}, as they are since the last rotation`;
  const inUse = await readKeysInUse(database);
  try {
    const keys = openKeys(storage.keysFolder, environment, secrets);
    keys.module.follow(inUse);
    if ((await computeKeyCheckValue(keys)) === inUse.check) return keys;
  } catch (cause) {
    if (cause instanceof Fault)
      throw new Fault(cause.code, cause.message, { hint: cause.hint ?? hint, cause });
    if (!(cause instanceof Outage)) throw cause;
  }
  throw new Fault("bad_configuration", `the keys in ${storage.keysFolder} are not this database's`, { hint });
}

function readNodeId(path: string): string {
  const [node = ""] = readNodeFile(path);
  if (/^[\w-]{1,64}$/.test(node)) return node;
  throw new Fault("bad_configuration", `${path} holds no node id`, {
    hint: "delete it, and a new one is made",
  });
}

/** With `create`, makes what is missing and keeps what exists. */
export function openInstallation(
  storage: StorageConfig,
  environment: Environment,
  create: boolean,
  secrets?: UnlockSecrets,
): Promise<Installation> {
  return withDatabase(storage, environment, { create }, async (opened) => {
    const database = refusingDroppedKeys(opened);
    const keys = await openMatchingKeys(database, storage, environment, create, secrets);
    const openAuditLog = (node: string): AuditLog =>
      new AuditLog(database, node, keys.auditKey, environment.log);
    if (!existsSync(storage.nodeFile)) {
      // The chain comes first: a node that has an id but no chain looks tampered with.
      const node = environment.random(6).toString("hex");
      await openAuditLog(node).begin();
      createFile(storage.nodeFile, `${node}\n${NODE_FORMAT_LINE}\n`, 0o644);
    }
    const node = readNodeId(storage.nodeFile);
    const audit = openAuditLog(node);
    if (create) await audit.begin();
    return { database, keys, node, audit };
  });
}
