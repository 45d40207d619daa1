import { noInput, operation } from "../../access/operations/operation.js";
import { RESOLVER_RIGHTS } from "../actions.js";
import { getResolverType } from "../types.js";

/** The resolvers' settings that work but are unsafe. No store is asked. */
export const listStoreRisks = operation({ right: RESOLVER_RIGHTS.read }, noInput, (call) => {
  call.authorize();
  const { definitions, policies } = call.configuration;
  return [...definitions.resolver.values()].flatMap(({ name, type, settings }) =>
    (getResolverType(type).listRisks?.(settings) ?? [])
      .filter(({ needsGroupConditions }) => !needsGroupConditions || policies.readsGroups)
      .map(({ problem, remedy }) => ({ name, problem, remedy })),
  );
});
