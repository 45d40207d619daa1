import { checkConfig, requireListener } from "../../daemon/config/check.js";
import { servesRadius } from "../../daemon/config/radius.js";
import type { Client } from "../../radius/clients/client.js";
import { NO_CLIENTS } from "../../radius/clients/watch.js";
import { compareNodes, describeNode, OVERWRITE_ADVICE } from "../nodes/clients.js";
import { loadClients } from "../radius/clients.js";
import { describeRotation, readRotation } from "../radius/rotation.js";
import { type Diagnostic, type DoctorCheck, failure, warning } from "./diagnostic.js";

/** RFC 2865 section 3. Whoever has seen one packet can try secrets at leisure. */
const MIN_SECRET_LENGTH = 16;
const MIN_DIFFERENT_CHARACTERS = 6;
const FROM_EXAMPLES = /^(testing123(-\d)?|secret|radius|password|changeme|cisco|fortinet)\d*$/i;

export const checkConfiguration: DoctorCheck = async ({ config }) => {
  requireListener(config);
  const { clients, warnings } = await checkConfig(config);
  const diagnostics = warnings.map((text) => warning(text, "edit that file, then run 'watchword reload'"));
  if (clients > 0 || !servesRadius(config.radius)) return diagnostics;
  return [failure(NO_CLIENTS, "watchword client add NAME --address ADDRESS"), ...diagnostics];
};

const finishRotation = (name: string): string => `watchword client rotate ${name} --finish`;

function diagnoseClient(
  { name, secret, previous, requireMessageAuthenticator }: Client,
  sharesSecretWith: string | undefined,
): Diagnostic[] {
  const text = secret.reveal();
  const renew = `watchword client rotate ${name}, and enter the new one on the device`;
  const diagnostics: Diagnostic[] = [];
  if (previous && FROM_EXAMPLES.test(previous.secret.reveal()))
    diagnostics.push(failure(`the previous secret of ${name} is a well-known one`, finishRotation(name)));
  if (FROM_EXAMPLES.test(text)) diagnostics.push(failure(`the secret of ${name} is a well-known one`, renew));
  else if (text.length < MIN_SECRET_LENGTH || new Set(text).size < MIN_DIFFERENT_CHARACTERS) {
    diagnostics.push(warning(`the secret of ${name} is short enough to be guessed`, renew));
  }
  if (sharesSecretWith !== undefined)
    diagnostics.push(warning(`${name} has the same secret as ${sharesSecretWith}`, renew));
  if (requireMessageAuthenticator === "no") {
    const remedy =
      "if the device sends Message-Authenticator, set require_message_authenticator = yes for it";
    diagnostics.push(warning(`${name} may send unsigned requests`, remedy));
  }
  return diagnostics;
}

/** A previous secret is a second key to the door, so it is named until it is gone. */
export const checkRotations: DoctorCheck = async (operator) => {
  if (!servesRadius(operator.config.radius)) return [];
  const diagnostics: Diagnostic[] = [];
  for (const client of (await loadClients(operator)).clients.all) {
    const rotation = await readRotation(operator, client);
    if (!rotation) continue;
    const state = describeRotation(rotation, (time) => new Date(time).toISOString());
    const first = rotation.canGoAt === undefined ? "enter the new secret on the device, and later run " : "";
    diagnostics.push(
      warning(`the previous secret of ${client.name} ${state}`, first + finishRotation(client.name)),
    );
  }
  return diagnostics;
};

export const checkNodeClients: DoctorCheck = async (operator) =>
  (await compareNodes(operator))
    .filter(({ state }) => state !== "same")
    .map((node) =>
      warning(
        `the node ${describeNode(node)} has other clients than this one: ${node.why}`,
        node.state === "differs"
          ? `run 'watchword client sync' on the node that was edited; if both were, ${OVERWRITE_ADVICE}`
          : "run 'watchword status' on that node",
      ),
    );

/** Over TLS the secret is a fixed word, and protects nothing. */
export function diagnoseClients(clients: readonly Client[]): Diagnostic[] {
  const firstClientBySecret = new Map<string, string>();
  return clients
    .filter(({ transport }) => transport === "udp")
    .flatMap((client) => {
      const sharesSecretWith = firstClientBySecret.get(client.secret.reveal());
      if (sharesSecretWith === undefined) firstClientBySecret.set(client.secret.reveal(), client.name);
      return diagnoseClient(client, sharesSecretWith);
    });
}

export const checkClients: DoctorCheck = async (operator) =>
  servesRadius(operator.config.radius) ? diagnoseClients((await loadClients(operator)).clients.all) : [];
