import { z } from "#zod";
import { switchField, textField } from "../base/fields.js";
import { defineSetting, type Setting, type Settings } from "../config/index.js";

const name = textField(64);

export const MAIL_SERVER = defineSetting(
  "email.identifier",
  name,
  "",
  "The SMTP server that sends codes and PINs.",
);
export const SMS_GATEWAY = defineSetting(
  "sms.identifier",
  name,
  "",
  "The SMS gateway that sends codes and PINs.",
);

export const RECOVERY_SERVER = defineSetting(
  "recovery.identifier",
  name,
  "",
  "The SMTP server that sends links to reset a password.",
);
export const RECOVERY_URL: Setting<string> = {
  alias: "links.url",
  ...defineSetting(
    "recovery.url",
    z.string().regex(/^(https?:\/\/[^\s?#]{1,200})?$/, "must be like https://2fa.example.com"),
    "",
    "The URL of the browser pages, used in links for users. http.public_url in watchword.toml overrides it. Also called links.url.",
  ),
};

export const NOTIFY_CHANGES = defineSetting(
  "notice.changes",
  switchField,
  false,
  "Users get a mail when their tokens, their PIN or their addresses change.",
);

/** The SMTP server that sends notices. Empty if there is none. */
export const getNoticeServer = (settings: Settings): string =>
  settings.get(MAIL_SERVER) || settings.get(RECOVERY_SERVER);
