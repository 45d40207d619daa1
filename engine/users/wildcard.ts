import type { Account, AccountSearch } from "./source.js";

/** `*` stands for any text, and case is ignored. Taking each piece at its first fit needs no backtracking. */
export function matchesWildcard(text: string, wanted: string): boolean {
  const folded = text.toLowerCase();
  const [first = "", ...pieces] = wanted.toLowerCase().split("*");
  const last = pieces.pop();
  if (last === undefined) return folded === first;
  if (!folded.startsWith(first)) return false;
  let position = first.length;
  for (const piece of pieces) {
    const found = folded.indexOf(piece, position);
    if (found < 0) return false;
    position = found + piece.length;
  }
  return folded.length - last.length >= position && folded.endsWith(last);
}

export function matchesSearch({ id, login, attributes }: Account, where: AccountSearch["where"]): boolean {
  const fields = new Map(Object.entries({ ...attributes, username: login, userid: id }));
  return Object.entries(where).every(([field, wanted]) =>
    [fields.get(field) ?? ""].flat().some((value) => matchesWildcard(value, wanted)),
  );
}
