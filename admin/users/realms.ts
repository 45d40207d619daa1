// Realms as admins type them.
import { Fault } from "../../engine/base/fault.js";
import type { RealmView } from "../../engine/users/operations/realms.js";

export { normalizeRealmName } from "../../engine/users/operations/realms.js";

/** Each word is `NAME` or `NAME:PRIORITY`. */
export function parseRealmMembers(words: readonly string[]): {
  resolvers: string[];
  priorities: Record<string, string>;
} {
  const members = words.map((word) => {
    const [, name, priority] = /^([^:,\s]+)(?::(\d+))?$/.exec(word) ?? [];
    if (name === undefined)
      throw new Fault("invalid_input", `'${word}' is not a resolver such as ad or ad:10`);
    return { name, priority };
  });
  return {
    resolvers: members.map(({ name }) => name),
    priorities: Object.fromEntries(
      members.flatMap(({ name, priority }) => (priority ? [[name, priority]] : [])),
    ),
  };
}

export const formatRealmMembers = ({ resolvers }: Pick<RealmView, "resolvers">): string[] =>
  resolvers.map(({ name, priority }) => (priority === null ? name : `${name}:${priority}`));
