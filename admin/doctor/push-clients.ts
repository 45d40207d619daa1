// RADIUS clients at which logins wait for a phone, or at which the password is checked elsewhere.
import { askDaemon } from "../../daemon/control/client.js";
import { servesRadius } from "../../daemon/config/radius.js";
import { findClientsWithOneStation } from "../../engine/login/operations/stations.js";
import { listRadiusServers } from "../../engine/remote/operations/radius-servers.js";
import type { Client } from "../../radius/clients/client.js";
import type { EarlyTimeout } from "../../radius/server/device-timeouts.js";
import type { Operator } from "../operator.js";
import { loadClients } from "../radius/clients.js";
import { describeExcess, findPushTimeout } from "../radius/push-timeout.js";
import { type Diagnostic, type DoctorCheck, failure, warning } from "./diagnostic.js";

/** A request without a password shows knowledge of the shared secret only by its Message-Authenticator. */
function diagnoseUnsigned({ name, device, transport, requireMessageAuthenticator }: Client): Diagnostic[] {
  if (!device.settings.second_factor_only || transport === "tls" || requireMessageAuthenticator === "yes")
    return [];
  return [
    failure(
      `${name} needs no password and may send unsigned requests, so whoever can use its address can send pushes to every user's phone`,
      `make the device send Message-Authenticator, then run 'watchword client set ${name} --set require_message_authenticator=yes'`,
    ),
  ];
}

function diagnoseFirstFactorServer(
  { name, device }: Client,
  servers: readonly { readonly name: string; readonly requireMessageAuthenticator: boolean }[],
): Diagnostic[] {
  const wanted = device.settings.first_factor_server;
  if (wanted === undefined) return [];
  const server = servers.find((each) => each.name === wanted);
  if (!server) {
    const problem = `${name} has the first_factor_server ${wanted}, which is not defined, so its logins get no answer`;
    return [failure(problem, `watchword radius server add ${wanted} --server HOST`)];
  }
  if (server.requireMessageAuthenticator) return [];
  return [
    warning(
      `the RADIUS server ${wanted} checks the passwords of ${name}, and its replies may be unsigned, so they can be forged`,
      `if it sends Message-Authenticator, run 'watchword radius server add ${wanted} --server HOST --replace'`,
    ),
  ];
}

function diagnoseStation({ name, device }: Client, withOneStation: readonly string[]): Diagnostic[] {
  if (!withOneStation.includes(name) || device.settings.calling_station.includes("none")) return [];
  return [
    warning(
      `${name} sends the same calling station for all users, so an attacker's login looks like the owner's and can take the approval of a push`,
      `make the device send each user's address, or run 'watchword client set ${name} --set calling_station=none'`,
    ),
  ];
}

async function diagnoseTimeout(
  operator: Operator,
  client: Client,
  seen: readonly EarlyTimeout[],
): Promise<Diagnostic[]> {
  const { name, device } = client;
  const early = seen.find((it) => it.client === name);
  if (!early && device.profile.maxTimeoutSeconds === undefined) return [];
  const needed = await findPushTimeout(operator, client);
  const excess = describeExcess(client, needed);
  if (excess) return [warning(excess.problem, excess.remedy)];
  if (!early) return [];
  const { timeouts, waits, seconds } = early;
  return [
    warning(
      `${name} seems to give up after ${seconds} s or less, while the push still waits for the user: it did so in ${timeouts} of its last ${waits} logins by push`,
      `set the device's timeout to ${needed.seconds} s; 'watchword client guide ${name}' shows where`,
    ),
  ];
}

export const checkPushClients: DoctorCheck = async (operator) => {
  if (!servesRadius(operator.config.radius)) return [];
  const clients = (await loadClients(operator)).clients.all;
  const seen = (await askDaemon(operator.config.dataFolder, "status"))?.result.earlyTimeouts ?? [];
  const asksServers = clients.some(({ device }) => device.settings.first_factor_server !== undefined);
  const servers = asksServers ? await operator.perform(listRadiusServers, {}) : [];
  const withOneStation = await operator.perform(findClientsWithOneStation, {});
  const diagnostics: Diagnostic[] = [];
  for (const client of clients) {
    diagnostics.push(
      ...diagnoseUnsigned(client),
      ...diagnoseStation(client, withOneStation),
      ...diagnoseFirstFactorServer(client, servers),
      ...(await diagnoseTimeout(operator, client, seen)),
    );
  }
  return diagnostics;
};
