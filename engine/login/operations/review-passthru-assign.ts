// What `doctor` needs to know of the policies with `passthru_assign`. It goes by their realms alone.
import { noInput, operation } from "../../access/operations/operation.js";
import { matchContextForName } from "../../policy/index.js";
import { AUTHENTICATION_ACTIONS, type PassthruAssignment, USERSTORE } from "../actions.js";
import { loadSpares } from "../checks/passthru-assign.js";

const { passthru, passthruAssign } = AUTHENTICATION_ACTIONS;

export const reviewPassthruAssign = operation(noInput, async (call) => {
  call.requireLocal();
  const { configuration, services, origin, now } = call;
  const { policies, definitions } = configuration;
  const hasServer = [
    ...policies.withAction(passthru).map(({ values }) => values.get(passthru)),
    ...[...definitions.rollout.values()].map((rollout) => rollout.passthru),
  ].some((target) => target && target !== USERSTORE);

  const reviews = [];
  for (const { name, filters, values } of policies.withAction(passthruAssign)) {
    const { codeLength, window } = values.get(passthruAssign) as PassthruAssignment;
    const realms: { realm: string; chance: number }[] = [];
    for (const realm of configuration.realms.names) {
      if (!filters.realm(matchContextForName("", [realm], origin, now))) continue;
      const spares = await loadSpares(services, realm, { codeLength, window }, now);
      realms.push({ realm, chance: ((spares?.length ?? 0) * window) / 10 ** codeLength });
    }
    reviews.push({ name, hasServer, realms });
  }
  return reviews;
});
