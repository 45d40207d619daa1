import {
  deleteRealm,
  listRealms,
  type RealmView,
  saveRealm,
  setDefaultRealm,
} from "../../engine/operations/realms.js";
import { type Parameters, withoutBlanks } from "../parameters.js";
import { adminRoute, type Route } from "../route.js";

function byName(realms: readonly RealmView[]): object {
  return Object.fromEntries(
    realms.map(({ id, name, isDefault, resolvers }) => [
      name,
      { id, default: isDefault, resolver: resolvers },
    ]),
  );
}

function prioritiesIn(parameters: Parameters): object {
  const prefix = "priority.";
  const given = Object.entries(withoutBlanks(parameters)).filter(([key]) => key.startsWith(prefix));
  return Object.fromEntries(given.map(([key, priority]) => [key.slice(prefix.length), priority]));
}

export const realmRoutes: readonly Route[] = [
  adminRoute("GET", "/realm/", async ({ perform }) => ({ value: byName(await perform(listRealms, {})) })),
  adminRoute("POST", "/realm/<realm>", async ({ parameters, perform }) => {
    const { realm: name, resolvers } = parameters;
    const priorities = prioritiesIn(parameters);
    return { value: await perform(saveRealm, { name, resolvers, priorities, skipUnknown: true }) };
  }),
  adminRoute("DELETE", "/realm/<realm>", async ({ parameters, perform }) => ({
    value: await perform(deleteRealm, { name: parameters.realm }),
  })),
  adminRoute("GET", "/defaultrealm", async ({ perform }) => ({
    value: byName((await perform(listRealms, {})).filter(({ isDefault }) => isDefault)),
  })),
  adminRoute("POST", "/defaultrealm/<realm>", async ({ parameters, perform }) => ({
    value: await perform(setDefaultRealm, { name: parameters.realm }),
  })),
  adminRoute("DELETE", "/defaultrealm", async ({ perform }) => ({
    value: await perform(setDefaultRealm, {}),
  })),
];
