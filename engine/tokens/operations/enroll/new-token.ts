// What an enrollment starts from: a blank token, or the one that it replaces.
import type { OperationCall } from "../../../access/operations/call.js";
import { type Random, randomText } from "../../../base/environment.js";
import { Fault } from "../../../base/fault.js";
import { timingSafeEqualBytes } from "../../../base/secret.js";
import { SETTINGS, type Settings } from "../../../config/index.js";
import type { Transaction } from "../../../db/index.js";
import type { Enrollment } from "../../enrollment.js";
import { UNFINISHED_INFO_KEYS } from "../../first-code.js";
import { PAUSED_UNTIL, UNANSWERED, withLockCleared, withoutKeys } from "../../state.js";
import { keepCounterQueries, keepKeyCounterQueries, readKeyCounter } from "../../store/last-counters.js";
import type { NewToken, Token } from "../../store/tokens.js";
import type { TokenType } from "../../type.js";
import { getTokenType } from "../../types.js";
import { isOwnedBy, refuseRevoked, type TokenPlacement } from "../token-access.js";
import { TWO_STEP_INFO_KEYS } from "./two-step.js";

export const generateSerial = (settings: Settings, random: Random, prefix: string): string =>
  prefix + randomText(random, "0123456789ABCDEF", settings.get(SETTINGS.serialLength));

export function newToken(settings: Settings, type: TokenType, serial: string, now: number): NewToken {
  return {
    serial,
    type: type.name,
    description: "",
    sealedKey: "",
    pinHash: "",
    otpLength: 0,
    countWindow: settings.get(SETTINGS.countWindow),
    syncWindow: settings.get(SETTINGS.syncWindow),
    maxFailures: settings.get(SETTINGS.maxFailures),
    active: true,
    revoked: false,
    validFrom: null,
    validUntil: null,
    owner: null,
    realms: [],
    counter: 0,
    failures: 0,
    lockedAt: null,
    attempts: 0,
    successes: 0,
    lastUsed: null,
    info: { tokenkind: "software", creation_date: new Date(now).toISOString() },
  };
}

export function refuseForbiddenReplacement(
  call: OperationCall,
  old: Token,
  type: TokenType,
  { user, realms }: TokenPlacement,
): void {
  refuseRevoked(old);
  if (old.type !== type.name)
    throw new Fault("already_exists", `the token ${old.serial} is of the type ${old.type}`);
  if (user && old.owner && !isOwnedBy(old, user)) {
    throw new Fault("already_assigned", `the token ${old.serial} belongs to another user`);
  }
  if (!user && old.owner && !realms.every((realm) => old.realms.includes(realm))) {
    throw new Fault(
      "already_assigned",
      `the token ${old.serial} belongs to a user of the realm ${old.owner.realm}`,
    );
  }
  // The device's key would be lost, and policies would take an app for the device.
  if (call.self && old.info.tokenkind === "hardware") {
    throw new Fault("forbidden", "Only an admin may give a hardware token a new key.");
  }
}

/** What an admin has set stays. A key that the token has had keeps its counter, or its spent codes would work again. */
export async function rekeyToken(
  call: OperationCall,
  transaction: Transaction,
  old: Token,
  { key, info: newInfo }: Enrollment,
  isKeyGenerated = false,
): Promise<Token> {
  refuseRevoked(old);
  const oldKey = key && (await call.services.tokenSecrets.decryptKey(old));
  const isSameKey = key && oldKey && timingSafeEqualBytes(key.reveal(), oldKey.reveal());
  await transaction.run(oldKey ? keepKeyCounterQueries(old, oldKey) : keepCounterQueries(old));
  const earlier = key && (await readKeyCounter(transaction, { serial: old.serial, info: newInfo }, key));
  const info = withoutKeys(
    old.info,
    ...Object.keys(getTokenType(old.type).infoKeys),
    ...TWO_STEP_INFO_KEYS,
    ...UNFINISHED_INFO_KEYS,
    UNANSWERED,
    PAUSED_UNTIL,
  );
  return {
    ...withLockCleared(old),
    counter: isSameKey ? old.counter : (earlier ?? 0),
    info: isKeyGenerated ? { ...info, tokenkind: "software" } : info,
  };
}
