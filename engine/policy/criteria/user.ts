import type { Criterion } from "../criterion.js";
import {
  applyCaseRule,
  type CaseRule,
  compileNames,
  explainList,
  type Items,
  NAME_LIST,
} from "./name-list.js";

export const USER: Criterion<"user", Items, "user", CaseRule> = {
  ...NAME_LIST,
  name: "user",
  flag: { argument: "names", help: "only for these users", isList: true },
  compile: (items, policy) =>
    compileNames(items, (matches) => (context) => matches(applyCaseRule(context.user, policy))),
  explain: (items, { user }) => explainList("user", items, user.text),
};
