// Digests of a token's parts, by which a later run tells which of them have changed in privacyIDEA.
import { hash } from "node:crypto";
import {
  type ChangedParts,
  identifyKey,
  type ImportedToken,
  takesAnyKey,
} from "../../engine/backup/operations/import-tokens.js";
import type { OldToken } from "./old-token.js";
import type { MigrationRun } from "./run.js";

/** In the stored order. They are kept apart so that a new description, say, does not enable or reassign a token. */
const PARTS = ["state", "ownership", "validity", "settings", "info", "use", "key", "pin"] as const;

/** One digest for each part. That of the key is of its plain form, which stays when it is encrypted anew. */
export function digestTokenParts(
  { source: { cipher } }: MigrationRun,
  { row, type }: OldToken,
  parts: ImportedToken,
): string {
  const plain = (value: unknown): string => hash("sha256", JSON.stringify(value), "base64").slice(0, 12);
  // Earlier releases left `enrolled` out. As a change, it would undo what admins have edited in the info since.
  const { rollout_state: state } = parts.info;
  const digests = {
    state: plain(parts.state),
    ownership: plain(parts.ownership),
    validity: plain(parts.validity),
    settings: plain(parts.settings),
    // Every login measures the drift anew.
    info: plain({
      ...parts.info,
      timeShift: undefined,
      rollout_state: state === "enrolled" ? undefined : state,
    }),
    use: plain([parts.use, parts.info.timeShift]),
    key: cipher.digest([type, takesAnyKey(type) || (parts.key && identifyKey(type, parts.key))]),
    pin: cipher.digest(row.text("pin_hash")),
  };
  return PARTS.map((part) => digests[part]).join(" ");
}

/** After this, the next run that can read the token takes its state again. */
export const withoutState = (digest: string): string => digest.replace(/^\S+/, "-");

export function findChangedParts(before: string, after: string): ChangedParts {
  const [old, latest] = [before.split(" "), after.split(" ")];
  return Object.fromEntries(PARTS.map((part, index) => [part, old[index] !== latest[index]])) as ChangedParts;
}
