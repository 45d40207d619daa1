import type { KeyObject } from "node:crypto";
import { join } from "node:path";
import type { Random } from "../environment.js";
import { makePrivateFolder } from "../files.js";
import { createAuditKeys, publicPem, readAuditPrivateKey } from "./audit-keys.js";
import { createKeyFile, KeyFileModule } from "./key-file.js";
import type { SecurityModule } from "./security-module.js";

export interface KeyFiles {
  readonly master: string;
  readonly auditPrivate: string;
  readonly auditPublic: string;
}

export interface Keys {
  readonly module: SecurityModule;
  readonly auditKey: KeyObject;
}

export function keyFilesIn(folder: string): KeyFiles {
  return {
    master: join(folder, "master.key"),
    auditPrivate: join(folder, "audit.key"),
    auditPublic: join(folder, "audit.pub"),
  };
}

/** Keeps the files that exist. */
export function createKeys(folder: string, random: Random): void {
  const files = keyFilesIn(folder);
  makePrivateFolder(folder);
  createKeyFile(files.master, random);
  createAuditKeys(files.auditPrivate, files.auditPublic);
}

export function openKeys(folder: string, random: Random): Keys {
  const files = keyFilesIn(folder);
  return {
    module: new KeyFileModule(files.master, random),
    auditKey: readAuditPrivateKey(files.auditPrivate),
  };
}

/** A value that only these keys produce. The database keeps it, so that wrong keys are noticed at start. */
export async function keyCheck({ module, auditKey }: Keys, keyId = module.currentKeyId): Promise<string> {
  return `${keyId}:${(await module.mac("identity", keyId, publicPem(auditKey))).toString("base64")}`;
}
