// The interface through which another product's data comes in. The caller reads and translates that data, and hands
// it over as plain values. Storing, encrypting and hashing it happens here.
import {
  adminAssociatedData,
  adminNames,
  deleteAdminWrite,
  deleteApiKeyWrite,
  replaceAdminQuery,
  insertApiKeyWrite,
  OLD_KEY_ROLES,
  OLD_SIGNING_SECRET,
  oldApiKeyName,
} from "../../access/index.js";
import { inBatch, type OperationBatch } from "../../access/operations/batch.js";
import type { OperationCall } from "../../access/operations/call.js";
import { noInput, type Operation, operation } from "../../access/operations/operation.js";
import type { AuditEntry } from "../../audit/index.js";
import { DAY } from "../../base/duration.js";
import { Fault } from "../../base/fault.js";
import {
  type DefinitionKind,
  type Definitions,
  deleteDefinition,
  writeDefinition,
} from "../../config/index.js";
import { encryptSetting } from "../../config/operations/system-config.js";
import { encryptOldHash, type OldHash } from "../../crypto/index.js";
import { raiseEventCounterWrite } from "../../events/index.js";
import { deleteAttachmentQuery, insertAttachment } from "../../machines/index.js";
import {
  findOwnedTokens,
  findTokenBySerial,
  findTokensByOwner,
  isSecondFactor,
  lockToken,
  type Token,
  type TokenOwner,
  updateToken,
} from "../../tokens/index.js";
import {
  type AttributeOwner,
  deleteCustomAttributeQuery,
  deleteLocalUser,
  localUserAssociatedData,
  normalizeLogin,
  replaceLocalUser,
  saveCustomAttribute,
} from "../../users/index.js";
import { recordSwapWrite } from "../file-swaps.js";
import {
  deleteImportRecordWrite,
  type ImportRecord,
  readImportRecords,
  saveImportRecordWrite,
} from "../import-records.js";
import { TokenImporter } from "./import-tokens.js";
import { type KeyedDigest, SPENT_COUNTER, SpentCounters } from "./spent-counters.js";

/** Each old API key carries its own expiry. This is that of the rows by which they can be revoked. */
const API_KEY_ROW_LIFETIME_MS = 3650 * DAY;

interface ImportedUser {
  readonly id: string;
  readonly resolver: string;
  readonly login: string;
  /** Empty if the user has no password. */
  readonly passwordHash: string;
  /** A JSON object. */
  readonly attributes: string;
}

type TokenSummary = Pick<Token, "id" | "type" | "owner">;

/** Reads and writes within the import's one transaction. */
export class Importer {
  readonly #batch: OperationBatch;

  constructor(batch: OperationBatch) {
    this.#batch = batch;
  }

