// Brings stored values under the current key. Each write replaces exactly the value that was read, so logins
// and admins can work meanwhile, and what an interrupted run has done stays done.
import { setImmediate as letOthersRun } from "node:timers/promises";
import { z } from "#zod";
import {
  adminTokenAssociatedData,
  EVENT_JOB_ASSOCIATED_DATA,
  readAdmins,
  resealAdminTokenQuery,
} from "../../access/index.js";
import { operation } from "../../access/operations/operation.js";
import { Outage } from "../../base/fault.js";
import type { Secret } from "../../base/secret.js";
import { readSharedRow, resealSharedRowQuery, SHARED_CLIENTS_ASSOCIATED_DATA } from "../../clients/index.js";
import { raiseRevision } from "../../config/index.js";
import type { SqlQuery } from "../../db/index.js";
import {
  bypassAssociatedData,
  readBypassCodes,
  resealBypassCodeQuery,
  type Services,
} from "../../login/index.js";
import { ciphertextKeyId } from "../security-module.js";
import {
  countAllTokens,
  readDefinitionBodies,
  readEncryptedJobIds,
  readJobCiphertext,
  readTokenCiphertexts,
  replaceDefinitionBodyQuery,
  replaceTokenValueQuery,
  setJobCiphertextQuery,
  type TokenCiphertexts,
} from "../store/encrypted-rows.js";
import { finishRotationQuery } from "../store/keys-in-use.js";
import { DEFINITION_REENCRYPTERS, type Reencrypt } from "./encrypted-values.js";

const TOKENS_PER_BATCH = 100;
const MAX_NAMED_PROBLEMS = 20;

/** Tokens looked at so far, and in all. */
export type ReencryptProgress = (done: number, total: number) => void;

export interface ReencryptResult {
  resealed: number;
  /** Values that could not be decrypted, and so stay as they are. */
  unreadable: number;
  /** About the first few of them. */
  readonly problems: string[];
}

/** A damaged value must not keep the others from being re-encrypted. Any other outage ends the run. */
async function unlessDamaged<Value>(
  result: ReencryptResult,
  work: Promise<Value>,
): Promise<Value | undefined> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof Outage && error.backend === "keys")) throw error;
    if (result.unreadable++ < MAX_NAMED_PROBLEMS) result.problems.push(error.message);
    return undefined;
  }
}

async function reencryptTokenQueries(
  { tokenSecrets }: Services,
  token: TokenCiphertexts,
  result: ReencryptResult,
): Promise<SqlQuery[]> {
  const sealedKey = await unlessDamaged(result, tokenSecrets.reencryptKey(token));
  const pinHash = await unlessDamaged(result, tokenSecrets.rehashKnownPin(token));
  if (sealedKey) result.resealed++;
  return [
    ...(sealedKey ? [replaceTokenValueQuery(token.id, "sealed_key", token.sealedKey, sealedKey)] : []),
    ...(pinHash ? [replaceTokenValueQuery(token.id, "pin_hash", token.pinHash, pinHash)] : []),
  ];
}

async function reencryptTokens(
  services: Services,
  result: ReencryptResult,
  onProgress?: ReencryptProgress,
): Promise<void> {
  const { database } = services;
  const total = await countAllTokens(database.background);
  for (let after = 0, done = 0; ;) {
    const batch = await readTokenCiphertexts(database, after, TOKENS_PER_BATCH);
    const last = batch.at(-1);
    if (!last) return;
    // Logins lock rows in the order of their ids as text, and any other order could deadlock with them.
    batch.sort((a, b) => (String(a.id) < String(b.id) ? -1 : 1));
    const updates: SqlQuery[] = [];
    for (const token of batch) updates.push(...(await reencryptTokenQueries(services, token, result)));
    if (updates.length > 0) await database.transaction((transaction) => transaction.run(updates));
    after = last.id;
    done += batch.length;
    onProgress?.(done, Math.max(done, total));
    await letOthersRun();
  }
}

