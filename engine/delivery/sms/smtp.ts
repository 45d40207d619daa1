import { z } from "#zod";
import { Secret } from "../../base/secret.js";
import { isMailbox } from "../message.js";
import { fillTemplate } from "../template.js";
import { phoneRewriteField } from "./phone-rewrite.js";
import { findUnknownTag, type SmsProvider } from "./provider.js";

const options = z.strictObject({
  SMTPIDENTIFIER: z.string().describe("The name of an SMTP server."),
  MAILTO: z
    .string()
    .refine((address) => isMailbox(fillTemplate(address, { phone: "+1" })), "must be one mail address")
    .describe("The gateway's address. It may hold {phone}."),
  SUBJECT: z.string().default("{phone}").describe("It may hold {phone} and {otp}."),
  BODY: z.string().default("{otp}").describe("It may hold {phone} and {otp}."),
  REGEXP: phoneRewriteField,
});

export const smtpSmsProvider: SmsProvider<typeof options> = {
  name: "smtp",
  title: "Mail to SMS",
  description: "A service that makes an SMS of a mail.",
  className: "SmtpSMSProvider",
  options,
  addressOptions: [],
  smtpServerOption: "SMTPIDENTIFIER",
  isSecret: () => false,
  findProblem: ({ MAILTO, SUBJECT, BODY }) =>
    findUnknownTag({ MAILTO }, ["phone"]) ?? findUnknownTag({ SUBJECT, BODY }),
  send({ to: phone, text }, { SMTPIDENTIFIER, MAILTO, SUBJECT, BODY }, { sendMail }) {
    const filled = (template: string): Secret =>
      new Secret(fillTemplate(template, { phone, otp: text.reveal() }));
    return sendMail(SMTPIDENTIFIER, {
      to: [fillTemplate(MAILTO, { phone })],
      subject: filled(SUBJECT),
      body: filled(BODY),
    });
  },
};
