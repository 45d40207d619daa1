import { setImmediate as letOthersRun } from "node:timers/promises";
import { z } from "#zod";
import type { OperationCall } from "../../../access/operations/call.js";
import { operation, requireExisting } from "../../../access/operations/operation.js";
import { DAY } from "../../../base/duration.js";
import { Fault } from "../../../base/fault.js";
import { choiceField, listField, secretField, switchField, textField } from "../../../base/fields.js";
import { fileField } from "../../../base/file-field.js";
import type { SqlQuery, Transaction } from "../../../db/index.js";
import { ENROLLMENT_ACTIONS } from "../../actions/enrollment.js";
import { TOKEN_RIGHTS } from "../../actions/rights.js";
import { MAX_SEED_FILE_BYTES, type SkippedSeed } from "../../import/seed.js";
import {
  applyStagedQueries,
  dropStaged,
  finishStagedQueries,
  listStagedReplacements,
  stageTokenQuery,
} from "../../store/staged-tokens.js";
import { countOtherTokens, lockQuota } from "../../store/token-quota.js";
import { findTokensBySerials } from "../../store/tokens.js";
import { getTokenType } from "../../types.js";
import { loadEnrollmentRules } from "../enroll/enrollment-rules.js";
import { newToken } from "../enroll/new-token.js";
import { loadGpgKey } from "./gpg-key.js";
import { type CheckedSeed, readSeeds } from "./read-seeds.js";
import {
  applyAssignments,
  type Assignment,
  type OwnerOptions,
  planAssignment,
  refuseTooManyOwners,
} from "./seed-owners.js";
import { planSeedChange } from "./stage-seed.js";

const SEEDS_PER_BATCH = 200;
const MAX_LISTED = 1000;

/** `total` is known once the file has been read. If it throws, nothing is imported. */
export type SeedImportProgress = (done: number, total?: number) => void;

export const seedImportFields = z.object({
  file: fileField.refine(
    (file) => file.length <= MAX_SEED_FILE_BYTES,
    `may have ${MAX_SEED_FILE_BYTES} bytes at most`,
  ),
  /** Left out, the format is recognised. */
  type: textField(64).optional(),
  tokenrealms: listField(100, 64).default([]),
  psk: secretField.optional(),
  password: secretField.optional(),
  without_mac: switchField.default(false),
  /** privacyIDEA's. `no_check` is `without_mac`; a MAC that is there must always be right. */
  pskcValidateMAC: choiceField(["no_check", "check_fail_soft", "check_fail_hard"]).optional(),
  without_owners: switchField.default(false),
  /** With `example.com`, the owner `ann@example.com` is looked for as `ann`. */
  owner_domain: textField(253).optional(),
  aladdin_hashlib: choiceField(["auto", "sha1", "sha256", "sha512"]).default("auto"),
  dry_run: switchField.default(false),
});
const importInput = seedImportFields.extend({
  onProgress: z.custom<SeedImportProgress>((given) => typeof given === "function").optional(),
});
type ImportInput = z.output<typeof importInput>;

export interface SeedImportReport {
  readonly format: string;
  readonly counts: Record<"added" | "updated" | "replaced" | "unchanged" | "skipped", number>;
  /** How many tokens have got the owner that the file names. */
  assigned: number;
  /** The first thousand of each. */
  readonly added: string[];
  readonly replaced: string[];
  readonly skipped: SkippedSeed[];
  readonly warnings: string[];
}

async function readSeedFile(
  call: OperationCall,
  input: ImportInput,
  realms: string[],
): Promise<{ seeds: CheckedSeed[]; report: SeedImportReport }> {
  const [{ detectSeedFormat }, gpg] = await Promise.all([
    import("../../import/formats.js"),
    import("../../import/gpg.js"),
  ]);
  const { psk, password, aladdin_hashlib: hash } = input;
  const withoutMac = input.without_mac || input.pskcValidateMAC === "no_check";
  const file = gpg.isGpgMessage(input.file)
    ? await gpg.decryptGpg(input.file, await loadGpgKey(call), password)
    : input.file;
  const format = detectSeedFormat(file, input.type);
  const counts = { added: 0, updated: 0, replaced: 0, unchanged: 0, skipped: 0 };
  const report: SeedImportReport = {
    format: format.name,
    counts,
    assigned: 0,
    added: [],
    replaced: [],
    skipped: [],
    warnings: [],
  };
  const seeds = await readSeeds(call, {
    format,
    file,
    secrets: { psk, password, withoutMac },
    warn: (warning) => report.warnings.push(warning),
    rules: await loadEnrollmentRules(call, { owner: null, realms }),
    hash: hash === "auto" ? undefined : hash,
    withOwners: !input.without_owners,
    skip: (skipped) => {
      if (++counts.skipped <= MAX_LISTED) report.skipped.push(skipped);
    },
    onRead: (count) => input.onProgress?.(count),
  });
  refuseTooManyOwners(seeds);
  return { seeds, report };
}

