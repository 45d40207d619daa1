// The tokens' part of the import interface. A token that is here already takes only the parts that have changed at
// the source, and its counter never goes back.
import type { OperationBatch } from "../../access/operations/batch.js";
import { type Secret, secretText, timingSafeEqualText } from "../../base/secret.js";
import { recordCertificateQueries } from "../../ca/index.js";
import { type Definitions, Settings } from "../../config/index.js";
import type { OldHash } from "../../crypto/index.js";
import {
  addressParameter,
  deleteToken,
  ENCRYPTED,
  type Enrollment,
  findExistingSerials,
  getTokenType,
  insertToken,
  keepCounterQueries,
  lockToken,
  type NewToken,
  otpAlgorithm,
  type PolicyLookup,
  type Token,
  updateToken,
} from "../../tokens/index.js";
import type { SpentCounters } from "./spent-counters.js";

export type ImportedPin =
  | { readonly kind: "none" }
  | { readonly kind: "clear"; readonly pin: Secret }
  | { readonly kind: "hash"; readonly hash: OldHash }
  /** It is replaced by a random one, so that nobody logs in until a new one is set. */
  | { readonly kind: "unreadable" };

/** In parts, so that a later run can tell which of them has changed. */
export interface ImportedToken {
  readonly serial: string;
  readonly key: Secret<Buffer> | undefined;
  readonly pin: ImportedPin;
  /** For a certificate token. `issued` is left out if its CA is not here. */
  readonly certificate?: { readonly issued?: Parameters<typeof recordCertificateQueries>[2] };
  readonly state: Pick<NewToken, "active" | "revoked">;
  readonly ownership: Pick<NewToken, "owner" | "realms">;
  readonly validity: Pick<NewToken, "validFrom" | "validUntil">;
  readonly settings: Pick<
    NewToken,
    "type" | "description" | "otpLength" | "countWindow" | "syncWindow" | "maxFailures"
  >;
  readonly info: NewToken["info"];
  /** What logins change. */
  readonly use: Pick<NewToken, "counter" | "failures" | "lockedAt" | "attempts" | "successes" | "lastUsed">;
}

export type ChangedParts = Readonly<Record<Exclude<keyof ImportedToken, "serial" | "certificate">, boolean>>;

/** A token's key and info, in the form that its type stores. */
export type TokenMaterial = Pick<Enrollment, "key" | "otpLength" | "info"> &
  Pick<ImportedToken, "certificate"> &
  Partial<Pick<NewToken, "counter">>;

const NO_POLICIES: PolicyLookup = { one: () => undefined, all: () => [], has: () => false };

/** The key behind a code that is sent by SMS or email is the server's own, so any key will do. */
export const takesAnyKey = (type: string): boolean => addressParameter(getTokenType(type)) !== undefined;

/** Equal for two keys that give the same codes, and for two states of one list of codes. */
export const identifyKey = (type: string, key: Secret<Buffer>): string =>
  otpAlgorithm(getTokenType(type))?.shrinkingKey?.identify(key) ?? key.reveal().toString("hex");

function mergeUsage(ours: Token, { use, info }: ImportedToken, changed: ChangedParts): Partial<Token> {
  const isAhead = !changed.use || (ours.lastUsed ?? 0) > (use.lastUsed ?? 0);
  // The drift belongs to the last login, wherever that was.
  const { timeShift } = isAhead ? ours.info : info;
  return {
    ...(changed.use && {
      ...use,
      counter: Math.max(ours.counter, use.counter),
      attempts: Math.max(ours.attempts, use.attempts),
      successes: Math.max(ours.successes, use.successes),
      lastUsed: isAhead ? ours.lastUsed : use.lastUsed,
    }),
    info: { ...(changed.info ? info : ours.info), ...(timeShift !== undefined && { timeShift }) },
  };
}

/** Calls for different serials may run side by side. */
export class TokenImporter {
  /** As they were when the tokens' turn came. */
  readonly definitions: Definitions;
  readonly #batch: OperationBatch;
  readonly #settings: Settings;
  readonly #spent: SpentCounters;

  constructor(batch: OperationBatch, definitions: Definitions, spent: SpentCounters) {
    this.definitions = definitions;
    this.#batch = batch;
    this.#settings = new Settings(definitions.setting);
    this.#spent = spent;
  }

  /** Has the type check enrollment parameters, under no policy. Stores nothing. */
  parseParameters(serial: string, type: string, parameters: object): TokenMaterial {
    const { random, now } = this.#batch.services;
    return getTokenType(type).enroll(parameters, {
      settings: this.#settings,
      definitions: this.definitions,
      rules: NO_POLICIES,
      random,
      serial,
      now: now(),
    });
  }

