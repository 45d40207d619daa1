import { AUTHENTICATION } from "../../engine/policy/catalogue.js";
import type { Query } from "../../engine/store/database.js";
import type { Definitions } from "../../engine/store/definitions.js";
import { statement } from "../../engine/store/sql.js";
import {
  deleteToken,
  insertToken,
  lockToken,
  type Owner,
  tokensOfPerson,
} from "../../engine/store/tokens.js";
import { entriesOf, type Entry, forgetting, recording } from "./ledger.js";
import { type OldToken, oldTokens } from "./old-token.js";
import { refusalOf, type Run } from "./run.js";
import { changesBetween, digestOf, hasSameKey, mergeToken } from "./token-merge.js";
import type { TokenParts, TokenReader } from "./token-reader.js";
import { CONVERTERS } from "./token-types.js";

const KIND = "token";
/** What opens a door for a user who has no token. */
const FOR_THE_TOKENLESS = [AUTHENTICATION.passthru.name, AUTHENTICATION.passOnNoToken.name, "autoassignment"];
const FEW = 10;

class TokenMove {
  /** Who had a token that has not come over. */
  readonly bereft: { serial: string; owner: Owner }[] = [];

  constructor(
    private readonly run: Run,
    private readonly reader: TokenReader,
    /** Each is taken out when its token is met, so those that are gone remain. */
    readonly earlier: Map<string, Entry>,
  ) {}

  async bringPage(page: readonly OldToken[]): Promise<void> {
    const { transaction } = this.run.batch;
    const places = page.map(() => "?").join();
    const existing = statement<{ serial: string }>(
      `select serial from token where serial in (${places})`,
      ...page.map(({ serial }) => serial),
    );
    const here = new Set((await transaction.all(existing)).map(({ serial }) => serial));
    // Side by side, so that a page costs a few round trips. All must have ended before a failure ends the transaction.
    const outcomes = await Promise.allSettled(page.map((old) => this.#bring(old, here.has(old.serial))));
    await transaction.run(
      outcomes.flatMap((outcome) => {
        if (outcome.status === "rejected") throw outcome.reason;
        return outcome.value;
      }),
    );
  }

  #read(old: OldToken): TokenParts | undefined {
    const { report } = this.run;
    const subject = `token ${old.serial}`;
    const convert = CONVERTERS.get(old.type);
    try {
      if (convert) return this.reader.read(old, convert);
      report.note(subject, `left out: Watchword has no tokens of the type ${old.type}`);
    } catch (error) {
      if (/^(|enrolled)$/.test(old.row.text("rollout_state")))
        report.decide("tokens:unreadable", subject, refusalOf(error), "they are left out");
      else report.note(subject, `left out: its enrollment was never finished, and ${refusalOf(error)}`);
    }
    return undefined;
  }

  /** Gives what the ledger is to say. */
  async #bring(old: OldToken, isHere: boolean): Promise<Query[]> {
    const { report, batch } = this.run;
    const { serial } = old;
    const before = this.earlier.get(serial);
    this.earlier.delete(serial);
    const parts = this.#read(old);
    for (const owner of old.owners.slice(parts ? 1 : 0)) {
      this.bereft.push({ serial, owner: this.reader.ownerOf(owner, old.realms) });
      if (parts) report.note(`token ${serial}`, "only its first owner keeps it");
    }
    if (!parts) return [];

    const digest = digestOf(this.run, old, parts);
    const changes = changesBetween(before?.digest ?? "", digest);
    const ours = isHere && digest !== before?.digest ? await lockToken(batch.transaction, serial) : undefined;
    if (ours) {
      if (!before && !(await hasSameKey(this.run, ours, parts))) {
        report.decide(
          "tokens:taken",
          `token ${serial}`,
          "Watchword has another token with this serial",
          "it is replaced",
        );
      }
      await mergeToken(this.run, ours, parts, changes);
    } else if (changes.key) {
      const sealedKey = parts.key ? await batch.services.tokenSecrets.sealKey(serial, parts.key) : "";
      const added = await insertToken(batch.transaction, {
        ...parts.details,
        ...parts.use,
        sealedKey,
        pinHash: await parts.pin(),
      });
      if (added && parts.records) await batch.transaction.run(parts.records(added.id));
    } else if (!isHere) {
      report.note(`token ${serial}`, "deleted here since an earlier run, and not brought back");
    }
    report.count(KIND, ours ? "changed" : changes.key ? "added" : "unchanged");
    return digest === before?.digest ? [] : [recording(KIND, { name: serial, digest, result: "" })];
  }
}

async function removeGone(
  { batch: { transaction }, report }: Run,
  serials: readonly string[],
  known: number,
): Promise<void> {
  if (serials.length > FEW && serials.length > known / 2) {
    const problem = `${serials.length} of the ${known} that came over are gone from privacyIDEA; is this the right database?`;
    report.decide("tokens:gone", "tokens", problem, "they are deleted here too");
  }
  for (const serial of serials) {
    const token = await lockToken(transaction, serial);
    if (token) await deleteToken(transaction, token);
    await transaction.run([forgetting(KIND, serial)]);
    report.count(KIND, "removed");
  }
}

/** Losing one's only token must not mean getting in without one. */
async function askAboutTokenless(
  { batch, report }: Run,
  { policy }: Definitions,
  bereft: TokenMove["bereft"],
): Promise<void> {
  const opening = [...policy.values()].filter(
    ({ active, action }) => active && FOR_THE_TOKENLESS.some((name) => name in action),
  );
  if (opening.length === 0) return;
  const problem = `its owner has no other, and so may log in without one under ${opening.map(({ name }) => name).join(", ")}`;
  for (const { serial, owner } of bereft) {
    const others = await tokensOfPerson(batch.transaction, owner);
    if (others.some(({ realms }) => realms.includes(owner.realm))) continue;
    report.decide("tokens:tokenless", `token ${serial}`, problem, "those policies apply to these users");
  }
}

/** After the policies. */
export async function bringTokens(run: Run, reader: TokenReader): Promise<void> {
  const move = new TokenMove(run, reader, await entriesOf(run.batch.transaction, KIND));
  const [known, total] = [move.earlier.size, await run.source.database.count("token")];
  let done = 0;
  for await (const page of oldTokens(run.source)) {
    await move.bringPage(page);
    run.show(`tokens: ${(done += page.length)} of ${total}`);
  }
  await removeGone(run, [...move.earlier.keys()], known);
  await askAboutTokenless(run, await run.batch.definitions(), move.bereft);
}
