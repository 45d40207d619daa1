import { z } from "#zod";
import { nameField, operation, requireExisting } from "../../access/operations/operation.js";
import { Secret } from "../../base/secret.js";
import { CONFIG_RIGHTS } from "../../config/operations/actions.js";
import { getConfiguredServer, MAIL_CHANNEL } from "../channels.js";
import { deliverMessage } from "../deliver.js";
import { mailboxField } from "../message.js";
import { runDeliveryTest, TEST_MESSAGE_TEXT } from "./delivery-test.js";

const input = z.object({ "email.recipient": mailboxField, "email.identifier": nameField.optional() });

/** Sends a mail the way an email token would, by a stored server alone. */
export const testEmailSettings = operation(
  { event: "smtpserver_test", right: CONFIG_RIGHTS.write },
  input,
  (call, { "email.recipient": to, "email.identifier": named }) => {
    call.note({ detail: `test mail to ${to}` });
    call.authorize();
    const { definitions, settings } = call.configuration;
    const { name: via } = requireExisting(
      definitions.smtp_server,
      "SMTP server",
      named ?? getConfiguredServer(MAIL_CHANNEL.via, settings),
    );
    const mail = {
      kind: "mail",
      via,
      to: [to],
      subject: new Secret("Test from Watchword"),
      body: TEST_MESSAGE_TEXT,
    } as const;
    return runDeliveryTest(call, deliverMessage({ ...call.services, definitions }, mail), to);
  },
);
