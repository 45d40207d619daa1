// What a change of the RADIUS clients would break or open.
import type { Client } from "../../../radius/clients/client.js";
import { diagnoseClients } from "../../doctor/clients.js";

/** `old` is undefined for a new client. */
function warnOfOpenings(client: Client, old: Client | undefined): string[] {
  const [before, after] = [old?.device.settings, client.device.settings];
  const lifted = (["require_group", "realm"] as const)
    .filter((key) => before?.[key] !== undefined && String(before[key]) !== String(after[key]))
    .map((key) =>
      after[key] === undefined ? `no longer has the limit ${key}` : `lets other people in, by its ${key}`,
    );
  const withoutPassword = (["code_only", "second_factor_only"] as const)
    .filter((key) => after[key] && !before?.[key])
    .map((key) => `has ${key}, so it must check passwords itself`);
  return [...lifted, ...withoutPassword];
}

function warnOfOutage(old: Client, client: Client | undefined): string[] {
  if (!client) return ["is removed, so its logins get no answer"];
  const secrets = [client.secret.reveal(), client.previous?.secret.reveal()];
  const lost = old.networks.map(String).filter((network) => !client.networks.map(String).includes(network));
  return [
    ...(secrets.includes(old.secret.reveal())
      ? []
      : ["has another secret, so its logins fail until the device has it too; previous_secret avoids that"]),
    ...(old.previous && !secrets.includes(old.previous.secret.reveal())
      ? ["loses its previous_secret, so a device that still uses that fails"]
      : []),
    ...(lost.length > 0 ? [`no longer has the address ${lost.join(", ")}`] : []),
  ];
}

export function warnOfClients(before: readonly Client[], after: readonly Client[]): string[] {
  const byName = (clients: readonly Client[]) => new Map(clients.map((client) => [client.name, client]));
  const [old, next] = [byName(before), byName(after)];
  const about = ({ name }: Client, warnings: string[]): string[] =>
    warnings.map((text) => `the client ${name} ${text}`);
  const known = new Set(diagnoseClients(before).map(({ problem }) => problem));
  return [
    ...before.flatMap((client) => about(client, warnOfOutage(client, next.get(client.name)))),
    ...after.flatMap((client) => about(client, warnOfOpenings(client, old.get(client.name)))),
    ...diagnoseClients(after).flatMap(({ problem }) => (known.has(problem) ? [] : problem)),
  ];
}
