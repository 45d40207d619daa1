// The program that sends a request, by the name with which its header User-Agent begins.
import { Fault } from "../../base/fault.js";
import type { Criterion } from "../criterion.js";
import { MATCH_ALL } from "../filters.js";
import { explainList, ITEM_LIST, type Items, OTHER_NAME } from "./name-list.js";

export const agentName = (header = ""): string => /^[\w-]*/.exec(header)?.[0] ?? "";

export const USER_AGENTS: Criterion<"user_agents", Items, "userAgent"> = {
  ...ITEM_LIST,
  name: "user_agents",
  flag: { argument: "names", help: "only for these programs, such as privacyidea-cp", isList: true },
  compile(items) {
    const bad = items.find((item) => agentName(item) !== item);
    if (bad !== undefined)
      throw new Fault("invalid_input", `'${bad}': give the name alone, of letters, digits, '_' and '-'`);
    const names = new Set(items.map((item) => item.toLowerCase()));
    return names.size === 0 ? MATCH_ALL : ({ userAgent }) => names.has(agentName(userAgent).toLowerCase());
  },
  explain: (items, { userAgent }) => explainList("user agent", items, agentName(userAgent)),
  samples: (first, second) => [OTHER_NAME, ...first, ...second].map((userAgent) => ({ userAgent })),
};