  findExisting(serials: readonly string[]): Promise<Set<string>> {
    return findExistingSerials(this.#batch.transaction, serials);
  }

  async add(token: ImportedToken): Promise<void> {
    const added = await insertToken(this.#batch.transaction, {
      serial: token.serial,
      ...token.state,
      ...token.ownership,
      ...token.validity,
      ...token.settings,
      ...(await this.#fieldsForNewKey(token)),
      pinHash: await this.#hashPin(token),
    });
    if (added) await this.#recordCertificate(added.id, token);
  }

  /** Whether `merge` would enable the token of this serial, or take its key or its owner away. */
  async conflictsWithExisting(token: ImportedToken): Promise<boolean> {
    const ours = await lockToken(this.#batch.transaction, token.serial);
    if (!ours) return false;
    const { owner } = token.ownership;
    const keepsOwner = !ours.owner || (ours.owner.resolver === owner?.resolver && ours.owner.id === owner.id);
    return !(keepsOwner && (ours.active || !token.state.active) && (await this.#hasSameKey(ours, token)));
  }

  /** False if there is no token of this serial. One that was revoked here stays so. */
  async merge(token: ImportedToken, changed: ChangedParts): Promise<boolean> {
    const { transaction } = this.#batch;
    const ours = await lockToken(transaction, token.serial);
    if (!ours) return false;
    const { type, otpLength, ...settings } = token.settings;
    let merged: Token = {
      ...ours,
      ...(changed.pin && { pinHash: await this.#hashPin(token) }),
      ...(changed.state && token.state),
      ...(changed.ownership && { ...token.ownership, ownerName: undefined }),
      ...(changed.validity && token.validity),
      ...(changed.settings && settings),
    };
    if (await this.#hasSameKey(ours, token)) {
      merged = { ...merged, ...mergeUsage(ours, token, changed), ...(changed.settings && { otpLength }) };
      merged = await this.#spendMissingCodes(ours, merged, token);
    } else if (changed.key) {
      await transaction.run([...keepCounterQueries(ours), ...(await this.#spent.saveWrites(ours))]);
      merged = { ...merged, ...(await this.#fieldsForNewKey(token)), type, otpLength };
    }
    if (changed.info) await this.#recordCertificate(ours.id, token);
    await updateToken(transaction, ours.revoked ? { ...merged, revoked: true, active: false } : merged);
    return true;
  }

  /** False if there is no such token. */
  async disable(serial: string): Promise<boolean> {
    const token = await lockToken(this.#batch.transaction, serial);
    if (token) await updateToken(this.#batch.transaction, { ...token, active: false });
    return token !== undefined;
  }

  async delete(serial: string): Promise<void> {
    const { transaction } = this.#batch;
    const token = await lockToken(transaction, serial);
    if (!token) return;
    await deleteToken(transaction, token);
    const writes = await this.#spent.saveWrites(token);
    if (writes.length > 0) await transaction.run(writes);
  }

  /** A code of a list stays spent, on whichever side it was used. */
  async #spendMissingCodes(ours: Token, merged: Token, { key: later }: ImportedToken): Promise<Token> {
    const type = getTokenType(ours.type);
    const list = otpAlgorithm(type)?.shrinkingKey;
    if (!list || !later) return merged;
    const { tokenSecrets, now } = this.#batch.services;
    const context = {
      token: ours,
      key: await tokenSecrets.decryptKey(ours),
      now: now(),
      settings: this.#settings,
    };
    const { counter, info } = list.spendMissing(context, later);
    const own = Object.entries(info).filter(([key]) => key in type.infoKeys);
    return { ...merged, counter, info: { ...merged.info, ...Object.fromEntries(own) } };
  }

  async #fieldsForNewKey({ serial, key, settings, info, use }: ImportedToken) {
    return {
      ...use,
      counter: Math.max(use.counter, this.#spent.minimum(settings.type, info, key)),
      info,
      sealedKey: key ? await this.#batch.services.tokenSecrets.encryptKey(serial, key) : "",
    };
  }

  async #hasSameKey(ours: Token, { key, settings }: ImportedToken): Promise<boolean> {
    if (ours.type !== settings.type) return false;
    if (takesAnyKey(ours.type)) return true;
    if (!key || ours.sealedKey === "") return !key && ours.sealedKey === "";
    const ourKey = await this.#batch.services.tokenSecrets.decryptKey(ours);
    return timingSafeEqualText(identifyKey(ours.type, ourKey), identifyKey(ours.type, key));
  }

  #hashPin({ serial, pin }: ImportedToken): Promise<string> {
    const { tokenSecrets, random } = this.#batch.services;
    if (pin.kind === "clear") return tokenSecrets.hashPin(serial, pin.pin, ENCRYPTED);
    if (pin.kind === "hash") return tokenSecrets.inheritPin(serial, pin.hash);
    // A slow hash protects nothing where the PIN is empty or random.
    const text = pin.kind === "none" ? "" : random(32).toString("hex");
    return tokenSecrets.hashPin(serial, secretText(text), "hmac-sha256");
  }

  async #recordCertificate(tokenId: number, { certificate }: ImportedToken): Promise<void> {
    const { transaction, services } = this.#batch;
    if (certificate)
      await transaction.run(recordCertificateQueries(tokenId, services.now(), certificate.issued));
  }
}
