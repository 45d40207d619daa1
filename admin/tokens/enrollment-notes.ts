import type { IssuedBypassCode } from "../../engine/login/operations/bypass-codes.js";
import { describeAppLimit } from "../../engine/tokens/index.js";
import type { EnrolledToken } from "../../engine/tokens/operations/enroll/enroll-token.js";

/** What whoever enrolled a token must be told besides its key. */
export function enrollmentNotes({
  key,
  password,
  pin,
  pinSentBy,
  awaitsCode,
  codePrompt,
  serial,
  type,
  replaces,
  handout = {},
}: EnrolledToken): string[] {
  const { link, codes, accessCode } = handout;
  const order = type === "tan" ? "can be used in any order" : "are used in this order";
  return [
    key && describeAppLimit(key.uri),
    link && `${link.description}, shown only once: ${link.uri.reveal()}`,
    codes && `Its codes are shown only once, and ${order}: ${codes.map((code) => code.reveal()).join(" ")}`,
    accessCode && `A policy gives the access code to program it with: ${accessCode}`,
    password && `Its password is shown only once: ${password.reveal()}`,
    pin && `A policy gave it a random PIN, which is shown only once: ${pin.reveal()}`,
    pinSentBy && `A policy gave it a random PIN, which was sent to the owner by ${pinSentBy}.`,
    replaces && `It has the PIN of ${replaces}, which is deleted once this token is confirmed.`,
    awaitsCode && !replaces
      ? `A policy lets it work only once its owner has entered a first code in the browser pages, or you give one to 'watchword token confirm ${serial}'.`
      : undefined,
    codePrompt && `Its owner is asked: ${codePrompt}`,
  ].filter((note) => note !== undefined);
}

/** What whoever issued a bypass code reads out. `until` is its end, as the admin's times are shown. */
export function describeBypassCode(
  { user, code, uses_left: uses }: IssuedBypassCode,
  until: string,
): string[] {
  return [
    `${user} can log in ${uses === 1 ? "once" : `${uses} times`} with this bypass code, until ${until}:`,
    "",
    `    ${code.reveal().replace(/\d{4}(?=\d)/g, "$& ")}`,
    "",
    "It is typed without blanks in the place of the token's code, with the usual PIN or password.",
    "It ends any earlier bypass code, and is shown only this once.",
  ];
}
