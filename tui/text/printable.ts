/** Controls, line separators, and the marks that reorder text or hide in it. Joiners are part of some scripts. */
const UNPRINTABLE = /(?![\u200c\u200d])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\p{Surrogate}]/gu;

export const escaped = (character: string): string =>
  character
    .split("")
    .map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`)
    .join("");

/** One line, with anything unprintable written as in JSON: `\u001b`. */
export const printable = (text: string): string => text.replace(UNPRINTABLE, escaped);
