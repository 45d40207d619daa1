import { DAY, HOUR, MINUTE } from "../../base/duration.js";
import { printable } from "../../base/network-problem.js";
import { Secret } from "../../base/secret.js";
import type { RolloutBody } from "../../config/index.js";
import type { Mail } from "../../delivery/index.js";
import { getTexts, type Language, type MailKind } from "../../languages/index.js";
import type { EnrollmentNotice } from "../../login/index.js";
import type { User } from "../../users/index.js";

/** Making a format costs more than a login does. */
const formats = new Map<string, { time: Intl.DateTimeFormat; span: Intl.RelativeTimeFormat }>();

function getFormats(language: Language) {
  const { locale } = getTexts(language);
  const found = formats.get(locale) ?? {
    time: new Intl.DateTimeFormat(locale, {
      ...{ day: "numeric", month: "long", year: "numeric" },
      ...{ hour: "2-digit", minute: "2-digit", timeZoneName: "short" },
    }),
    span: new Intl.RelativeTimeFormat(locale),
  };
  formats.set(locale, found);
  return found;
}

/** Rounded down, so that nobody is promised more time than they have. */
function formatTimeLeft(language: Language, left: number): string {
  const { span } = getFormats(language);
  if (left >= 2 * DAY) return span.format(Math.floor(left / DAY), "day");
  if (left >= 2 * HOUR) return span.format(Math.floor(left / HOUR), "hour");
  return span.format(Math.floor(left / MINUTE), "minute");
}

/** Times are in the server's time zone, which the text names. */
export function writeLoginNotice(
  language: Language,
  { helpDesk }: RolloutBody,
  deadline: number,
  now: number,
): EnrollmentNotice {
  const texts = getTexts(language).rollout;
  const time = getFormats(language).time.format(deadline);
  const text =
    deadline > now ? texts.timeLeft(time, formatTimeLeft(language, deadline - now)) : texts.timeOver(time);
  return { deadline, text: helpDesk === "" ? text : `${text} ${texts.help(helpDesk)}` };
}

export interface Invitation {
  readonly kind: MailKind;
  readonly language: Language;
  readonly user: Pick<User, "login" | "attributes">;
  readonly url: Secret;
  readonly deadline: number;
  readonly expires: number;
}

/** Plain text. The admin's text for the reader's language comes before the one for all others. */
export function writeInvitation(
  rollout: RolloutBody,
  invitation: Invitation,
): Pick<Mail, "subject" | "body"> {
  const { kind, language, user, url, deadline, expires } = invitation;
  const { company, helpDesk } = rollout;
  const texts = getTexts(language).rollout;
  const { time } = getFormats(language);
  // Users may edit their own names, which must not become lines of the mail.
  const name = printable(
    [user.attributes.givenname ?? [], user.attributes.surname ?? []].flat().join(" "),
  ).trim();
  const facts = { login: user.login, deadline: time.format(deadline), expires: time.format(expires) };
  const paragraphs = [
    texts.greeting(name || user.login),
    texts.openings[kind](facts),
    rollout.texts[language] ?? rollout.texts.default ?? "",
    texts.beforeLink,
    url.reveal(),
    texts.afterLink(facts),
    helpDesk && texts.help(helpDesk),
    company,
  ];
  return {
    subject: new Secret([company, texts.subjects[kind]].filter(Boolean).join(": ")),
    body: new Secret(paragraphs.filter(Boolean).join("\n\n")),
  };
}
