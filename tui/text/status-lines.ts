// The status in words, for `watchword status` and for its screen.
import { HARDEN_COMMAND } from "../../admin/baseline.js";
import { isLoopbackOnly } from "../../admin/radius/listeners.js";
import type { ProbeResult, ResolverHealth, Status } from "../../admin/status/status.js";
import type { DaemonStatus } from "../../daemon/control/protocol.js";
import { awaitingReload, listExpiries } from "../../daemon/metrics/certificates.js";
import type { LoginMinute } from "../../engine/audit/operations/recent-logins.js";
import { DAY } from "../../engine/base/duration.js";
import { NO_CLIENTS } from "../../radius/clients/watch.js";
import { ROUTINE_CAUSES } from "../../radius/server/drops.js";
import { counted, formatDate, formatDuration, formatMinute } from "./format.js";
import { describeDaemon } from "./keys.js";
import { describeProgress } from "./rollout.js";
import { describeBlock, describeLock, formatLockedUser, formatLockEnd } from "./lockouts.js";

const SHOWN_LOCKS = 3;
const CERTIFICATE_NOTICE = 30 * DAY;
const CERTIFICATE_USES = { phones: "for phones, ", eap: "for EAP, ", radsec: "for RadSec, " };

export interface StatusLine {
  readonly label: string;
  readonly text: string;
  /** `bad` where logins fail or nothing can be said, `warning` where something wants doing. */
  readonly tone?: "good" | "warning" | "bad";
}

type StatusText = Omit<StatusLine, "label">;

const probeLines = <Value>(
  label: string,
  found: ProbeResult<Value>,
  format: (value: Value) => StatusLine[],
): StatusLine[] =>
  found.problem === undefined ? format(found.value) : [{ label, text: found.problem, tone: "bad" }];

function radiusText({ radiusAddresses, radsecAddresses }: DaemonStatus): StatusText {
  if (radiusAddresses.length === 0)
    return { text: "off", tone: radsecAddresses.length > 0 ? undefined : "warning" };
  const text = radiusAddresses.join(", ");
  return isLoopbackOnly(radiusAddresses) ? { text: `${text} (this host only)`, tone: "warning" } : { text };
}

/** What is off gets no line. */
function furtherRadiusLines(daemon: DaemonStatus): StatusLine[] {
  const { accountingAddresses, radsecAddresses, radsecConnections, eapMethods } = daemon;
  const radsec = radsecAddresses.join(", ");
  return [
    { label: "Accounting", text: accountingAddresses.join(", ") },
    { label: "RadSec", text: radsec && `${radsec} (${counted(radsecConnections, "connection")})` },
    { label: "EAP", text: eapMethods.join(", ") },
  ].filter(({ text }) => text !== "");
}

/** One worker gets no line, since that is the main thread. */
function workerLines({ workers }: DaemonStatus): StatusLine[] {
  if (!workers || workers.wanted === 1) return [];
  const { wanted, serving, failures, problem, unusedBecause } = workers;
  const parts = [
    `${serving} of ${wanted} in use`,
    problem ?? unusedBecause,
    failures > 0 ? `${counted(failures, "failure")} since the start` : undefined,
  ];
  const tone = problem !== undefined || failures > 0 ? "warning" : undefined;
  return [{ label: "Workers", text: parts.filter(Boolean).join("; "), tone }];
}

function daemonLines(daemon: DaemonStatus | undefined, now: number): StatusLine[] {
  if (!daemon) return [{ label: "Daemon", text: "stopped, so nobody can log in", tone: "bad" }];
  const { pid, startedAt, httpUrl, phones, databaseProblem, clientsProblem } = daemon;
  const lines: StatusLine[] = [
    { label: "Daemon", text: `running for ${formatDuration(now - startedAt)}, process ${pid}`, tone: "good" },
    ...workerLines(daemon),
    { label: "RADIUS", ...radiusText(daemon) },
    ...furtherRadiusLines(daemon),
    { label: "HTTP", text: httpUrl ?? "off" },
  ];
  if (phones) lines.push({ label: "Phones", text: `${phones.listen}, reached as ${phones.publicUrl ?? ""}` });
  if (databaseProblem !== undefined) {
    lines.push({ label: "Database", text: `no login can be stored: ${databaseProblem}`, tone: "bad" });
  }
  if (!daemon.keys.isReady) lines.push({ label: "Keys", text: describeDaemon(daemon.keys), tone: "bad" });
  if (clientsProblem !== undefined) lines.push({ label: "Clients", text: clientsProblem, tone: "bad" });
  else if (daemon.clients === 0) lines.push({ label: "Clients", text: NO_CLIENTS, tone: "bad" });
  return lines;
}

function expiryText(expires: number, now: number): StatusText {
  if (expires < now) return { text: `expired on ${formatDate(expires)}`, tone: "bad" };
  const text = `until ${formatDate(expires)} (${formatDuration(expires - now)})`;
  return expires - now < CERTIFICATE_NOTICE ? { text, tone: "warning" } : { text };
}

function certificateLines({ time, certificates, certificateFiles, isSelfSigned }: Status): StatusLine[] {
  const replaced = awaitingReload(certificates, certificateFiles.value ?? {});
  const uses = { ...CERTIFICATE_USES, https: isSelfSigned ? "self-signed, " : "" };
  const lines = listExpiries(certificates).map(([service, expires]): StatusLine => {
    const { text, tone } = expiryText(expires, time);
    const line = { label: "Certificate", text: uses[service] + text, tone };
    if (!replaced.includes(service)) return line;
    return {
      ...line,
      text: `${line.text}; its file holds another, which needs a reload`,
      tone: tone ?? "warning",
    };
  });
  return [...lines, ...probeLines("Certificate", certificateFiles, () => [])];
}

