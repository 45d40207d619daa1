import { errorMessage, Outage, withLocation } from "../base/fault.js";
import { parseFields } from "../base/fields.js";
import { describeNetworkError, printable } from "../base/network-problem.js";
import type { Definition, Definitions } from "../config/index.js";
import { decryptText, type SecurityModule } from "../crypto/index.js";
import { type FirebaseMessage, firebaseProvider, sendByFirebase } from "./firebase.js";
import { type Mail, MAX_SMS_LENGTH, type OutgoingMessage, phoneField, type Sms } from "./message.js";
import { rewritePhoneNumber } from "./sms/phone-rewrite.js";
import { getSmsProvider } from "./sms/providers.js";
import type { SmppSender } from "./sms/smpp-sender.js";
import { SmtpToken, type TokenEnvironment } from "./smtp-oauth.js";
import { judgeSmtpError, type MailFate, sendBySmtp, type SmtpServer } from "./smtp.js";

export const smtpPasswordAssociatedData = (server: string): string => `SMTP server ${server}`;
export const smsOptionAssociatedData = (gateway: string, option: string): string =>
  `SMS gateway ${gateway} ${option}`;

export interface DeliveryServices extends TokenEnvironment {
  readonly keys: SecurityModule;
  readonly smpp: SmppSender;
}

export interface DeliveryContext extends DeliveryServices {
  readonly definitions: Definitions;
}

/** Tells a sender whether trying again can help, and whether it might deliver the mail twice. */
export class UndeliveredMail extends Outage {
  readonly fate: MailFate;

  constructor(message: string, fate: MailFate) {
    super("delivery", message);
    this.fate = fate;
  }
}

const describeFailure = (location: string, caSetting: string, cause: unknown): string =>
  printable(`${location}: ${describeNetworkError(cause, caSetting) ?? errorMessage(cause)}`);

async function withDeliveryErrors(
  location: string,
  caSetting: string,
  work: () => Promise<void>,
): Promise<void> {
  try {
    await work();
  } catch (cause) {
    throw new Outage("delivery", describeFailure(location, caSetting, cause));
  }
}

/** With a server that need not be stored. */
export async function sendMailWith(
  name: string,
  server: SmtpServer,
  mail: Mail,
  token?: SmtpToken,
): Promise<void> {
  let wasWritten = false;
  try {
    await sendBySmtp(server, mail, token, () => (wasWritten = true));
  } catch (cause) {
    const problem = describeFailure(`SMTP server ${name}`, "its ca_file", cause);
    throw new UndeliveredMail(problem, judgeSmtpError(cause, wasWritten));
  }
}

/** A changed configuration has new definitions, and so starts afresh. */
const tokenByServer = new WeakMap<object, SmtpToken>();

async function sendMail(context: DeliveryContext, name: string, mail: Mail): Promise<void> {
  const { keys, definitions } = context;
  const server = definitions.smtp_server.get(name);
  if (!server) throw new Outage("delivery", `there is no SMTP server '${name}'`);
  const { sealedPassword: sealed } = server;
  const password =
    sealed === "" ? undefined : await decryptText(keys, sealed, smtpPasswordAssociatedData(name));
  const { oauth } = server;
  if (oauth && !tokenByServer.has(server))
    tokenByServer.set(server, new SmtpToken({ ...server, password, oauth }, context));
  await sendMailWith(name, { ...server, password }, mail, tokenByServer.get(server));
}

export async function decryptGatewayOptions(
  keys: SecurityModule,
  { name, options, sealedOptions }: Definition<"sms_gateway">,
): Promise<Record<string, string>> {
  const all = { ...options };
  for (const [key, sealed] of Object.entries(sealedOptions)) {
    all[key] = (await decryptText(keys, sealed, smsOptionAssociatedData(name, key))).reveal();
  }
  return all;
}

async function sendSms(context: DeliveryContext, name: string, { to, text }: Sms): Promise<void> {
  const gateway = context.definitions.sms_gateway.get(name);
  if (!gateway) throw new Outage("delivery", `there is no SMS gateway '${name}'`);
  const options = await decryptGatewayOptions(context.keys, gateway);
  await withDeliveryErrors(`SMS gateway ${name}`, "TLS_CA_FILE", () => {
    if (text.reveal().length > MAX_SMS_LENGTH)
      throw new Error(`the text is over ${MAX_SMS_LENGTH} characters`);
    const provider = getSmsProvider(gateway.provider);
    const given = parseFields(provider.options, options);
    const number = withLocation(`'${to}'`, () => parseFields(phoneField, to));
    return provider.send({ to: rewritePhoneNumber(number, options.REGEXP), text }, given, {
      sendMail: (server, mail) => sendMail(context, server, mail),
      smpp: context.smpp,
    });
  });
}

export const isFirebaseGateway = ({ sms_gateway: gateways }: Definitions, name: string): boolean =>
  gateways.get(name)?.provider === firebaseProvider.name;

/** Rings an app through the Firebase gateway `name`. It fails as `deliverMessage` does. */
export async function deliverPush(
  { keys, definitions }: Pick<DeliveryContext, "keys" | "definitions">,
  name: string,
  message: FirebaseMessage,
): Promise<void> {
  const gateway = definitions.sms_gateway.get(name);
  if (gateway?.provider !== firebaseProvider.name)
    throw new Outage("delivery", `there is no Firebase gateway '${name}'`);
  const options = await decryptGatewayOptions(keys, gateway);
  await withDeliveryErrors(`Firebase gateway ${name}`, "TLS_CA_FILE", () =>
    sendByFirebase(gateway, options, message),
  );
}

/**
 * The one way to send. It returns when the server has taken the message, and otherwise throws an `Outage`
 * that tells an admin why. It never tries twice: after a timeout the message may well be on its way.
 */
export function deliverMessage(context: DeliveryContext, message: OutgoingMessage): Promise<void> {
  if (message.kind === "mail") return sendMail(context, message.via, message);
  const { via, fallbackVia = "" } = message;
  const isGone = !context.definitions.sms_gateway.has(via);
  return sendSms(context, isGone && fallbackVia !== "" ? fallbackVia : via, message);
}
