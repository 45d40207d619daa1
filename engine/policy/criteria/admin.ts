// Who gets the rights of a policy in the scope admin.
import type { Criterion } from "../criterion.js";
import { matchesEveryone } from "../filters.js";
import { NO_NAME } from "../match-context.js";
import {
  applyCaseRule,
  type CaseRule,
  compileNames,
  explainList,
  type Items,
  NAME_LIST,
  sampleNames,
} from "./name-list.js";

export const ADMIN_USER: Criterion<"adminuser", Items, "admin", CaseRule> = {
  ...NAME_LIST,
  name: "adminuser",
  onlyInScope: "admin",
  flag: { argument: "names", help: "only for these admins, in the scope admin", isList: true },
  compile: (items, policy) =>
    compileNames(items, (matches) => (context) => matches(applyCaseRule(context.admin, policy))),
  explain: (items, { admin }) => explainList("adminuser", items, admin.text),
  samples: (first, second) => sampleNames(first, second).map((admin) => ({ admin })),
};

export const ADMIN_REALM: Criterion<"adminrealm", Items, "adminRealm", { readonly adminuser: Items }> = {
  ...NAME_LIST,
  name: "adminrealm",
  onlyInScope: "admin",
  flag: { argument: "realms", help: "only for the admins of these realms, in the scope admin", isList: true },
  compile(items, { adminuser }) {
    // Admins who are named without a realm are the local ones, so that a namesake in a realm gains nothing.
    if (items.length === 0 && !matchesEveryone(adminuser)) return (context) => context.adminRealm.text === "";
    return compileNames(items, (matches) => (context) => matches(context.adminRealm));
  },
  explain: (items, { adminRealm }) => explainList("adminrealm", items, adminRealm.text),
  samples: (first, second) => [NO_NAME, ...sampleNames(first, second)].map((adminRealm) => ({ adminRealm })),
};