function trafficLines(daemon: DaemonStatus | undefined): StatusLine[] {
  const drops = (daemon?.drops ?? []).toSorted((a, b) => b.count - a.count);
  return [
    ...drops.map(({ client, cause, count }): StatusLine => {
      const from = client === undefined ? "" : ` from ${client}`;
      const tone = ROUTINE_CAUSES.includes(cause) ? undefined : "warning";
      return { label: "Dropped", text: `${counted(count, "packet")}${from}: ${cause}`, tone };
    }),
    ...(daemon?.learnedModes ?? []).map(({ client, requireMessageAuthenticator, limitProxyState }) => {
      const modes = Object.entries({
        require_message_authenticator: requireMessageAuthenticator,
        limit_proxy_state: limitProxyState,
      }).flatMap(([name, mode]) => (mode ? [`${name} = ${mode}`] : []));
      return { label: "Learned", text: `${client}: ${modes.join(", ")}` };
    }),
  ];
}

function resolverLines(resolvers: readonly ResolverHealth[]): StatusLine[] {
  if (resolvers.length === 0) return [{ label: "Resolver", text: "none yet", tone: "warning" }];
  return resolvers.map(({ name, works, description }) => ({
    label: "Resolver",
    text: `${name}${works ? "" : " fails"}: ${description}`,
    tone: works ? undefined : "bad",
  }));
}

/** If the database cannot be read, its own line says so. */
function baselineLines({ value: doors = [] }: Status["openDoors"]): StatusLine[] {
  if (doors.length === 0) return [];
  return [
    ...doors.map(({ problem }): StatusLine => ({ label: "Risk", text: problem, tone: "warning" })),
    { label: "Baseline", text: `to fix ${doors.length === 1 ? "it" : "them"}, run '${HARDEN_COMMAND}'` },
  ];
}

function firstFewLines(label: string, texts: readonly string[]): StatusLine[] {
  const more = texts.length - SHOWN_LOCKS;
  const shown = [
    ...texts.slice(0, SHOWN_LOCKS),
    ...(more > 0 ? [`and ${more} more: 'watchword lockout list'`] : []),
  ];
  return shown.map((text) => ({ label, text, tone: "warning" }));
}

function lockoutLines({ lockedUsers, blockedSources }: Status): StatusLine[] {
  const users = (lockedUsers.value ?? []).map(
    (lock) => `${formatLockedUser(lock)}, until ${formatLockEnd(lock.until)}: ${describeLock(lock)}`,
  );
  const sources = (blockedSources.value ?? []).map(
    (block) => `${block.source}, until ${formatLockEnd(block.until)}: ${describeBlock(block)}`,
  );
  return [...firstFewLines("Locked", users), ...firstFewLines("Blocked", sources)];
}

/** If the database is down, another line says so. */
function rolloutLines({ rollouts }: Status): StatusLine[] {
  return (rollouts.value ?? []).map(({ name, state, progress, mailProblem }) => {
    const text = `${name}${state === "running" ? "" : ` (${state})`}: ${describeProgress(progress)}`;
    if (mailProblem !== undefined)
      return { label: "Roll-out", text: `${text}; no mail goes out: ${mailProblem}`, tone: "warning" };
    return {
      label: "Roll-out",
      text,
      tone: progress.overdue + progress.unreachable > 0 ? "warning" : undefined,
    };
  });
}

/** If the database is down, another line says so. */
function auditFeedLines({ auditFeed: { value: feed } }: Status): StatusLine[] {
  if (!feed) return [];
  const { url = "on another node", problem, isBehind, lagRows, lagMs } = feed;
  const lag = lagRows === 0 ? "up to date" : `${counted(lagRows, "row")} and ${formatDuration(lagMs)} behind`;
  const text = `${url}, ${lag}${problem === undefined ? "" : `: ${problem}`}`;
  return [{ label: "Audit feed", text, tone: isBehind || problem !== undefined ? "warning" : undefined }];
}

/** `resolvers` is undefined while they are being tried. */
export function statusLines(
  status: Status,
  resolvers: ProbeResult<ResolverHealth[]> | undefined,
): StatusLine[] {
  const { time, daemon, configuration, backup, logins } = status;
  return [
    ...probeLines("Daemon", daemon, (found) => daemonLines(found, time)),
    ...probeLines("Configuration", configuration, () => []),
    ...certificateLines(status),
    ...probeLines("Last backup", backup, (found) => [
      found
        ? {
            label: "Last backup",
            text: `${formatMinute(found.created)} (${formatDuration(time - found.created)} ago)`,
          }
        : { label: "Last backup", text: "none yet", tone: "warning" },
    ]),
    ...probeLines("Database", logins, () => {
      return resolvers
        ? probeLines("Resolver", resolvers, resolverLines)
        : [{ label: "Resolver", text: "testing..." }];
    }),
    ...auditFeedLines(status),
    ...rolloutLines(status),
    ...trafficLines(daemon.value),
    ...lockoutLines(status),
    ...baselineLines(status.openDoors),
  ];
}

export function loginTotals(minutes: readonly LoginMinute[]): { accepted: number; failed: number } {
  const sum = (kind: "accepted" | "failed"): number => minutes.reduce((total, it) => total + it[kind], 0);
  return { accepted: sum("accepted"), failed: sum("failed") };
}
