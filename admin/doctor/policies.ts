import { servesRadius } from "../../daemon/config/radius.js";
import { describeOversize } from "../../engine/base/pattern.js";
import { POLICY_ACTIONS } from "../../engine/catalogue.js";
import { EVENT_CONDITIONS } from "../../engine/events/index.js";
import { listEventHandlers } from "../../engine/events/operations/event-handlers.js";
import { isPatternItem, listPatterns } from "../../engine/policy/index.js";
import { listPolicies } from "../../engine/policy/operations/policies.js";
import { reviewPolicies } from "../../engine/policy/operations/review-policies.js";
import { listRealms } from "../../engine/users/operations/realms.js";
import { findUsers } from "../../engine/users/operations/search-users.js";
import type { Client } from "../../radius/clients/client.js";
import { isExpectedError } from "../expected.js";
import type { Operator } from "../operator.js";
import { checkRadiusConditions } from "../policy/attributes.js";
import { loadClients } from "../radius/clients.js";
import { type Diagnostic, type DoctorCheck, failure, warning } from "./diagnostic.js";

/** What cannot be read is left out, with a warning, so that the rest is still checked. */
async function readOrWarn<Item>(
  what: string,
  read: Promise<readonly Item[]>,
  diagnostics: Diagnostic[],
): Promise<readonly Item[]> {
  try {
    return await read;
  } catch (error) {
    if (!isExpectedError(error)) throw error;
    diagnostics.push(
      warning(`${what} were left out of this check: ${error.message}`, "fix that, and run this again"),
    );
    return [];
  }
}

const loadServedClients = async (operator: Operator): Promise<readonly Client[]> =>
  servesRadius(operator.config.radius) ? (await loadClients(operator)).clients.all : [];

export const checkPolicies: DoctorCheck = async (operator) => {
  const diagnostics: Diagnostic[] = [];
  const policies = await operator.perform(listPolicies, { active: true });
  const logins: string[] = [];
  if (policies.filter(({ user }) => user.some(isPatternItem)).length > 1) {
    for (const { name: realm } of await operator.perform(listRealms, {})) {
      const listing = findUsers(operator, { realm }).then(({ users }) => users);
      for (const { login } of await readOrWarn(`the users of ${realm}`, listing, diagnostics))
        logins.push(login);
    }
  }
  const needsClients = policies.some(({ client }) => client.length > 0);
  const clients = (
    needsClients ? await readOrWarn("the RADIUS clients", loadServedClients(operator), diagnostics) : []
  ).flatMap(({ name, networks }) => networks.map(({ base }) => ({ name, address: base })));
  const { conflicts, lostRights, conditionWarnings, ownAttributes, excess } = await operator.perform(
    reviewPolicies,
    {
      logins,
      clients,
    },
  );
  return [
    ...conflicts.found.map((text) => failure(text, "give one of them another priority, or narrow its lists")),
    ...(conflicts.isComplete
      ? []
      : [warning("there may be more conflicts", "fix these, and run this again")]),
    ...lostRights.map((text) =>
      warning(text, "grant it in a policy of the scope admin that names no realm, resolver or user"),
    ),
    ...[...conditionWarnings, ...checkRadiusConditions(operator, policies)].map((text) =>
      warning(text, "'watchword policy explain USER' shows the result"),
    ),
    ...ownAttributes.map((text) =>
      warning(
        text,
        "in set_custom_user_attributes and delete_custom_user_attributes, name only keys that decide nothing",
      ),
    ),
    ...(excess === undefined
      ? []
      : [warning(`${excess}, and have more`, "shorten them; until then they cannot grow")]),
    ...diagnostics,
  ];
};

/** Checks the size of every regular expression that an admin has stored and that a login runs. */
export const checkPatterns: DoctorCheck = async (operator) => {
  const diagnostics: Diagnostic[] = [];
  function check(location: string, source: string | undefined): void {
    const problem = source === undefined ? undefined : describeOversize(source);
    if (problem !== undefined)
      diagnostics.push(
        failure(
          `${location}: ${problem}`,
          "shorten it or split it up; until then, a value that takes too long to match is refused",
        ),
      );
  }
  for (const policy of await operator.perform(listPolicies, { active: true }))
    for (const source of listPatterns(POLICY_ACTIONS, policy)) check(`policy ${policy.name}`, source);
  for (const { name, active, conditions } of await operator.perform(listEventHandlers, {})) {
    for (const [key, source] of Object.entries(conditions))
      if (active && EVENT_CONDITIONS[key]?.type === "regexp") check(`event handler ${name}`, source);
  }
  for (const [index, { match }] of operator.config.radius.reply.entries())
    check(`radius.reply rule ${index + 1}`, match);
  for (const { name, device } of await readOrWarn(
    "the RADIUS clients",
    loadServedClients(operator),
    diagnostics,
  ))
    check(`client ${name}`, device.settings.group_match?.source);
  return diagnostics;
};
