import { isDeepStrictEqual } from "node:util";
import type { OperationCall } from "../../../access/operations/call.js";
import { Fault } from "../../../base/fault.js";
import { secretText, timingSafeEqualBytes } from "../../../base/secret.js";
import type { SqlQuery } from "../../../db/index.js";
import { TOKEN_RIGHTS } from "../../actions/rights.js";
import { withoutKeys } from "../../state.js";
import { keepKeyCounterQueries, readKeyCounter } from "../../store/last-counters.js";
import type { StagedToken } from "../../store/staged-tokens.js";
import type { Token } from "../../store/tokens.js";
import { getTokenType } from "../../types.js";
import { newToken } from "../enroll/new-token.js";
import { TWO_STEP_INFO_KEYS } from "../enroll/two-step.js";
import type { CheckedSeed } from "./read-seeds.js";

/** `updated`: the same key with other values. `replaced`: another key. */
export type SeedChange =
  | { readonly kind: "unchanged" }
  | {
      readonly kind: "added" | "updated" | "replaced";
      readonly token: StagedToken;
      readonly counterQueries?: SqlQuery[];
    };

async function stageNewToken(
  { services: { tokenSecrets }, configuration, now }: OperationCall,
  { key, info, ...seed }: CheckedSeed,
): Promise<StagedToken> {
  const blank = newToken(configuration.settings, getTokenType(seed.type), seed.serial, now);
  return {
    ...blank,
    ...seed,
    owner: null,
    info: { ...blank.info, ...info },
    sealedKey: await tokenSecrets.encryptKey(seed.serial, key),
    // A slow hash adds nothing to an empty PIN.
    pinHash: await tokenSecrets.hashPin(seed.serial, secretText(""), "hmac-sha256"),
    formerKey: null,
    continues: false,
  };
}

function refuseChanging(call: OperationCall, old: Token, { place, type }: CheckedSeed): void {
  for (const realms of old.realms.length > 0 ? old.realms.map((realm) => [realm]) : [[]]) {
    if (!call.may(TOKEN_RIGHTS.import, realms))
      throw new Fault("forbidden", `${place}: the serial ${old.serial} is taken outside your realms`);
  }
  if (old.type !== type)
    throw new Fault(
      "already_exists",
      `${place}: the token ${old.serial} exists, and is of the type ${old.type}`,
    );
}

/** A file can shorten the time in which a token is valid, and never undoes what an admin has set. */
function narrowedValidity(old: Token, seed: CheckedSeed): Pick<Token, "validFrom" | "validUntil"> {
  const pick = (choose: typeof Math.max, one: number | null, other: number | null): number | null =>
    one === null || other === null ? (one ?? other) : choose(one, other);
  return {
    validFrom: pick(Math.max, old.validFrom, seed.validFrom),
    validUntil: pick(Math.min, old.validUntil, seed.validUntil),
  };
}

/** What a token has learnt in use stays. A counter of steps is converted if the step has changed. */
function stageUpdatedToken(old: Token, seed: CheckedSeed): StagedToken | undefined {
  const kept = ["timeShift", "timeWindow", "tokenkind", ...(seed.isHashGuessed ? ["hashlib"] : [])];
  const info = { ...old.info, ...withoutKeys(seed.info, ...kept) };
  const scale = Number(old.info.timeStep ?? 1) / Number(info.timeStep ?? 1);
  const counter = Math.max(seed.counter, Math.ceil((old.counter + 1) * scale) - 1);
  const token = { ...old, ...narrowedValidity(old, seed), info, counter, otpLength: seed.otpLength };
  if (isDeepStrictEqual(token, { ...old })) return undefined;
  return { ...token, formerKey: old.sealedKey, continues: scale === 1 };
}

/** A token that exists keeps its owner, PIN, realms and description. */
export async function planSeedChange(
  call: OperationCall,
  seed: CheckedSeed,
  old: Token | undefined,
): Promise<SeedChange> {
  if (!old) return { kind: "added", token: await stageNewToken(call, seed) };
  refuseChanging(call, old, seed);
  const { tokenSecrets, database } = call.services;
  const oldKey = await tokenSecrets.decryptKey(old);
  if (timingSafeEqualBytes(seed.key.reveal(), oldKey.reveal())) {
    const type = getTokenType(old.type);
    // A list of codes has no other values, and must not forget how many are used.
    const isList = "codes" in type && type.codes.shrinkingKey !== undefined;
    const token = old.revoked || isList ? undefined : stageUpdatedToken(old, seed);
    return token ? { kind: "updated", token } : { kind: "unchanged" };
  }
  if (old.revoked)
    throw new Fault(
      "token_revoked",
      `${seed.place}: the token ${old.serial} is revoked, and takes no new key`,
    );
  const kept = withoutKeys(old.info, ...Object.keys(getTokenType(old.type).infoKeys), ...TWO_STEP_INFO_KEYS);
  const token: StagedToken = {
    ...old,
    sealedKey: await tokenSecrets.encryptKey(old.serial, seed.key),
    otpLength: seed.otpLength,
    counter: Math.max(seed.counter, (await readKeyCounter(database, seed, seed.key)) ?? 0),
    info: { ...kept, ...seed.info },
    ...narrowedValidity(old, seed),
    formerKey: old.sealedKey,
    continues: false,
  };
  const counterQueries = keepKeyCounterQueries(old, oldKey);
  return { kind: "replaced", token, counterQueries };
}
