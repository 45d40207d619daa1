// The API keeps privacyIDEA's wording for the programs that depend on it. People get these sentences instead.
import { t } from "./server-messages.texts.js";
import { lookUp } from "./texts.js";

const REWORDINGS: readonly (readonly [RegExp, (part: string) => string])[] = [
  [/^\w+ actions are defined, but the action (\S+) is not allowed!$/, t.notAllowed],
  [/^The user can not be found in any resolver/, () => t.noUser],
  [/^The requested token could not be found/, () => t.noToken],
  [/^This action is not possible, since the token is locked/, () => t.revoked],
  [/^Token already assigned: (\S+)/, t.assigned],
  [/^hsm not ready/, () => t.keys],
  [/^The service is unavailable \((\w+)\)/, (backend) => lookUp(t.outages, backend) ?? t.outage],
];

/** The server's messages begin in lower case. A name at the start, as in `recovery.url is …` or `days: …`, stays as it is. */
export const capitalize = (message: string): string =>
  message.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase());

/** `translation` is the server's own, where it has one. */
export function rewordMessage(fromServer: string, translation?: string): string {
  const message = fromServer.replace(/^(ERR\d+: |Authentication failure\. )/, "");
  for (const [pattern, reword] of REWORDINGS) {
    const match = pattern.exec(message);
    if (match) return reword(match[1] ?? "");
  }
  return capitalize(translation ?? message);
}

/** Calls the fields that a message names by their titles in the form. */
export function withFieldTitles(message: string, findTitle: (name: string) => string | undefined): string {
  return message
    .replace(/Missing parameter: '([^']+)'(?=;|$)/g, (_, name: string) => t.missing(findTitle(name) ?? name))
    .replace(/(?<=^|; )([\w.]+): /g, (whole, name: string) => {
      const title = findTitle(name);
      return title === undefined ? whole : `${title}: `;
    });
}
