// What an auditor asks about a period: who logged in where, who did so without a second factor, and who changed what.
import { z } from "#zod";
import { operation } from "../../access/operations/operation.js";
import { NO_SECOND_FACTOR } from "../accept-message.js";
import type { AuditRecord } from "../entry.js";
import { isLoginRow } from "../public-record.js";
import { readAuditBatches, type VerifiedAuditRecord } from "../search.js";
import { mayBePrunedSince } from "../statistics.js";

/** A row does not say how a login was proved, so this goes by the fixed texts that the API has for it. */
const ACCEPTED_BY: readonly (readonly [info: RegExp, how: string])[] = [
  [/^against userstore/, "the user store's password alone"],
  [/^against RADIUS server/, "another RADIUS server decided"],
  [/^user has no token/, "no password and no token (passOnNoToken)"],
  [/^user does not exist/, "an unknown user (passOnNoUser)"],
  [/AuthCache|reuse_window/, "a password that was cached at an earlier login"],
];

/** Rows that record reading, or mail that was sent. */
const NO_CHANGE = /^(GET|HEAD|NOTICE|ROLLOUT) |^EVENT .*>>(UserNotification|WebHook|Counter|Federation):/i;

export interface ReportLine {
  readonly section: "logins" | "without_second_factor" | "changes";
  readonly who: string;
  readonly where: string;
  readonly what: string;
  readonly count: number;
  readonly first: number;
  readonly last: number;
  /** Whether all of its rows verify. */
  readonly intact: boolean;
}

/** Undefined for a login with a second factor. */
function explainMissingFactor({ token_type: type, info }: AuditRecord): string | undefined {
  return (
    NO_SECOND_FACTOR.get(type) ??
    ACCEPTED_BY.find(([pattern]) => pattern.test(info))?.[1] ??
    (type === "" ? info || "no second factor is recorded" : undefined)
  );
}

const userOf = ({ login, realm }: AuditRecord): string => (login && realm ? `${login}@${realm}` : login);

function toLine(
  section: ReportLine["section"],
  row: VerifiedAuditRecord,
  who: string,
  what: string,
): ReportLine {
  const { time, sealed, continuous } = row;
  const where = row.client_name || row.client;
  return { section, who, where, what, count: 1, first: time, last: time, intact: sealed && continuous };
}

function addToGroup(groups: Map<string, ReportLine>, line: ReportLine): void {
  const key = [line.section, line.who, line.where, line.what].join("\0");
  const { count = 0, first = Infinity, last = -Infinity, intact = true } = groups.get(key) ?? {};
  groups.set(key, {
    ...line,
    count: count + 1,
    first: Math.min(first, line.first),
    last: Math.max(last, line.last),
    intact: intact && line.intact,
  });
}

/** It keeps a line for each user and place in memory, and no rows. */
async function summariseLogins(batches: AsyncIterable<VerifiedAuditRecord[]>): Promise<ReportLine[]> {
  const groups = new Map<string, ReportLine>();
  for await (const rows of batches) {
    for (const row of rows.filter(isLoginRow)) {
      const who = userOf(row) || row.administrator || row.serial;
      const how = explainMissingFactor(row);
      addToGroup(groups, toLine("logins", row, who, row.action));
      if (how !== undefined) addToGroup(groups, toLine("without_second_factor", row, who, how));
    }
  }
  return [...groups].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, line]) => line);
}

async function* listChanges(batches: AsyncIterable<VerifiedAuditRecord[]>): AsyncGenerator<ReportLine> {
  for await (const rows of batches) {
    for (const row of rows.filter((each) => !isLoginRow(each) && !NO_CHANGE.test(each.action))) {
      const about = [userOf(row), row.serial, row.detail].filter(Boolean).join(", ");
      const what = about === "" ? row.action : `${row.action}: ${about}`;
      yield toLine("changes", row, row.administrator || userOf(row), what);
    }
  }
}

export const readAuditReport = operation(
  z.object({ since: z.int(), until: z.int() }),
  async (call, period) => {
    call.requireLocal();
    const { database, audit } = call.services;
    const read = (text: { outcome?: string }) =>
      readAuditBatches(database, audit.publicKey, { ...period, success: true, text }, "asc");
    return {
      mayBePruned: await mayBePrunedSince(database.background, period.since),
      logins: await summariseLogins(read({})),
      changes: listChanges(read({ outcome: "" })),
    };
  },
);
