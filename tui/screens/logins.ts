import { isExpectedError } from "../../admin/expected.js";
import type { Operator } from "../../admin/operator.js";
import { adviseOnFailedLogin } from "../../admin/radius/login-advice.js";
import { askDaemon } from "../../daemon/control/client.js";
import { type AuditRecord, describeAuditRow, explainAccept } from "../../engine/audit/index.js";
import { recentLogins } from "../../engine/audit/operations/recent-logins.js";
import { DROP_CAUSES, type RecentDrop } from "../../radius/server/drops.js";
import { testLoginDialog } from "../dialogs/test-login.js";
import type { Screen, Session } from "../screen.js";
import { type Line, styledSpan, type Tone } from "../terminal/cells.js";
import { formatClock, formatTime } from "../text/format.js";
import { listScreen } from "../widgets/list-screen.js";
import { alertLine, formatError, sentence } from "../widgets/message.js";

const SHOWN_LOGINS = 200;
const TONES: Readonly<Record<string, Tone>> = { ACCEPT: "good", CHALLENGE: "plain", REJECT: "bad" };

/** A login, or a packet that got no answer. */
interface LoginRow {
  readonly key: string;
  readonly time: number;
  readonly user: string;
  readonly from: string;
  readonly hasFailed: boolean;
  readonly result: Line;
  readonly details: readonly Line[];
}

const formatSource = (name: string | undefined, address: string): string =>
  name ? `${name} (${address})` : address;

function fromLogin(row: AuditRecord): LoginRow {
  const { id, time, login, realm, serial, outcome, reason, client, client_name: name } = row;
  const lacksSecondFactor = explainAccept(row)?.lacksSecondFactor;
  const tone = lacksSecondFactor ? "warning" : (TONES[outcome] ?? "warning");
  const advice = adviseOnFailedLogin(row);
  const why = describeAuditRow(row);
  return {
    key: `login ${id}`,
    time,
    user: login,
    from: name || client,
    hasFailed: outcome === "REJECT" || outcome === "UNAVAILABLE",
    result: styledSpan(tone, lacksSecondFactor ? "accept, no 2FA" : reason || outcome.toLowerCase()),
    details: [
      styledSpan(tone, `${sentence(`${outcome.toLowerCase()} `).trim()}${why && `: ${why}`}`),
      `${login}${realm && `@${realm}`}${serial && ` with ${serial}`}`,
      `${formatTime(time)} from ${formatSource(name, client)}`,
      ...(["", client].includes(row.calling_station) ? [] : [`The user was at ${row.calling_station}`]),
      ...(advice === undefined ? [] : [sentence(advice)]),
    ],
  };
}

const fromDrop = ({ time, address, client, cause, detail }: RecentDrop): LoginRow => ({
  key: `drop ${time} ${address} ${cause}`,
  time,
  user: "(dropped)",
  from: client ?? address,
  hasFailed: true,
  result: styledSpan("warning", cause),
  details: [
    styledSpan("warning", `Dropped: ${DROP_CAUSES[cause]}`),
    ...(detail === undefined ? [] : [detail]),
    `${formatTime(time)} from ${formatSource(client, address)}`,
  ],
});

/** The drops show even without the database, whose absence may be their cause. */
async function loadAttempts(operator: Operator): Promise<{ attempts: LoginRow[]; notes: Line[] }> {
  const daemon = (await askDaemon(operator.config.dataFolder, "status"))?.result;
  const notes = daemon ? [] : [alertLine("bad", "The daemon is stopped.")];
  const rows = await operator.perform(recentLogins, { count: SHOWN_LOGINS }).catch((error: unknown) => {
    if (!isExpectedError(error)) throw error;
    notes.push(...formatError(error));
    return [];
  });
  const attempts = [...rows.map(fromLogin), ...(daemon?.recentDrops ?? []).toReversed().map(fromDrop)];
  return { attempts: attempts.sort((a, b) => b.time - a.time), notes };
}

export function loginsScreen(session: Session): Screen {
  let showsFailedOnly = false;
  return listScreen<LoginRow>(session, {
    commands: "watchword audit list --follow, watchword status --json",
    refreshSeconds: 1,
    follows: true,
    title: () => (showsFailedOnly ? "Live logins: failed only" : "Live logins"),
    async load() {
      const { attempts, notes } = await loadAttempts(session.operator);
      return { items: attempts.filter(({ hasFailed }) => hasFailed || !showsFailedOnly), notes };
    },
    getKey: (it) => it.key,
    columns: {
      TIME: (it) => formatClock(it.time),
      USER: (it) => it.user,
      FROM: (it) => it.from,
      RESULT: (it) => it.result,
    },
    empty: "Logins and dropped packets show here as they come.",
    details: (it) => it.details,
    actions: [
      session.action("t", "test a login", () => testLoginDialog(session)),
      session.action("f", "failed or all", () => Promise.resolve((showsFailedOnly = !showsFailedOnly))),
    ],
  });
}
