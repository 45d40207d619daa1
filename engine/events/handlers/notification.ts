import { BY_MAIL, BY_SMS } from "../../delivery/channels.js";
import { deliver } from "../../delivery/courier.js";
import { mailboxField } from "../../delivery/message.js";
import { checkTemplate, escapeMarkup, fill } from "../../delivery/template.js";
import { SERVER_OPTIONS } from "../../event.js";
import { Fault } from "../../fault.js";
import { parseFields } from "../../fields.js";
import { qrImage } from "../../qr-image.js";
import { Secret } from "../../secret.js";
import { printable } from "../../users/problems.js";
import { type Field, type Fields, itemsOf, type TextMap } from "../field.js";
import type { Handler, Job, JobContext, Run } from "../handler.js";
import { MAX_RECIPIENTS, recipientsOf } from "../recipients.js";
import { attributeOf, type TagReaders, TAGS, tagsFor } from "../tags.js";

const SUBJECT = "Watchword: {event}";
const BODY = "The action {action} was performed on the token {serial} of {username} on {date} at {time}.";

const BODY_TAGS: TagReaders = {
  ...TAGS,
  registrationcode: ({ occurrence }) => occurrence.secrets?.registrationCode?.reveal(),
  googleurl_value: ({ occurrence }) => occurrence.secrets?.keyUri?.reveal(),
  googleurl_img: ({ occurrence: { secrets } }) => secrets?.keyUri && qrImage(secrets.keyUri.reveal()),
};

const templateOf = (readers: TagReaders) => (text: string) =>
  checkTemplate(text, [...Object.keys(readers), "recipient_givenname", "recipient_surname"]);

const body: Field = { type: "text", description: "The text, with {tags}.", check: templateOf(BODY_TAGS) };

const server = (kind: "smtp_server" | "sms_gateway", description: string): Fields => ({
  [SERVER_OPTIONS[kind]]: {
    type: "str",
    description,
    required: true,
    choices: ({ definitions }) => [...definitions[kind].keys()],
  },
});

const to = (...more: string[]): Field => ({
  type: "str",
  description: "Who is told.",
  required: true,
  choices: () => ["tokenowner", "logged_in_user", "admin realm", ...more],
});

const which = (kind: string, field: Field): Fields => ({
  [`To ${kind}`]: { ...field, required: true, visibleIf: ["To", kind] },
});

const adminRealm = which("admin realm", {
  type: "str",
  description: "The realm whose admins are told.",
  choices: ({ adminRealms }) => adminRealms,
});

function checkAddresses(list: string): void {
  const addresses = itemsOf(list).map((address) => parseFields(mailboxField, address));
  if (addresses.length > MAX_RECIPIENTS) throw new Fault("invalid_input", `may be ${MAX_RECIPIENTS} at most`);
}

const ACTIONS = {
  sendmail: {
    description: "Sends a mail.",
    options: {
      ...server("smtp_server", "The SMTP server."),
      To: to("internal admin", "email"),
      ...adminRealm,
      ...which("internal admin", {
        type: "str",
        description: "The local admin who is told.",
        choices: ({ admins }) => admins,
      }),
      ...which("email", {
        type: "multi",
        description: "The addresses, with commas between them.",
        check: checkAddresses,
      }),
      subject: { type: "str", description: "The subject, with {tags}.", check: templateOf(TAGS) },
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
    options: { ...server("sms_gateway", "The SMS gateway."), To: to(), ...adminRealm, body },
  },
} satisfies ReturnType<Handler["actions"]>;

/** Spaces too, because privacyIDEA's templates put tags into attributes without quotes. */
const asHtml = (text: string): string => escapeMarkup(text).replace(/\s/g, "&#32;");

/** Anyone can type a name at a login, and it must not pass for a paragraph of ours. */
const asLine = (text: string): string => text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, " ");

async function compose({ scene, action, options }: Run): Promise<Job[]> {
  const { subject = SUBJECT, body = BODY, mimetype = "plain", reply_to: replyTo = "" } = options;
  const isMail = action === "sendmail";
  const via = options[isMail ? SERVER_OPTIONS.smtp_server : SERVER_OPTIONS.sms_gateway] ?? "";
  const recipients = await recipientsOf(scene, options, isMail ? BY_MAIL : BY_SMS);
  const shared = await tagsFor(scene, BODY_TAGS, subject + body);
  return [...recipients].map(([to, person]): Job => {
    const tags = {
      ...shared,
      recipient_givenname: attributeOf(person, "givenname") ?? "",
      recipient_surname: attributeOf(person, "surname") ?? "",
    };
    const text = fill(body, tags, mimetype === "html" ? asHtml : asLine);
    if (!isMail) return { label: `SMS to ${to}`, content: { via, to, text } };
    const content = { via, to, text, subject: printable(fill(subject, tags)), mimetype, replyTo };
    return { label: `mail to ${to}`, content };
  });
}

function send(content: TextMap, { services: { keys }, definitions }: JobContext): Promise<void> {
  const { via = "", to = "", subject, mimetype, replyTo } = content;
  const text = new Secret(content.text ?? "");
  if (subject === undefined) return deliver({ keys, definitions }, { kind: "sms", via, to, text });
  const mail = { to: [to], subject: new Secret(subject), body: text, isHtml: mimetype === "html" };
  return deliver(
    { keys, definitions },
    { kind: "mail", via, ...mail, replyTo: replyTo === "" ? undefined : replyTo },
  );
}

export const notification: Handler = {
  name: "UserNotification",
  description: "Tells a user or an admin by mail or SMS.",
  actions: () => ACTIONS,
  run: async (run) => ({ jobs: await compose(run) }),
  jobs: { areRetried: true, do: send },
};
