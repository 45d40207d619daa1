import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { MACHINE_APPLICATIONS, servesAnyMachine } from "../../engine/machines/index.js";
import { attachToken, detachToken, listAttachments } from "../../engine/machines/operations/attachments.js";
import { fetchAuthItems } from "../../engine/machines/operations/items.js";
import { listMachines } from "../../engine/machines/operations/resolvers.js";
import { collectRepeated, parseAssignments } from "../flags.js";
import { operatorAction, uninterrupted } from "../invocation.js";
import { CommandFailed } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { counted, jsonLines, print } from "../terminal/output.js";
import { defineResolvers } from "./machine-resolver.js";

const APPLICATION = ["<application>", MACHINE_APPLICATIONS.map(({ name }) => name).join(", ")] as const;

interface MachineFlags {
  readonly resolver?: string;
  readonly id?: boolean;
}

const toMachineInput = (name: string | undefined, { id, resolver }: MachineFlags) =>
  id ? { machineid: name, resolver } : { hostname: name, resolver };

async function list(
  operator: Operator,
  any: string | undefined,
  flags: MachineFlags & JsonFlags,
): Promise<void> {
  await printList(await operator.perform(listMachines, { any, resolver: flags.resolver }), flags, {
    columns: {
      NAMES: (it) => it.hostnames,
      ADDRESSES: (it) => it.addresses,
      RESOLVER: (it) => it.resolver,
      ID: (it) => it.id,
    },
    none: "No machine was found.",
  });
}

async function attach(
  operator: Operator,
  serial: string,
  machine: string,
  application: string,
  flags: MachineFlags & { set?: string[] },
): Promise<void> {
  const options = Object.fromEntries(parseAssignments(flags.set));
  await operator.perform(attachToken, { serial, application, options, ...toMachineInput(machine, flags) });
  print(`Attached ${serial} to ${machine} for ${application}.`);
}

async function detach(
  operator: Operator,
  serial: string,
  machine: string,
  application: string,
  flags: MachineFlags & { only?: string },
): Promise<void> {
  const input = { serial, application, mtid: flags.only, ...toMachineInput(machine, flags) };
  const count = await operator.perform(detachToken, input);
  if (count === 0) throw new CommandFailed(`${serial} is not attached to ${machine} for ${application}`);
  print(`Removed ${counted(count, "attachment")}.`);
}

async function attachToService(
  operator: Operator,
  serial: string,
  service: string,
  flags: { account?: string },
): Promise<void> {
  const options = { service_id: service, user: flags.account ?? "" };
  await operator.perform(attachToken, { serial, application: "ssh", options });
  print(`Attached ${serial} to the service ${service}.`);
}

async function detachFromService(operator: Operator, serial: string, service: string): Promise<void> {
  const all = await operator.perform(listAttachments, { serial, application: "ssh" });
  const found = all.filter((each) => servesAnyMachine(each) && each.options.service_id === service);
  if (found.length === 0) throw new CommandFailed(`${serial} is not attached to the service ${service}`);
  for (const { id } of found) await operator.perform(detachToken, { serial, application: "ssh", mtid: id });
  print(`Removed ${counted(found.length, "attachment")}.`);
}

async function enableOffline(operator: Operator, serial: string, flags: { set?: string[] }): Promise<void> {
  const options = Object.fromEntries(parseAssignments(flags.set));
  await operator.perform(attachToken, { serial, application: "offline", options });
  print(`Each machine at which ${serial} logs in may now use it offline.`);
}

async function disableOffline(operator: Operator, serial: string): Promise<void> {
  const count = await operator.perform(detachToken, { serial, application: "offline" });
  if (count === 0) throw new CommandFailed(`${serial} is not enabled for offline use at any machine`);
  print(`A machine that holds ${serial} learns of this at its next refill.`);
}

async function attachments(
  operator: Operator,
  machine: string | undefined,
  flags: MachineFlags & JsonFlags & { serial?: string },
): Promise<void> {
  const views = await operator.perform(listAttachments, {
    serial: flags.serial,
    ...toMachineInput(machine, flags),
  });
  await printList(views, flags, {
    columns: {
      NUMBER: (it) => it.id,
      SERIAL: (it) => it.serial,
      MACHINE: (it) => (servesAnyMachine(it) ? "(any)" : (it.hostname ?? it.machine_id)),
      RESOLVER: (it) => it.resolver,
      APPLICATION: (it) => it.application,
      OPTIONS: (it) => Object.entries(it.options).map((pair) => pair.join("=")),
      OBSTACLE: (it) => it.obstacle,
    },
    none: "No token is attached.",
  });
}

function items(
  operator: Operator,
  hostname: string,
  application: string,
  flags: { resolver?: string; challenge?: string },
): Promise<void> {
  return uninterrupted(async () => {
    const found = await operator.perform(fetchAuthItems, { hostname, application, ...flags });
    print(...jsonLines(Object.values(found).flat()));
  });
}

export function define(machine: Command): void {
  const command = (usage: string, description: string): Command =>
    machine
      .command(usage)
      .description(description)
      .option("--resolver <name>", "ask only this machine resolver");
  const byId = ["--id", "the machine is given by its id, not by a name"] as const;

  defineResolvers(machine.command("resolver").description("connect hosts files and directories"));
  command("list [text]", "list machines, or those with this in a name, address or id")
    .addOption(jsonOption())
    .action(operatorAction(list));
  command("attach <serial> <machine>", "attach a token to a machine")
    .argument(...APPLICATION)
    .option(...byId)
    .option("--set <key=value>", "one of the application's options; may be repeated", collectRepeated)
    .action(operatorAction(attach));
  command("detach <serial> <machine>", "end that")
    .argument(...APPLICATION)
    .option(...byId)
    .option("--only <number>", "just this one of several attachments")
    .action(operatorAction(detach));
  const service = machine
    .command("service")
    .description("give an SSH key to all machines that ask for a service");
  service
    .command("attach <serial> <service>")
    .description("let the key open an account on those machines")
    .option("--account <name>", "the account (default: root)")
    .action(operatorAction(attachToService));
  service
    .command("detach <serial> <service>")
    .description("detach an SSH key from a service, for every account")
    .action(operatorAction(detachFromService));
  const offline = machine
    .command("offline")
    .description("let a token work offline, without naming a machine");
  offline
    .command("enable <serial>")
    .description("give its codes or its public key to each machine at which it logs in")
    .option("--set <key=value>", "count or rounds, for a hotp token; may be repeated", collectRepeated)
    .action(operatorAction(enableOffline));
  offline.command("disable <serial>").description("end that").action(operatorAction(disableOffline));
  command("attachments [machine]", "list which tokens are attached to which machines")
    .option(...byId)
    .option("--serial <serial>", "only those of this token")
    .addOption(jsonOption())
    .action(operatorAction(attachments));
  command("items <machine>", "print what a machine would fetch, as JSON; this uses up offline codes")
    .argument(...APPLICATION)
    .option("--challenge <hex>", "for luks (default: a random one)")
    .action(operatorAction(items));
}
