import type { Configuration } from "../configuration.js";
import { Fault, messageOf, Outage } from "../fault.js";
import { parseAddress } from "../network.js";
import type { Services } from "../services.js";
import { unknownName } from "../suggest.js";
import { unsealSettings } from "../users/resolver.js";
import { hostsResolver } from "./hosts.js";
import { ldapMachineResolver } from "./ldap.js";
import {
  foldedHostname,
  type Machine,
  type MachineQuery,
  type MachineResolverType,
  machineSettingPlace,
  type MachineSource,
} from "./machine.js";

export const MACHINE_RESOLVER_TYPES: readonly MachineResolverType[] = [hostsResolver, ldapMachineResolver];

export function machineResolverType(name: string): MachineResolverType {
  const type = MACHINE_RESOLVER_TYPES.find((each) => each.name === name.toLowerCase());
  if (type) return type;
  const known = MACHINE_RESOLVER_TYPES.map((each) => each.name);
  throw new Fault("invalid_input", unknownName("type of machine resolver", name, known));
}

/** A `Call` is one. */
export interface Ground {
  readonly services: Services;
  readonly configuration: Configuration;
}

export interface FoundMachine extends Machine {
  readonly resolver: string;
}

/** Machines are asked for rarely, so no connection is kept. */
export async function withSource<Answer>(
  services: Services,
  { name, type, settings }: { name: string; type: string; settings: Readonly<Record<string, string>> },
  question: (source: MachineSource) => Promise<Answer>,
): Promise<Answer> {
  const source = await machineResolverType(type).open(settings, { ...services, resolver: name });
  try {
    return await question(source);
  } catch (cause) {
    throw new Outage("directory", `machine resolver ${name}: ${messageOf(cause)}`, { cause });
  } finally {
    await source.close();
  }
}

const canonical = (address: string): string => parseAddress(address)?.toString() ?? address;

function fits(machine: Machine, { id, hostname, hostnamePart, address }: MachineQuery): boolean {
  const names = machine.hostnames.map(foldedHostname);
  if (id !== undefined) return machine.id === id;
  if (hostname !== undefined) return names.includes(foldedHostname(hostname));
  if (hostnamePart !== undefined) return names.some((name) => name.includes(hostnamePart.toLowerCase()));
  return address === undefined || machine.addresses.map(canonical).includes(canonical(address));
}

/** From all resolvers, or `only` one. If any cannot answer there is no answer, since it might have a namesake. */
export async function findMachines(
  { services, configuration }: Ground,
  query: MachineQuery,
  only?: string,
): Promise<FoundMachine[]> {
  const resolvers = configuration.definitions.machine_resolver;
  if (only !== undefined && !resolvers.has(only))
    throw new Fault("not_found", unknownName("machine resolver", only, [...resolvers.keys()]));
  const asked = [...resolvers.values()].filter(({ name }) => name === (only ?? name));
  const answers = asked.map(async (definition) => {
    const { name: resolver } = definition;
    const settings = await unsealSettings(services.keys, resolver, definition, machineSettingPlace);
    const all = await withSource(services, { ...definition, settings }, (source) => source.candidates(query));
    return all.filter((machine) => fits(machine, query)).map((machine) => ({ ...machine, resolver }));
  });
  return (await Promise.all(answers)).flat();
}

/** Two machines of one name are refused: the keys of one would open the other. */
export async function findMachine(ground: Ground, query: MachineQuery, only?: string): Promise<FoundMachine> {
  const [machine, other] = await findMachines(ground, query, only);
  const wanted = query.id ?? query.hostname ?? query.address ?? "";
  if (!machine) throw new Fault("not_found", `there is no machine '${wanted}'`);
  if (!other) return machine;
  const both = [machine, other].map(({ id, resolver }) => `${id} in ${resolver}`).join(" and ");
  throw new Fault("invalid_input", `more than one machine is '${wanted}': ${both}`, {
    hint: "name the resolver as well",
  });
}
