import { textField } from "../fields.js";
import { setting } from "../settings.js";

const name = textField(64);

export const MAIL_SERVER = setting(
  "email.identifier",
  name,
  "",
  "The SMTP server that sends codes and PINs.",
);
export const SMS_GATEWAY = setting("sms.identifier", name, "", "The SMS gateway that sends codes and PINs.");
