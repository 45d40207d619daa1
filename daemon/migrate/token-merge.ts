// A token that an earlier run brought over. Only the parts that have changed in privacyIDEA are taken, and a
// counter never goes back.
import { sameBytes } from "../../engine/secret.js";
import { keepingCounter } from "../../engine/store/last-counters.js";
import { type Token, updateToken } from "../../engine/store/tokens.js";
import { tokenType } from "../../engine/tokens/types.js";
import type { OldToken } from "./old-token.js";
import type { Run } from "./run.js";
import type { TokenParts } from "./token-reader.js";

const PARTS = ["key", "pin", "details", "use"] as const;
export type Changes = Readonly<Record<(typeof PARTS)[number], boolean>>;

/** One digest for each part. */
export function digestOf(
  { source: { cipher } }: Run,
  { row, infoRows }: OldToken,
  parts: TokenParts,
): string {
  const encrypted = infoRows
    .filter((each) => each.text("Type") === "password")
    .map((each) => each.text("Value"));
  const values = {
    key: [row.text("tokentype"), row.text("key_enc"), row.text("user_pin"), encrypted],
    pin: row.text("pin_hash"),
    details: parts.details,
    use: parts.use,
  };
  return PARTS.map((part) => cipher.digest(values[part])).join(" ");
}

export function changesBetween(before: string, after: string): Changes {
  const [old, latest] = [before.split(" "), after.split(" ")];
  return Object.fromEntries(PARTS.map((part, index) => [part, old[index] !== latest[index]])) as Changes;
}

export async function hasSameKey(
  { batch }: Run,
  ours: Token,
  { key, details }: TokenParts,
): Promise<boolean> {
  if (ours.type !== details.type) return false;
  // The key behind a sent code is the server's own, and any will do.
  if (tokenType(ours.type).addressKey !== undefined) return true;
  if (!key || ours.sealedKey === "") return !key && ours.sealedKey === "";
  return sameBytes((await batch.services.tokenSecrets.keyOf(ours)).reveal(), key.reveal());
}

function furthest(ours: Token, theirs: TokenParts["use"]): TokenParts["use"] {
  const isAhead = (ours.lastUsed ?? 0) > (theirs.lastUsed ?? 0);
  // The drift belongs to the last login, wherever that was.
  const drift = isAhead && ours.info.timeShift !== undefined && { timeShift: ours.info.timeShift };
  return {
    ...theirs,
    counter: Math.max(ours.counter, theirs.counter),
    attempts: Math.max(ours.attempts, theirs.attempts),
    successes: Math.max(ours.successes, theirs.successes),
    lastUsed: isAhead ? ours.lastUsed : theirs.lastUsed,
    info: { ...theirs.info, ...drift },
  };
}

export async function mergeToken(run: Run, ours: Token, parts: TokenParts, changes: Changes): Promise<void> {
  const { transaction, services } = run.batch;
  const isSameKey = await hasSameKey(run, ours, parts);
  let token: Token = { ...ours, ...(changes.pin && { pinHash: await parts.pin() }) };
  if (changes.details)
    token = {
      ...token,
      ...parts.details,
      type: ours.type,
      otpLength: isSameKey ? parts.details.otpLength : ours.otpLength,
    };
  if (isSameKey && changes.use) {
    token = { ...token, ...furthest(ours, parts.use) };
  } else if (!isSameKey && changes.key) {
    await transaction.run(keepingCounter(ours));
    const sealedKey = parts.key ? await services.tokenSecrets.sealKey(ours.serial, parts.key) : "";
    token = {
      ...token,
      ...parts.use,
      sealedKey,
      type: parts.details.type,
      otpLength: parts.details.otpLength,
    };
  }
  if (parts.records && changes.use) await transaction.run(parts.records(ours.id));
  await updateToken(transaction, ours.revoked ? { ...token, revoked: true, active: false } : token);
}
