import { z } from "#zod";
import { integerField, switchField } from "../../base/fields.js";
import type { Sms } from "../message.js";
import { phoneRewriteField } from "./phone-rewrite.js";
import { COMMON_SMS_OPTIONS, hostField, type SmsProvider } from "./provider.js";
import type { SmppMessage } from "./smpp-sender.js";

const byteField = z
  .string()
  .refine(
    (text) => /^(0x[\da-f]+|\d+)$/i.test(text) && Number(text) < 256,
    "must be 0 to 255, or 0x00 to 0xff",
  )
  .transform(Number);
const asciiField = z
  .string()
  .regex(/^[ -~]{1,64}$/, "may have up to 64 ASCII characters")
  .default("");

const options = z.strictObject({
  SMSC_HOST: hostField.describe("The SMS centre."),
  SMSC_PORT: integerField(1, 65_535).describe("Its port, often 2775."),
  SYSTEM_ID: asciiField.describe("The account."),
  PASSWORD: asciiField.describe("Its password."),
  S_ADDR: asciiField.describe("The sender that the phone shows."),
  S_ADDR_TON: byteField.default(0).describe("The sender's type of number; 5 is a name."),
  S_ADDR_NPI: byteField.default(0).describe("The sender's numbering plan."),
  D_ADDR_TON: byteField
    .optional()
    .describe("The recipient's type of number; by default 1 if it begins with +."),
  D_ADDR_NPI: byteField
    .optional()
    .describe("The recipient's numbering plan; by default 1 if it begins with +."),
  TLS: switchField.default(false).describe("Connect with TLS."),
  REGEXP: phoneRewriteField,
  ...COMMON_SMS_OPTIONS,
});
type Options = z.output<typeof options>;

const [DEFAULT_ALPHABET, UCS2] = [0, 8];
/** The characters that ASCII and GSM 03.38 code alike. Centres differ on which of them is the default. */
const PLAIN = /^[\n\r -#%-?A-Za-z]*$/;

function buildMessage({ to, text }: Sms, given: Options): SmppMessage {
  const isPlain = PLAIN.test(text.reveal());
  const bytes = isPlain ? Buffer.from(text.reveal()) : Buffer.from(text.reveal(), "utf16le").swap16();
  const isInternational = Number(to.startsWith("+"));
  const fields = {
    source_addr: given.S_ADDR,
    source_addr_ton: given.S_ADDR_TON,
    source_addr_npi: given.S_ADDR_NPI,
    destination_addr: to.replace("+", ""),
    dest_addr_ton: given.D_ADDR_TON ?? isInternational,
    dest_addr_npi: given.D_ADDR_NPI ?? isInternational,
    data_coding: isPlain ? DEFAULT_ALPHABET : UCS2,
  };
  const { SMSC_HOST: host, SMSC_PORT: port, SYSTEM_ID: systemId, PASSWORD: password } = given;
  return {
    account: { host, port, usesTls: given.TLS, caFile: given.TLS_CA_FILE, systemId, password },
    fields,
    // The centre splits a payload that is too long for one SMS.
    textField: bytes.length <= (isPlain ? 160 : 140) ? "short_message" : "message_payload",
    text: Uint8Array.from(bytes),
    seconds: given.TIMEOUT,
  };
}

/** SMPP 3.4, as a transmitter. */
export const smppSmsProvider: SmsProvider<typeof options> = {
  name: "smpp",
  title: "SMPP",
  description: "A carrier's SMS centre.",
  className: "SmppSMSProvider",
  options,
  addressOptions: ["SMSC_HOST", "SMSC_PORT", "TLS", "TLS_CA_FILE"],
  isSecret: (option) => option === "PASSWORD",
  send: (sms, given, { smpp }) => smpp.send(buildMessage(sms, given)),
};
