import { servesRadius } from "../../daemon/config/radius.js";
import { SETTINGS } from "../../engine/config/index.js";
import { listSettings } from "../../engine/config/operations/settings.js";
import { CHALLENGE_ACTIONS } from "../../engine/login/index.js";
import type { PolicyAction } from "../../engine/policy/index.js";
import { listPolicies } from "../../engine/policy/operations/policies.js";
import type { Operator } from "../operator.js";
import { loadClients } from "../radius/clients.js";
import { type Diagnostic, type DoctorCheck, warning } from "./diagnostic.js";

const { changePin, force, resync, header, footer } = CHALLENGE_ACTIONS;

async function listClientsWithoutPrompt(operator: Operator): Promise<string[]> {
  const clients = servesRadius(operator.config.radius) ? (await loadClients(operator)).clients.all : [];
  return clients.filter(({ device }) => !device.settings.challenge).map(({ name }) => name);
}

/** Actions that have no effect without something else, and those that need a prompt where a client has none. */
export const checkChallenges: DoctorCheck = async (operator) => {
  const policies = await operator.perform(listPolicies, { active: true, scope: "authentication" });
  const having = ({ name }: PolicyAction): typeof policies => policies.filter(({ action }) => name in action);
  const diagnostics: Diagnostic[] = [];

  const settings = await operator.perform(listSettings, {});
  const { key } = SETTINGS.autoResync;
  if (!settings.some((setting) => setting.key === key && setting.value === true)) {
    for (const { name } of having(resync))
      diagnostics.push(
        warning(
          `${resync.name} in the policy ${name} has no effect without ${key}`,
          `watchword config set ${key} true`,
        ),
      );
  }
  for (const { name } of having(header).length === 0 ? having(footer) : [])
    diagnostics.push(
      warning(`${footer.name} in the policy ${name} has no effect without a header`, `add ${header.name}`),
    );

  for (const action of [changePin, force]) {
    // A policy that lists its clients has been thought about.
    for (const { name } of having(action).filter(({ client }) => client.length === 0)) {
      const clients = await listClientsWithoutPrompt(operator);
      if (clients.length === 0) continue;
      diagnostics.push(
        warning(
          `${action.name} in the policy ${name} refuses logins at ${clients.join(", ")}, which cannot prompt`,
          `watchword policy set ${name} --client '*, ${clients.map((each) => `!${each}`).join(", ")}'`,
        ),
      );
    }
  }
  return diagnostics;
};
