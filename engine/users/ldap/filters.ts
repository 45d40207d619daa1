import { AndFilter, EqualityFilter, OrFilter, PresenceFilter, SubstringFilter, type Filter } from "ldapts";
import { codecOf } from "./binary-values.js";

// Filters are built as objects, so that a user's text is never parsed as filter syntax.

export const allOf = (filters: Filter[]): Filter => new AndFilter({ filters });
export const anyOf = (filters: Filter[]): Filter => new OrFilter({ filters });
export const has = (attribute: string): Filter => new PresenceFilter({ attribute });

export function equals(attribute: string, text: string): Filter {
  return new EqualityFilter({ attribute, value: codecOf(attribute)?.toBytes(text) ?? text });
}

/** `*` is the only wildcard. */
export function matches(attribute: string, pattern: string): Filter {
  if (!pattern.includes("*")) return equals(attribute, pattern);
  if (/^\*+$/.test(pattern)) return has(attribute);
  const [initial, ...rest] = pattern.split("*");
  const final = rest.pop();
  return new SubstringFilter({ attribute, initial, any: rest.filter(Boolean), final });
}

/** All servers ignore case, but not all of them ignore how an accent or a space was typed. */
export function isNamed(attributes: readonly string[], login: string): Filter {
  const plain = login.normalize("NFKC").replace(/\s+/g, " ");
  const spellings = [...new Set([login, login.normalize("NFC"), plain, plain.normalize("NFD")])];
  return anyOf(attributes.flatMap((attribute) => spellings.map((spelling) => equals(attribute, spelling))));
}
