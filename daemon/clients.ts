// Edits of clients.conf, each with its audit row. They work while the database is down.
import { Fault, Outage } from "../engine/fault.js";
import { recordLocalChange } from "../engine/operations/audit.js";
import type { Secret } from "../engine/secret.js";
import * as file from "../radius/clients/edit.js";
import { type ClientsReading, readClients } from "../radius/clients/read.js";
import type { Operator } from "./operator.js";

type Warnings = readonly string[];

/** By way of the configuration, so that a mistyped folder is refused instead of getting a clients.conf. */
const fileOf = ({ config }: Operator): string => config.folder.clientsFile;

export const clientsOf = (operator: Operator): Promise<ClientsReading> => readClients(fileOf(operator));

async function record(operator: Operator, detail: string): Promise<Warnings> {
  try {
    await operator.perform(recordLocalChange, { detail });
    return [];
  } catch (error) {
    if (!(error instanceof Fault || error instanceof Outage)) throw error;
    return [`the change is made, but is not in the audit log: ${error.message}`];
  }
}

export async function addClient(operator: Operator, client: file.NewClient): Promise<Warnings> {
  await file.addClient(fileOf(operator), client);
  return record(operator, `added client ${client.name} at ${client.addresses.join(", ")}`);
}

export async function setClientSecret(operator: Operator, name: string, secret: Secret): Promise<Warnings> {
  await file.setClientSecret(fileOf(operator), name, secret);
  return record(operator, `changed the secret of client ${name}`);
}

export async function removeClient(operator: Operator, name: string): Promise<Warnings> {
  await file.removeClient(fileOf(operator), name);
  return record(operator, `removed client ${name}`);
}