/** Fills in the report. Without `batch` it writes nothing. */
async function stageSeeds(
  call: OperationCall,
  seeds: CheckedSeed[],
  report: SeedImportReport,
  batch: string | undefined,
  ownerOptions: OwnerOptions,
  onProgress?: SeedImportProgress,
): Promise<Assignment[]> {
  const assignments: Assignment[] = [];
  const { database } = call.services;
  const total = seeds.length;
  while (seeds.length > 0) {
    const chunk = seeds.splice(0, SEEDS_PER_BATCH);
    const stored = await findTokensBySerials(
      database,
      chunk.map(({ serial }) => serial),
    );
    const writes: SqlQuery[] = [];
    for (const seed of chunk) {
      const change = await planSeedChange(call, seed, stored.get(seed.serial));
      if (
        ++report.counts[change.kind] <= MAX_LISTED &&
        (change.kind === "added" || change.kind === "replaced")
      )
        report[change.kind].push(seed.serial);
      const assignment =
        seed.owner && (await planAssignment(call, seed, stored.get(seed.serial), ownerOptions));
      if (assignment) assignments.push(assignment);
      if (batch !== undefined && "token" in change)
        writes.push(stageTokenQuery(batch, call.now + DAY, change.token), ...(change.counterQueries ?? []));
    }
    await (batch === undefined
      ? letOthersRun()
      : database.transaction((transaction) => transaction.run(writes)));
    onProgress?.(total - seeds.length, total);
  }
  report.assigned = assignments.length;
  if (assignments.some(({ hasPin }) => !hasPin))
    report.warnings.push(
      "the owners' tokens have no PIN, so unless a policy has otppin=userstore, the code alone logs in",
    );
  return assignments;
}

/** Gives the check of `max_token_per_realm`. */
async function prepareRealmQuotaCheck(
  call: OperationCall,
  added: number,
  realms: readonly string[],
): Promise<(transaction: Transaction) => Promise<void>> {
  const limits = new Map<string, number>();
  for (const realm of added > 0 ? realms : []) {
    const max = (await loadEnrollmentRules(call, { owner: null, realms: [realm] })).one(
      ENROLLMENT_ACTIONS.maxPerRealm,
    )?.value;
    if (max !== undefined) limits.set(realm, max);
  }
  return async (transaction) => {
    for (const [realm, max] of limits) {
      await lockQuota(transaction, { realm }, call.services.random, call.now);
      if ((await countOtherTokens(transaction, { realm }, "")) + added > max)
        throw new Fault("forbidden", "The number of tokens in this realm is limited!");
    }
  };
}

export const importSeeds = operation(
  { event: "token_load", right: TOKEN_RIGHTS.import },
  importInput,
  async (call, input): Promise<SeedImportReport> => {
    const { services, configuration, now } = call;
    const realms = [...new Set(input.tokenrealms.map((realm) => realm.toLowerCase()))];
    call.note({ realm: realms.join() });
    for (const target of realms.length > 0 ? realms.map((realm) => [realm]) : [[]]) call.authorize(target);
    for (const realm of realms) requireExisting(configuration.definitions.realm, "realm", realm);

    const { seeds, report } = await readSeedFile(call, input, realms);
    const batch = input.dry_run ? undefined : services.random(12).toString("hex");
    try {
      const ownerOptions = { realm: realms.length === 1 ? realms[0] : undefined, domain: input.owner_domain };
      const assignments = await stageSeeds(call, seeds, report, batch, ownerOptions, input.onProgress);
      const { added, updated, replaced } = report.counts;
      const summary = Object.entries(report.counts).map(([kind, count]) => `${count} ${kind}`);
      if (report.assigned > 0) summary.push(`${report.assigned} assigned`);
      call.note({
        // Looking up the owners has noted the last of them.
        login: undefined,
        resolver: undefined,
        account: undefined,
        realm: realms.join(),
        detail: [
          `${report.format}${batch ? "" : ", a dry run"}: ${summary.join(", ")}`,
          ...report.replaced,
        ].join("; "),
      });
      const checkQuotas = await prepareRealmQuotaCheck(call, added, realms);
      if (batch === undefined) await services.database.transaction(checkQuotas);
      else {
        await call.commit(async (transaction) => {
          await checkQuotas(transaction);
          await listStagedReplacements(transaction, batch);
          const changes = await transaction.run(
            applyStagedQueries(batch, newToken(configuration.settings, getTokenType("hotp"), "", now)),
          );
          if (changes[0] !== added || changes[1] !== updated + replaced) {
            throw new Fault("in_use", "a token of the file was changed by someone else meanwhile", {
              hint: "try again",
            });
          }
          await transaction.run(finishStagedQueries(batch, realms));
          await applyAssignments(transaction, assignments, now);
        });
      }
      return report;
    } finally {
      // Rows that cannot be deleted now expire by themselves.
      if (batch !== undefined) await dropStaged(services.database, batch).catch(() => undefined);
    }
  },
);
