import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { checkResolvers, readStatus } from "../../admin/status/status.js";
import type { DaemonStatus } from "../../daemon/control/protocol.js";
import type { WorkersStatus } from "../../daemon/workers/status.js";
import { SECOND } from "../../engine/base/duration.js";
import { rolloutRecord } from "../../http/routes/rollout-record.js";
import { counted } from "../../tui/text/format.js";
import { loginTotals, statusLines } from "../../tui/text/status-lines.js";
import { operatorAction } from "../invocation.js";
import { CommandFailed } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printItem } from "../terminal/listing.js";
import { isoTime, isoTimeOrNull } from "../terminal/time.js";
import { blockedSourceJson, userLockJson } from "./lockout.js";

const workersJson = ({ wanted, serving, failures, problem, unusedBecause }: WorkersStatus) => ({
  wanted,
  serving,
  failures,
  problem: problem ?? unusedBecause ?? null,
});

const daemonJson = (daemon: DaemonStatus) => ({
  pid: daemon.pid,
  started: isoTime(daemon.startedAt),
  workers: daemon.workers ? workersJson(daemon.workers) : null,
  radius: daemon.radiusAddresses,
  accounting: daemon.accountingAddresses,
  radsec: daemon.radsecAddresses,
  radsec_connections: daemon.radsecConnections,
  eap_methods: daemon.eapMethods,
  http: daemon.httpUrl ?? null,
  phones: daemon.phones ? { listen: daemon.phones.listen, public_url: daemon.phones.publicUrl } : null,
  drops: daemon.drops.map(({ client = null, cause, count }) => ({ client, cause, count })),
  recent_drops: daemon.recentDrops.map(({ time, address, client = null, cause, detail = null }) => ({
    time: isoTime(time),
    address,
    client,
    cause,
    detail,
  })),
  learned_modes: daemon.learnedModes.map((modes) => ({
    client: modes.client,
    require_message_authenticator: modes.requireMessageAuthenticator ?? null,
    limit_proxy_state: modes.limitProxyState ?? null,
  })),
});

async function show(operator: Operator, flags: JsonFlags): Promise<void> {
  const [status, resolvers] = await Promise.all([readStatus(operator), checkResolvers(operator)]);
  const [daemon, backup] = [status.daemon.value, status.backup.value];
  const { https, phones = null, eap = null, radsec = null } = status.certificates;
  const feed = status.auditFeed.value;
  const minutes = status.logins.value ?? [];
  const lines = statusLines(status, resolvers);
  const problems = lines.filter(({ tone }) => tone === "bad").map(({ label, text }) => `${label}: ${text}`);
  const json = {
    problems,
    daemon: daemon ? daemonJson(daemon) : null,
    certificate: https === undefined ? null : { expires: isoTime(https), self_signed: status.isSelfSigned },
    phones_certificate_expires: isoTimeOrNull(phones),
    eap_certificate_expires: isoTimeOrNull(eap),
    radsec_certificate_expires: isoTimeOrNull(radsec),
    last_backup: backup ? { path: backup.path, created: isoTime(backup.created) } : null,
    audit_feed: feed
      ? {
          url: feed.url ?? null,
          problem: feed.problem ?? null,
          lag_rows: feed.lagRows,
          lag_seconds: feed.lagMs / SECOND,
        }
      : null,
    resolvers: resolvers.value ?? [],
    rollouts: status.rollouts.value?.map(rolloutRecord) ?? null,
    open_doors: status.openDoors.value?.map(({ problem }) => problem) ?? null,
    locked_users: status.lockedUsers.value?.map(userLockJson) ?? null,
    blocked_sources: status.blockedSources.value?.map(blockedSourceJson) ?? null,
    logins_per_minute: minutes.map((minute) => ({ ...minute, start: isoTime(minute.start) })),
  };
  const { accepted, failed } = loginTotals(minutes);
  const logins = `${accepted} accepted and ${failed} failed in the last ${counted(minutes.length, "minute")}`;
  await printItem(json, flags, [
    ...lines.map(({ label, text }) => [label, text] as const),
    ["Logins", minutes.length > 0 ? logins : undefined],
  ]);
  if (problems.length > 0) throw new CommandFailed(problems.join("; "));
}

export function define(status: Command): void {
  status
    .addOption(jsonOption())
    .addHelpText("after", "\nThe exit status is 1 if something keeps logins from working.")
    .action(operatorAction(show));
}
