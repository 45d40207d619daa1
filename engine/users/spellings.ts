import { type Awaitable, findInTurn } from "../base/awaitable.js";

/**
 * The ways in which a store may hold this name: an accented letter is one character (NFC) or two (NFD).
 * As typed comes first, so that two accounts which differ only in that can each still be reached.
 */
export const listSpellings = (login: string): string[] =>
  /^[ -~]*$/.test(login) ? [login] : [...new Set([login, login.normalize("NFC"), login.normalize("NFD")])];

/** For a store that compares names by their bytes. A name without accents costs one look-up. */
export const findBySpelling = <Found>(
  login: string,
  find: (spelling: string) => Awaitable<Found | undefined>,
): Awaitable<Found | undefined> => findInTurn(listSpellings(login), find);
