import type { ImportRecord } from "../../engine/backup/index.js";
import type { ImportedToken, TokenImporter } from "../../engine/backup/operations/import-tokens.js";
import { getTokenType, isSecondFactorType } from "../../engine/tokens/index.js";
import { type OldToken, readOldTokens } from "./old-token.js";
import { faultMessage, type MigrationRun } from "./run.js";
import { digestTokenParts, findChangedParts, withoutState } from "./token-digest.js";
import type { TokenReader } from "./token-reader.js";
import { CONVERTERS } from "./token-types.js";
import { flagTokenlessUsers, type UnmigratedToken } from "./tokenless.js";

const KIND = "token";
/** So many tokens may be gone from privacyIDEA without that casting doubt on the database. */
const FEW = 10;

class TokenMigrator {
  readonly unmigrated: UnmigratedToken[] = [];

  constructor(
    private readonly run: MigrationRun,
    private readonly reader: TokenReader,
    private readonly tokens: TokenImporter,
    /** Each is taken out when its token is met, so those that are gone remain. */
    private readonly earlier: Map<string, ImportRecord>,
  ) {}

  async migratePage(page: readonly OldToken[]): Promise<void> {
    const here = await this.tokens.findExisting(page.map(({ serial }) => serial));
    // Side by side, so that a page costs a few round trips. All must have ended before a failure ends the transaction.
    const outcomes = await Promise.allSettled(
      page.map((old) => this.#migrateToken(old, here.has(old.serial))),
    );
    await this.run.importer.saveRecords(
      KIND,
      outcomes.flatMap((outcome) => {
        if (outcome.status === "rejected") throw outcome.reason;
        return outcome.value;
      }),
    );
  }

  #read(old: OldToken): ImportedToken | undefined {
    const { report } = this.run;
    const subject = `token ${old.serial}`;
    const convert = CONVERTERS.get(old.type);
    try {
      if (convert) return this.reader.read(old, convert);
      report.note(subject, `left out: Watchword has no tokens of the type ${old.type}`);
    } catch (error) {
      if (/^(|enrolled)$/.test(old.row.text("rollout_state")))
        report.decide("tokens:unreadable", subject, faultMessage(error), "they are left out");
      else report.note(subject, `left out: its enrollment was never finished, and ${faultMessage(error)}`);
    }
    return undefined;
  }

  /** Gives its new import record, if that has changed. */
  async #migrateToken(old: OldToken, isHere: boolean): Promise<ImportRecord[]> {
    const { report } = this.run;
    const { serial } = old;
    const before = this.earlier.get(serial);
    this.earlier.delete(serial);
    const token = this.#read(old);
    for (const owner of old.owners.slice(token ? 1 : 0)) {
      this.unmigrated.push({ serial, owner: this.reader.readOwner(owner, old.realms), realms: old.realms });
      if (token) report.note(`token ${serial}`, "only its first owner keeps it");
    }
    if (!token) return before ? this.#disableOutdated(before) : [];
    const { owner, realms } = token.ownership;
    if (owner && !isSecondFactorType(getTokenType(old.type)))
      this.unmigrated.push({ serial, owner, realms, isHere: true });

    const digest = digestTokenParts(this.run, old, token);
    const hasChanged = digest !== before?.digest;
    const changed = findChangedParts(before?.digest ?? "", digest);
    if (isHere && !before) await this.#flagSerialClash(token);
    if (isHere && hasChanged && (await this.tokens.merge(token, changed))) {
      report.count(KIND, "changed");
    } else if (changed.key) {
      await this.tokens.add(token);
      report.count(KIND, "added");
    } else {
      if (!isHere) report.note(`token ${serial}`, "deleted here since an earlier run, and not brought back");
      report.count(KIND, "unchanged");
    }
    return hasChanged ? [{ name: serial, digest, result: "" }] : [];
  }

  /** The same seed file may have been imported on both sides. Only a spare is taken over without asking. */
  async #flagSerialClash(token: ImportedToken): Promise<void> {
    if (!(await this.tokens.conflictsWithExisting(token))) return;
    const problem = "Watchword has a token with this serial that is disabled, or has another key or owner";
    this.run.report.decide("tokens:taken", `token ${token.serial}`, problem, "it is replaced");
  }

  /** For a token that came over earlier and now cannot. Our copy is out of date, perhaps for a good reason. */
  async #disableOutdated(before: ImportRecord): Promise<ImportRecord[]> {
    const { report } = this.run;
    const digest = withoutState(before.digest);
    if (digest === before.digest || !(await this.tokens.disable(before.name))) return [];
    report.note(
      `token ${before.name}`,
      "disabled here, since it has changed into something that cannot be imported",
    );
    report.count(KIND, "changed");
    return [{ ...before, digest }];
  }

  async removeGone(known: number): Promise<void> {
    const { report, importer } = this.run;
    const { size } = this.earlier;
    if (size > FEW && size > known / 2) {
      const problem = `${size} of the ${known} that came over are gone from privacyIDEA; is this the right database?`;
      report.decide("tokens:gone", "tokens", problem, "they are deleted here too");
    }
    for (const serial of this.earlier.keys()) {
      await this.tokens.delete(serial);
      await importer.deleteRecord(KIND, serial);
      report.count(KIND, "removed");
    }
  }
}

/** After the policies. */
export async function migrateTokens(
  run: MigrationRun,
  tokens: TokenImporter,
  reader: TokenReader,
): Promise<void> {
  const earlier = await run.importer.readRecords(KIND);
  const migrator = new TokenMigrator(run, reader, tokens, earlier);
  const [known, total] = [earlier.size, await run.source.database.count("token")];
  let done = 0;
  for await (const page of readOldTokens(run.source)) {
    await migrator.migratePage(page);
    run.show(`tokens: ${(done += page.length)} of ${total}`);
  }
  await migrator.removeGone(known);
  await flagTokenlessUsers(run, migrator.unmigrated);
}
