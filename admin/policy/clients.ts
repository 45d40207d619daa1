// Policies name RADIUS clients, which the engine does not know: they are in clients.conf.
import { servesRadius } from "../../daemon/config/radius.js";
import { Fault } from "../../engine/base/fault.js";
import { parseAddress } from "../../engine/base/network.js";
import { describeUnknownName } from "../../engine/base/suggest.js";
import { listClientNames } from "../../engine/policy/index.js";
import type { PolicyView } from "../../engine/policy/operations/policies.js";
import type { DeviceSettings } from "../../radius/clients/devices/settings.js";
import type { Operator } from "../operator.js";
import { loadClients } from "../radius/clients.js";

/** One warning for each client that the policies name and clients.conf lacks. */
export async function findUnknownClients(
  operator: Operator,
  policies: readonly PolicyView[],
): Promise<string[]> {
  const uses = policies.flatMap(({ name, client }) =>
    listClientNames(client).map((used) => ({ name, used })),
  );
  if (uses.length === 0) return [];
  try {
    const known = new Set((await loadClients(operator)).clients.all.map(({ name }) => name));
    return uses
      .filter(({ used }) => !known.has(used))
      .map(({ name, used }) => `policy ${name}: ${describeUnknownName("client", used, known)}`);
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    return [`the names of clients were not checked: ${error.message}`];
  }
}

/** The settings of each RADIUS client, by its name. If they cannot be read there are none, and a warning. */
export async function loadDeviceSettings(
  operator: Operator,
): Promise<{ devices: Map<string, DeviceSettings>; warnings: string[] }> {
  try {
    const clients = servesRadius(operator.config.radius) ? (await loadClients(operator)).clients.all : [];
    return { devices: new Map(clients.map(({ name, device }) => [name, device.settings])), warnings: [] };
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    return { devices: new Map(), warnings: [`require_group was not checked: ${error.message}`] };
  }
}

export interface RequestSource {
  readonly address: string | undefined;
  readonly clientName: string | undefined;
  readonly warnings: readonly string[];
}

/** A RADIUS request has both a name and an address, and a policy may match either. */
export async function resolveRequestSource(
  operator: Operator,
  nameOrAddress: string,
): Promise<RequestSource> {
  const { clients } = await loadClients(operator);
  if (parseAddress(nameOrAddress)) {
    const clientName = clients.find(nameOrAddress)?.name;
    const warnings = clientName ? [] : [`${nameOrAddress} is no RADIUS client, so this applies to HTTP only`];
    return { address: nameOrAddress, clientName, warnings };
  }
  const networks = clients.all.filter(({ name }) => name === nameOrAddress).flatMap((it) => it.networks);
  const [first, second] = networks;
  if (!first) {
    const known = clients.all.map(({ name }) => name);
    throw new Fault("not_found", describeUnknownName("client", nameOrAddress, known));
  }
  const address = first.base.toString();
  const isExact = first.isSingleHost && !second;
  const guess = `${nameOrAddress} has several addresses, and ${address} is assumed; name one to be exact`;
  return { address, clientName: nameOrAddress, warnings: isExact ? [] : [guess] };
}
