import { type Event, HANDLER_SERVER_OPTIONS } from "../../access/index.js";
import { Fault } from "../../base/fault.js";
import { parseFields } from "../../base/fields.js";
import { printable } from "../../base/network-problem.js";
import { qrImage } from "../../base/qr-image.js";
import { Secret } from "../../base/secret.js";
import {
  checkTemplate,
  deliverMessage,
  escapeMarkup,
  fillTemplate,
  findUserLanguage,
  MAIL_CHANNEL,
  mailboxField,
  SMS_CHANNEL,
} from "../../delivery/index.js";
import { ENGLISH, getTexts } from "../../languages/index.js";
import type { User } from "../../users/index.js";
import { type EventField, type EventFields, splitCommaList, type TextMap } from "../field.js";
import type { EventHandler, EventJob, HandlerRun, JobContext } from "../handler.js";
import { findRecipients, MAX_RECIPIENTS } from "../recipients.js";
import { EVENT_TAGS, firstUserAttribute, readTemplateTags, type TagReaders } from "../tags.js";

const SUBJECT = "Watchword: {event}";

const BODY_TAGS: TagReaders = {
  ...EVENT_TAGS,
  registrationcode: ({ event }) => event.secrets?.registrationCode?.reveal(),
  pin: ({ newPin }) => newPin?.reveal(),
  googleurl_value: ({ event }) => event.secrets?.keyUri?.reveal(),
  googleurl_img: ({ event: { secrets } }) => secrets?.keyUri && qrImage(secrets.keyUri.reveal()),
};

const templateChecker = (readers: TagReaders) => (text: string) =>
  checkTemplate(text, [...Object.keys(readers), "recipient_givenname", "recipient_surname"]);

const body: EventField = {
  type: "text",
  description: "The text, with {tags}.",
  check: templateChecker(BODY_TAGS),
};

const serverField = (kind: "smtp_server" | "sms_gateway", description: string): EventFields => ({
  [HANDLER_SERVER_OPTIONS[kind]]: {
    type: "str",
    description,
    required: true,
    choices: ({ definitions }) => [...definitions[kind].keys()],
  },
});

const recipientKindField = (...more: string[]): EventField => ({
  type: "str",
  description: "Who is told.",
  required: true,
  choices: () => ["tokenowner", "logged_in_user", "admin realm", ...more],
});

const recipientField = (kind: string, field: EventField): EventFields => ({
  [`To ${kind}`]: { ...field, required: true, visibleIf: ["To", kind] },
});

const adminRealm = recipientField("admin realm", {
  type: "str",
  description: "The realm whose admins are told.",
  choices: ({ adminRealms }) => adminRealms,
});

function checkAddresses(list: string): void {
  const addresses = splitCommaList(list).map((address) => parseFields(mailboxField, address));
  if (addresses.length > MAX_RECIPIENTS) throw new Fault("invalid_input", `may be ${MAX_RECIPIENTS} at most`);
}

const ACTIONS = {
  sendmail: {
    description: "Sends a mail.",
    options: {
      ...serverField("smtp_server", "The SMTP server."),
      To: recipientKindField("internal admin", "email"),
      ...adminRealm,
      ...recipientField("internal admin", {
        type: "str",
        description: "The local admin who is told.",
        choices: ({ admins }) => admins,
      }),
      ...recipientField("email", {
        type: "multi",
        description: "The addresses, with commas between them.",
        check: checkAddresses,
      }),
      subject: { type: "str", description: "The subject, with {tags}.", check: templateChecker(EVENT_TAGS) },
      body,
      mimetype: {
        type: "str",
        description: "The kind of text; plain by default.",
        choices: () => ["plain", "html"],
      },
      reply_to: {
        type: "str",
        description: "Where answers go.",
        check: (text: string) => parseFields(mailboxField, text),
      },
    },
  },
  sendsms: {
    description: "Sends an SMS.",
    options: {
      ...serverField("sms_gateway", "The SMS gateway."),
      To: recipientKindField(),
      ...adminRealm,
      body,
    },
  },
} satisfies ReturnType<EventHandler["actions"]>;

/** Spaces too, because privacyIDEA's templates put tags into attributes without quotes. */
const asHtml = (text: string): string => escapeMarkup(text).replace(/\s/g, "&#32;");

/** Anyone can type a name at a login, and it must not pass for a paragraph of ours. */
const asLine = (text: string): string => text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, " ");

const findDefaultBody = async ({ configuration, time }: Event, user: User | undefined): Promise<string> =>
  getTexts(await findUserLanguage(configuration, user, time)).sent.event;

async function compose({ context, action, options }: HandlerRun): Promise<EventJob[]> {
  const { subject = SUBJECT, body, mimetype = "plain", reply_to: replyTo = "" } = options;
  const isMail = action === "sendmail";
  const via = options[isMail ? HANDLER_SERVER_OPTIONS.smtp_server : HANDLER_SERVER_OPTIONS.sms_gateway] ?? "";
  const recipients = await findRecipients(context, options, isMail ? MAIL_CHANNEL : SMS_CHANNEL);
  const shared = await readTemplateTags(context, BODY_TAGS, subject + (body ?? ENGLISH.sent.event));
  const jobs = [...recipients].map(async ([to, person]): Promise<EventJob> => {
    const tags = {
      ...shared,
      recipient_givenname: firstUserAttribute(person, "givenname") ?? "",
      recipient_surname: firstUserAttribute(person, "surname") ?? "",
    };
    const text = fillTemplate(
      body ?? (await findDefaultBody(context.event, "login" in person ? person : undefined)),
      tags,
      mimetype === "html" ? asHtml : asLine,
    );
    if (!isMail) return { label: `SMS to ${to}`, content: { via, to, text } };
    const content = { via, to, text, subject: printable(fillTemplate(subject, tags)), mimetype, replyTo };
    return { label: `mail to ${to}`, content };
  });
  return Promise.all(jobs);
}

function send(content: TextMap, { services, definitions }: JobContext): Promise<void> {
  const { via = "", to = "", subject, mimetype, replyTo } = content;
  const text = new Secret(content.text ?? "");
  if (subject === undefined)
    return deliverMessage({ ...services, definitions }, { kind: "sms", via, to, text });
  const mail = { to: [to], subject: new Secret(subject), body: text, isHtml: mimetype === "html" };
  return deliverMessage(
    { ...services, definitions },
    { kind: "mail", via, ...mail, replyTo: replyTo === "" ? undefined : replyTo },
  );
}

export const notificationHandler: EventHandler = {
  name: "UserNotification",
  description: "Tells a user or an admin by mail or SMS.",
  actions: () => ACTIONS,
  run: async (run) => ({ jobs: await compose(run) }),
  jobs: { areRetried: true, do: send },
};