  readRecords(kind: string): Promise<Map<string, ImportRecord>> {
    return readImportRecords(this.#batch.transaction, kind);
  }

  async saveRecords(kind: string, records: readonly ImportRecord[]): Promise<void> {
    await this.#batch.transaction.run(records.map((record) => saveImportRecordWrite(kind, record)));
  }

  async deleteRecord(kind: string, name: string): Promise<void> {
    await this.#batch.transaction.run([deleteImportRecordWrite(kind, name)]);
  }

  /** With the import's own changes. */
  definitions(): Promise<Definitions> {
    return this.#batch.definitions();
  }

  /**
   * Saves a definition through the operation that an admin would use, so that the same checks apply. Many that do
   * not depend on each other can share one reading of the definitions, `known`.
   */
  define<Input, Output>(
    save: Operation<Input, Output>,
    input: NoInfer<Input>,
    known?: Definitions,
  ): Promise<Output> {
    return this.#batch.perform(save, input, known);
  }

  deleteDefinition(kind: DefinitionKind, name: string): Promise<void> {
    return deleteDefinition(this.#batch.transaction, kind, name);
  }

  listAdmins(): Promise<string[]> {
    return adminNames(this.#batch.transaction);
  }

  /** Replaces any admin of this name, but not their token. */
  async saveAdmin(name: string, email: string, password: OldHash): Promise<void> {
    const { transaction, services } = this.#batch;
    const hash = await encryptOldHash(services.keys, password, adminAssociatedData(name));
    await transaction.run([replaceAdminQuery({ name, email, password_hash: hash, created: services.now() })]);
  }

  async deleteAdmin(name: string): Promise<void> {
    await this.#batch.transaction.run([deleteAdminWrite(name)]);
  }

  /** Lets the API keys that were signed with this secret, given in base64, keep working. */
  async saveApiSecret(secret: string): Promise<void> {
    const { transaction, services } = this.#batch;
    await this.deleteApiSecret();
    const setting = await encryptSetting(services.keys, OLD_SIGNING_SECRET, secret);
    await writeDefinition(transaction, "setting", OLD_SIGNING_SECRET, setting);
    const created = services.now();
    const shared = {
      key_id: services.keys.currentKeyId,
      created,
      expires: created + API_KEY_ROW_LIFETIME_MS,
    };
    await transaction.run(
      OLD_KEY_ROLES.map((role) =>
        insertApiKeyWrite({ ...shared, role, id: oldApiKeyName(role), name: oldApiKeyName(role) }),
      ),
    );
  }

  async deleteApiSecret(): Promise<void> {
    await this.deleteDefinition("setting", OLD_SIGNING_SECRET);
    await this.#batch.transaction.run(OLD_KEY_ROLES.map((role) => deleteApiKeyWrite(oldApiKeyName(role))));
  }

  /** Replaces any local user of this id. */
  async saveUser({ id, resolver, login, passwordHash, attributes }: ImportedUser): Promise<void> {
    const { transaction, services } = this.#batch;
    const hash =
      passwordHash &&
      (await encryptOldHash(services.keys, { hash: passwordHash }, localUserAssociatedData(id)));
    const user = {
      id,
      resolver,
      login,
      folded_login: normalizeLogin(login),
      password_hash: hash,
      attributes,
    };
    if (!(await replaceLocalUser(transaction, user)))
      throw new Fault(
        "already_exists",
        `another user has the name '${login}', whose case does not count here`,
      );
  }

  deleteUser(id: string): Promise<void> {
    return deleteLocalUser(this.#batch.transaction, id);
  }

  async saveCustomAttribute(
    owner: AttributeOwner,
    attribute: Parameters<typeof saveCustomAttribute>[2],
  ): Promise<void> {
    await saveCustomAttribute(this.#batch.transaction, owner, attribute);
  }

  async deleteCustomAttribute(owner: AttributeOwner, key: string): Promise<void> {
    await this.#batch.transaction.run([deleteCustomAttributeQuery(owner, key)]);
  }

  /** Does nothing if there is no such token. */
  async setGroupMember(serial: string, group: string, isMember: boolean): Promise<void> {
    const token = await lockToken(this.#batch.transaction, serial);
    const others = token?.groups?.filter((each) => each !== group) ?? [];
    if (token)
      await updateToken(this.#batch.transaction, {
        ...token,
        groups: isMember ? [...others, group].sort() : others,
      });
  }

  /** A counter that is higher here stays as it is. */
  async raiseEventCounters(values: ReadonlyMap<string, number>): Promise<void> {
    await this.#batch.transaction.run(
      Array.from(values, ([name, value]) => raiseEventCounterWrite(name, value)),
    );
  }

  /** Call it once the definitions are imported. */
  async beginTokens(digest: KeyedDigest): Promise<TokenImporter> {
    const spent = new SpentCounters(
      await this.readRecords(SPENT_COUNTER),
      this.#batch.services.tokenSecrets,
      digest,
    );
    return new TokenImporter(this.#batch, await this.definitions(), spent);
  }

  findToken(serial: string): Promise<TokenSummary | undefined> {
    return findTokenBySerial(this.#batch.transaction, serial);
  }

  async hasOwnedTokens(realm: string): Promise<boolean> {
    return (await findOwnedTokens(this.#batch.transaction, realm, 1)).length > 0;
  }

  async findRealmsWithSecondFactor(owner: TokenOwner): Promise<string[]> {
    const tokens = await findTokensByOwner(this.#batch.transaction, owner);
    return tokens.filter(isSecondFactor).flatMap(({ realms }) => realms);
  }

  /** Attaches a token to a machine, and gives the attachment's id. */
  addAttachment(token: TokenSummary, attachment: Parameters<typeof insertAttachment>[2]): Promise<number> {
    return insertAttachment(this.#batch.transaction, token, attachment);
  }

  async deleteAttachment(id: number): Promise<void> {
    await this.#batch.transaction.run([deleteAttachmentQuery({ id })]);
  }

  /** After a crash, this tells whether the files that were swapped together with the import are to stay. */
  async recordFileSwap(id: string): Promise<void> {
    await this.#batch.transaction.run([recordSwapWrite(id)]);
  }
}

/** One import: a transaction, and after it any number of old audit rows. */
export class ImportSession {
  readonly #call: OperationCall;

  constructor(call: OperationCall) {
    this.#call = call;
  }

  /**
   * All or nothing. `work` gives the detail for the import's audit row, or undefined to have nothing stored. After
   * a deadlock it is run again. Event handlers are checked against the scripts in `scriptsFolder`.
   */
  transact(scriptsFolder: string, work: (importer: Importer) => Promise<string | undefined>): Promise<void> {
    return inBatch(
      this.#call,
      async (batch) => {
        const detail = await work(new Importer(batch));
        if (detail !== undefined) this.#call.note({ detail });
        return detail !== undefined;
      },
      { scriptsFolder },
    );
  }

  /** Outside the transaction. */
  readRecords(kind: string): Promise<Map<string, ImportRecord>> {
    return readImportRecords(this.#call.services.database, kind);
  }

  /** Adds rows to this node's audit chain, in one commit with the record of how far the import has come. */
  async appendAuditRows(entries: AuditEntry[], kind: string, progress: ImportRecord): Promise<void> {
    await this.#call.services.audit.commit(async (transaction) => ({
      result: await transaction.run([saveImportRecordWrite(kind, progress)]),
      entries,
    }));
  }
}

/** The operation that runs `work`. Only someone at the host's shell may perform it. */
export const importOperation = <Result>(
  work: (session: ImportSession) => Promise<Result>,
): Operation<Record<string, never>, Result> =>
  operation("local_change", noInput, (call) => {
    call.requireLocal();
    return work(new ImportSession(call));
  });
