import { z } from "#zod";
import { BY_MAIL, serverNamedBy } from "../delivery/channels.js";
import { deliver } from "../delivery/courier.js";
import { mailboxField } from "../delivery/message.js";
import { RIGHTS } from "../policy/catalogue.js";
import { Secret } from "../secret.js";
import { reportOn, TEST_TEXT } from "./delivery-test.js";
import { existing, nameField, operation } from "./operation.js";

const input = z.object({ "email.recipient": mailboxField, "email.identifier": nameField.optional() });

/** Sends a mail the way an email token would, by a stored server alone. */
export const testEmailSettings = operation(
  "smtpserver_test",
  input,
  (call, { "email.recipient": to, "email.identifier": named }) => {
    call.note({ detail: `test mail to ${to}` });
    call.require(RIGHTS.writeSettings);
    const { definitions, settings } = call.configuration;
    const { name: via } = existing(
      definitions.smtp_server,
      "SMTP server",
      named ?? serverNamedBy(BY_MAIL.via, settings),
    );
    const mail = {
      kind: "mail",
      via,
      to: [to],
      subject: new Secret("Test from Watchword"),
      body: TEST_TEXT,
    } as const;
    return reportOn(call, deliver({ keys: call.services.keys, definitions }, mail), to);
  },
);
