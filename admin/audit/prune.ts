import { z } from "#zod";
import {
  type AuditRetention,
  pruneAudit,
  type PruneReport,
  readFeedState,
} from "../../engine/audit/index.js";
import { Fault } from "../../engine/base/fault.js";
import { integerField, parseFields } from "../../engine/base/fields.js";
import { withDatabase } from "../../engine/config/index.js";
import { keyFilePaths, readAuditPrivateKey } from "../../engine/crypto/index.js";
import type { Operator } from "../operator.js";
import { auditLocalChange } from "../record-change.js";
import { MAX_RETENTION_DAYS, readPruneRules } from "./prune-rules.js";

const rowCount = integerField(0, 1_000_000_000).optional();
const limitsSchema = z.strictObject({
  highwatermark: rowCount,
  lowwatermark: rowCount,
  /** In days. */
  age: integerField(1, MAX_RETENTION_DAYS).optional(),
  /** A YAML file. */
  rules: z.string().optional(),
});

/** Both watermarks, or an age, or rules. */
export type PruneLimits = z.input<typeof limitsSchema>;

export interface PruneOptions {
  readonly dryRun?: boolean;
  readonly onProgress?: (soFar: PruneReport) => void;
}

/** Throws a `Fault` unless the limits are good, and reads the file of rules if there is one. */
export function parseRetention(limits: PruneLimits): AuditRetention {
  const { highwatermark: high, lowwatermark: low, age, rules } = parseFields(limitsSchema, limits);
  if ([high ?? low, age, rules].filter((given) => given !== undefined).length !== 1) {
    throw new Fault("invalid_input", "pruning goes by exactly one of: watermarks, an age, or rules");
  }
  if (rules !== undefined) return { by: "age", rules: readPruneRules(rules) };
  if (age !== undefined) return { by: "age", rules: [{ days: age, matches: () => true }] };
  if (high !== undefined && low !== undefined && low <= high) return { by: "count", high, low };
  throw new Fault(
    "invalid_input",
    "both watermarks are needed, and the low one cannot be above the high one",
  );
}

/** Needs only the audit key, so it runs from cron whatever protects the other keys. */
export async function pruneAuditLog(
  operator: Operator,
  limits: PruneLimits,
  { dryRun = false, onProgress }: PruneOptions = {},
): Promise<PruneReport & { warnings: readonly string[] }> {
  const { config, environment } = operator;
  const retention = parseRetention(limits);
  const key = readAuditPrivateKey(keyFilePaths(config.storage.keysFolder).auditPrivate);
  const database = await withDatabase(config.storage, environment, { create: false }, (open) =>
    Promise.resolve(open),
  );
  let report: PruneReport = { removed: 0, suspect: 0, unsent: 0 };
  const warnings: string[] = [];
  try {
    const feed = await readFeedState(database.background, environment.now());
    await pruneAudit(database, key, {
      retention,
      forwarded: (config.auditForward ?? feed.isInUse) ? feed.cursor : undefined,
      now: environment.now(),
      dryRun,
      // Audited beforehand, so that the log names who removed rows even if the process is killed.
      async beforeRemoving() {
        const [problem] = await auditLocalChange(
          operator,
          config,
          `began to remove rows, by ${JSON.stringify(limits)}`,
        );
        if (problem !== undefined)
          throw new Fault("bad_configuration", `nothing was pruned, because ${problem}`);
      },
      onProgress(soFar) {
        report = soFar;
        onProgress?.(soFar);
      },
    });
  } finally {
    await database.close();
    // Also after an interruption: the rows are gone all the same.
    const detail = `rows removed: ${report.removed}, by ${JSON.stringify(limits)}`;
    if (!dryRun && report.removed > 0) warnings.push(...(await auditLocalChange(operator, config, detail)));
  }
  if (report.unsent > 0) {
    warnings.push(
      `old rows are kept because the syslog feed has not sent them: ${report.unsent}; ` +
        "see 'watchword doctor', or skip them with 'watchword audit forward --from now'",
    );
  }
  return { ...report, warnings };
}
