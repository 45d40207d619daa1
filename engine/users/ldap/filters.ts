import { AndFilter, EqualityFilter, type Filter, OrFilter, PresenceFilter, SubstringFilter } from "ldapts";
import { findAttributeCodec } from "./binary-values.js";

// Filters are built as objects, so that a user's text is never parsed as filter syntax.

export const andFilter = (filters: Filter[]): Filter => new AndFilter({ filters });
export const orFilter = (filters: Filter[]): Filter => new OrFilter({ filters });
export const presenceFilter = (attribute: string): Filter => new PresenceFilter({ attribute });

export function equalityFilter(attribute: string, text: string): Filter {
  return new EqualityFilter({ attribute, value: findAttributeCodec(attribute)?.toBytes(text) ?? text });
}

/** `*` is the only wildcard. */
export function wildcardFilter(attribute: string, pattern: string): Filter {
  if (!pattern.includes("*")) return equalityFilter(attribute, pattern);
  if (/^\*+$/.test(pattern)) return presenceFilter(attribute);
  const [initial, ...rest] = pattern.split("*");
  const final = rest.pop();
  return new SubstringFilter({ attribute, initial, any: rest.filter(Boolean), final });
}

/** All servers ignore case, but not all of them ignore how an accent or a space was typed. */
function listLoginSpellings(login: string): string[] {
  if (/^[!-~]*$/.test(login)) return [login];
  const plain = login.normalize("NFKC").replace(/\s+/g, " ");
  return [...new Set([login, login.normalize("NFC"), plain, plain.normalize("NFD")])];
}

export function loginFilter(attributes: readonly string[], login: string): Filter {
  const spellings = listLoginSpellings(login);
  const filters: Filter[] = [];
  for (const attribute of attributes)
    for (const spelling of spellings) filters.push(equalityFilter(attribute, spelling));
  return orFilter(filters);
}
