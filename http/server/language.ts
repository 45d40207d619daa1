import type { IncomingHttpHeaders } from "node:http";
import { matchLanguage, translate } from "../../engine/languages/index.js";

/** Our pages send it. Unlike Accept-Language, which plugins pass on, it asks for translated messages by itself. */
export const readPageLanguage = (headers: IncomingHttpHeaders): string | undefined =>
  headers["watchword-language"]?.toString();

/** What `errors.ts` puts before a message. */
const PREFIX = /^(ERR\d+: |Authentication failure\. )/;

/** Undefined unless the caller asks for a language that has this message. */
export function translateError(headers: IncomingHttpHeaders, message: string): string | undefined {
  const english = message.replace(PREFIX, "");
  const translation = translate(matchLanguage(readPageLanguage(headers)), english);
  return translation === english ? undefined : translation;
}
