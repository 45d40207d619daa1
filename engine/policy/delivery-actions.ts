// The part of the catalogue for mail and SMS. The texts of codes belong to their token types.
import { rightAction, valueAction } from "./action.js";
import { rate } from "./values.js";

export const MAX_MESSAGES = valueAction(
  "authentication",
  "max_messages",
  { syntax: "COUNT/SPAN", description: "The most codes that are sent to one user; 10/15m by default." },
  rate,
);

export const DELIVERY_RIGHTS = {
  readSmtpServers: rightAction("admin", "smtpserver_read", "see SMTP servers"),
  writeSmtpServers: rightAction("admin", "smtpserver_write", "define, test and delete SMTP servers"),
  readSmsGateways: rightAction("admin", "smsgateway_read", "see SMS gateways"),
  writeSmsGateways: rightAction("admin", "smsgateway_write", "define, test and delete SMS gateways"),
} as const;
