// How far the devices of a client have come in changing to its new secret.
import { DAY } from "../../engine/base/duration.js";
import type { SecretUse } from "../../engine/clients/index.js";
import type { Client } from "../../radius/clients/client.js";
import type { Operator } from "../operator.js";

/** A device may go back to the old secret, as when it fails over to a server entry that was forgotten. */
const QUIET_MS = DAY;
const MAX_NAMED = 5;

export interface RotationProgress {
  /** Of the old secret, on any node. */
  readonly lastUsed: number | undefined;
  /** Such as `192.0.2.1 (accounting)`, for each whose latest request had the old secret. */
  readonly stillUsedBy: readonly string[];
  /** Undefined until the new secret is in use, and the old one no longer. */
  readonly canGoAt: number | undefined;
  readonly canGo: boolean;
}

/** Undefined for a client without a `previous_secret`. */
export async function readRotation(
  operator: Operator,
  client: Client,
): Promise<RotationProgress | undefined> {
  if (!client.rotation) return undefined;
  const uses = await (await operator.open()).secretUses.list(client.name, client.rotation.id);
  const latest = new Map<string, SecretUse>(uses.map((use) => [`${use.address} (${use.service})`, use]));
  const stillUsedBy = [...latest].filter(([, use]) => use.secret === "previous").map(([who]) => who);
  const lastUsed = uses.findLast(({ secret }) => secret === "previous")?.seen;
  const hasMoved = stillUsedBy.length === 0 && uses[0];
  const canGoAt = !hasMoved ? undefined : lastUsed === undefined ? hasMoved.seen : lastUsed + QUIET_MS;
  const canGo = canGoAt !== undefined && canGoAt <= operator.environment.now();
  return { lastUsed, stillUsedBy, canGoAt, canGo };
}

/** Follows "the previous secret". */
export function describeRotation(
  { lastUsed, stillUsedBy, canGoAt, canGo }: RotationProgress,
  formatTime: (time: number) => string,
): string {
  const used = lastUsed === undefined ? "has not been used" : `was last used at ${formatTime(lastUsed)}`;
  if (canGoAt !== undefined) return `${used}, and can go ${canGo ? "now" : `after ${formatTime(canGoAt)}`}`;
  if (stillUsedBy.length === 0) return `${used}, but neither has the new one`;
  const more = stillUsedBy.length > MAX_NAMED ? ` and ${stillUsedBy.length - MAX_NAMED} more` : "";
  return `${used}, and is still needed by ${stillUsedBy.slice(0, MAX_NAMED).join(", ")}${more}`;
}