function createReencrypter({ keys }: Services, result: ReencryptResult): Reencrypt {
  return async (ciphertext, associatedData) => {
    if (ciphertext === "" || ciphertextKeyId(ciphertext) === keys.currentKeyId) return ciphertext;
    const decrypt = async (): Promise<Secret<Buffer>> => keys.decryptSecret(ciphertext, associatedData);
    const plain = await unlessDamaged(result, decrypt());
    if (!plain) return ciphertext;
    result.resealed++;
    return keys.encryptSecret(plain, associatedData);
  };
}

async function reencryptEventJobs({ database }: Services, reencrypt: Reencrypt): Promise<void> {
  for (const id of await readEncryptedJobIds(database)) {
    const old = await readJobCiphertext(database, id);
    if (old === undefined) continue;
    const ciphertext = await reencrypt(old, EVENT_JOB_ASSOCIATED_DATA);
    await database.transaction((transaction) => transaction.run([setJobCiphertextQuery(id, ciphertext)]));
  }
}

async function reencryptBypassCodes({ database, now }: Services, reencrypt: Reencrypt): Promise<void> {
  for (const code of await readBypassCodes(database, now())) {
    const ciphertext = await reencrypt(code.sealed_code, bypassAssociatedData(code));
    await database.transaction((transaction) => transaction.run([resealBypassCodeQuery(code, ciphertext)]));
  }
}

async function reencryptAdminTokens({ database }: Services, reencrypt: Reencrypt): Promise<void> {
  for (const admin of await readAdmins(database)) {
    const ciphertext = await reencrypt(admin.otp_key, adminTokenAssociatedData(admin.name));
    await database.transaction((transaction) => transaction.run([resealAdminTokenQuery(admin, ciphertext)]));
  }
}

async function reencryptSharedClients({ database }: Services, reencrypt: Reencrypt): Promise<void> {
  const row = await readSharedRow(database);
  if (!row) return;
  const ciphertext = await reencrypt(row.sealed_content, SHARED_CLIENTS_ASSOCIATED_DATA);
  await database.transaction((transaction) => transaction.run([resealSharedRowQuery(row, ciphertext)]));
}

async function reencryptDefinitions({ database }: Services, reencrypt: Reencrypt): Promise<void> {
  for (const [kind, reencryptBody] of Object.entries(DEFINITION_REENCRYPTERS)) {
    if (!reencryptBody) continue;
    for (const { id, name, body } of await readDefinitionBodies(database, kind)) {
      const changed = JSON.stringify(await reencryptBody(name, JSON.parse(body) as never, reencrypt));
      if (changed === body) continue;
      await database.transaction(async (transaction) => {
        await raiseRevision(transaction);
        await transaction.run([replaceDefinitionBodyQuery(id, body, changed)]);
      });
    }
  }
}

/** The last step of a rotation. */
export const reencryptValues = operation(
  "keys_change",
  z.object({ onProgress: z.custom<ReencryptProgress>().optional() }),
  async (call, { onProgress }): Promise<ReencryptResult> => {
    call.requireLocal();
    const { services } = call;
    const { currentKeyId } = services.keys;
    await services.keys.requireReady();
    const result: ReencryptResult = { resealed: 0, unreadable: 0, problems: [] };
    await reencryptTokens(services, result, onProgress);
    const reencrypt = createReencrypter(services, result);
    await reencryptDefinitions(services, reencrypt);
    await reencryptEventJobs(services, reencrypt);
    await reencryptBypassCodes(services, reencrypt);
    await reencryptAdminTokens(services, reencrypt);
    await reencryptSharedClients(services, reencrypt);
    call.note({
      detail: `sealed ${result.resealed} values under the key ${currentKeyId}, ${result.unreadable} unreadable`,
    });
    await call.commit((transaction) => transaction.run([finishRotationQuery(currentKeyId)]));
    return result;
  },
);
