import { setImmediate as letOthersRun } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import type { OperationCall } from "../../../access/operations/call.js";
import { SECOND } from "../../../base/duration.js";
import { Fault, withLocation } from "../../../base/fault.js";
import { parseFields } from "../../../base/fields.js";
import type { Secret } from "../../../base/secret.js";
import type { PolicyRules } from "../../../policy/index.js";
import {
  type Seed,
  seedFault,
  type SeedFileSecrets,
  type SeedFormat,
  type SeedWarn,
  type SkippedSeed,
} from "../../import/seed.js";
import { deduplicateWarnings, notImported } from "../../import/unused.js";
import type { NewToken } from "../../store/tokens.js";
import { getTokenType } from "../../types.js";
import { serialField } from "../token-access.js";

const MAX_SEEDS = 200_000;
const SEEDS_BETWEEN_YIELDS = 100;
const MAX_DESCRIPTION = 200;
const [MAX_REASONS, MAX_REASONS_SHOWN] = [100, 3];

/** A seed that its type has checked. */
export interface CheckedSeed extends Pick<
  NewToken,
  "serial" | "type" | "otpLength" | "info" | "counter" | "description" | "validFrom" | "validUntil"
> {
  readonly place: string;
  readonly key: Secret<Buffer>;
  readonly owner: Seed["owner"];
  readonly isHashGuessed: boolean;
}

export interface SeedReadOptions {
  readonly format: SeedFormat;
  readonly file: Buffer;
  readonly secrets: SeedFileSecrets;
  readonly warn: SeedWarn;
  readonly rules: PolicyRules;
  /** Replaces what the file says or implies. */
  readonly hash: string | undefined;
  readonly withOwners: boolean;
  readonly skip: (skipped: SkippedSeed) => void;
  readonly onRead: (count: number) => void;
}

/** A copy: V8 keeps a whole chunk of the file in memory for as long as a slice of it lives. */
const detachString = (text: string): string => Buffer.from(text).toString();

function checkSeed(
  call: OperationCall,
  seed: Seed,
  { format, rules, hash, withOwners }: SeedReadOptions,
  warn: SeedWarn,
): CheckedSeed {
  const { settings, definitions } = call.configuration;
  const serial = detachString(
    withLocation(`${seed.place}: the serial`, () => parseFields(serialField, seed.serial)),
  );
  const [type, place] = [getTokenType(seed.type), `${seed.place}, ${serial}`];
  const parameters = hash === undefined ? seed.parameters : { ...seed.parameters, hashlib: hash };
  const context = { settings, definitions, rules, serial, now: call.now, random: call.services.random };
  const { key, otpLength, info } = withLocation(place, () => type.enroll(parameters, context));
  if (!key || (seed.counter ?? 0) < 0)
    throw seedFault(place, "the key is missing, or the counter is negative");
  // Some files give time-based tokens a counter that is no step, and would keep every code out.
  const isAhead = (seed.counter ?? 0) > call.now / SECOND / Number(info.timeStep) + 10_000;
  if (isAhead) warn(notImported("a time-based token's counter that lies in the future"));
  if ((seed.description ?? "").length > MAX_DESCRIPTION)
    warn(`descriptions are cut to ${MAX_DESCRIPTION} characters`);
  const useLimit = seed.maxUses !== undefined && { count_auth_success_max: String(seed.maxUses) };
  return {
    place: seed.place,
    serial,
    type: type.name,
    key,
    otpLength,
    info: { ...info, ...useLimit, tokenkind: format.isSoftware ? "software" : "hardware" },
    counter: isAhead ? 0 : (seed.counter ?? 0),
    description: detachString(
      (seed.description ?? "imported").replace(/\p{Cc}/gu, " ").slice(0, MAX_DESCRIPTION),
    ),
    owner: withOwners ? seed.owner : undefined,
    isHashGuessed: seed.isHashGuessed === true && hash === undefined,
    validFrom: seed.validFrom ?? null,
    validUntil: seed.validUntil ?? null,
  };
}

const isSame = (one: CheckedSeed, other: CheckedSeed): boolean =>
  one.key.reveal().equals(other.key.reveal()) &&
  isDeepStrictEqual({ ...one, place: "", key: 0 }, { ...other, place: "", key: 0 });

/** `reasons` counts the entries that were skipped for each. */
function describeWithoutTokens(reasons: ReadonlyMap<string, number>): string {
  const commonest = [...reasons].sort(([, one], [, other]) => other - one).slice(0, MAX_REASONS_SHOWN);
  const parts = commonest.map(([why, count]) => `${count} ${count === 1 ? "entry" : "entries"} where ${why}`);
  return parts.length > 0 ? `but ${parts.join(", and ")}` : "only blank lines, comments or an empty list";
}

/** The whole file, before anything is written. */
export async function readSeeds(call: OperationCall, options: SeedReadOptions): Promise<CheckedSeed[]> {
  const { format, file, secrets, skip, onRead } = options;
  const warn = deduplicateWarnings(options.warn);
  const bySerial = new Map<string, CheckedSeed>();
  const reasons = new Map<string, number>();
  let count = 0;
  for await (const entry of format.read(file, secrets, warn)) {
    if (++count % SEEDS_BETWEEN_YIELDS === 0) onRead(await letOthersRun(count));
    if (count > 2 * MAX_SEEDS || bySerial.size > MAX_SEEDS)
      throw new Fault("invalid_input", `a file may have ${MAX_SEEDS} tokens at most`);
    if ("why" in entry) {
      if (reasons.size < MAX_REASONS) reasons.set(entry.why, (reasons.get(entry.why) ?? 0) + 1);
      skip(entry);
      continue;
    }
    const seed = checkSeed(call, entry, options, warn);
    const earlier = bySerial.get(seed.serial);
    if (earlier && !format.isLog && !isSame(earlier, seed)) {
      throw seedFault(
        seed.place,
        `the serial ${seed.serial} stands in ${earlier.place} too, with other values`,
      );
    }
    if (earlier) skip({ place: earlier.place, why: `${seed.serial} stands again in ${seed.place}` });
    bySerial.set(seed.serial, seed);
  }
  if (bySerial.size === 0)
    throw new Fault(
      "invalid_input",
      `read as ${format.name}, the file holds no token, ${describeWithoutTokens(reasons)}`,
    );
  return [...bySerial.values()];
}
