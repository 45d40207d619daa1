import { isDeepStrictEqual } from "node:util";
import { z } from "#zod";
import type { OperationCall } from "../../access/operations/call.js";
import { nameField, noInput, operation, requireExisting } from "../../access/operations/operation.js";
import { Fault, withLocation } from "../../base/fault.js";
import { choiceField, integerField, switchField, textField, withHint } from "../../base/fields.js";
import { Secret, secretText } from "../../base/secret.js";
import { loadTrustedCertificates } from "../../base/trust.js";
import { type Definitions, deleteDefinition, writeDefinition } from "../../config/index.js";
import { decryptText, encryptText } from "../../crypto/index.js";
import { CENSORED } from "../../users/operations/resolvers.js";
import { DELIVERY_RIGHTS } from "../actions.js";
import { deliverMessage, sendMailWith, smtpPasswordAssociatedData } from "../deliver.js";
import { isEhloName } from "../ehlo-name.js";
import { type Mail, mailboxField } from "../message.js";
import { hostField } from "../sms/provider.js";
import { isLoopbackHost, isTokenUrl, parseGoogleKey, SmtpToken } from "../smtp-oauth.js";
import { parseSender, type SmtpServer } from "../smtp.js";
import { runDeliveryTest, TEST_MESSAGE_TEXT } from "./delivery-test.js";
import { refuseIfSenderInUse } from "./senders.js";

const SUBMISSIONS_PORT = 465;
/** Room for the key of a Google service account. */
const MAX_PASSWORD_LENGTH = 8192;

export const SMTP_AUTH_METHODS = ["password", "microsoft", "google"] as const;

export const smtpServerInput = z.object({
  identifier: nameField,
  server: hostField.describe("Its host name or address"),
  port: integerField(1, 65_535).default(25).describe("Often 587 for STARTTLS, and 465 for TLS"),
  /** `security` says how. Without either, only mail to this machine goes in the clear. */
  tls: switchField.optional(),
  security: choiceField(["starttls", "tls", "none"])
    .optional()
    .describe("Left out: tls on port 465, none to this machine, and else starttls"),
  ca_file: textField(1000).default("").describe("A PEM file of the CAs to trust instead of the system's"),
  auth: choiceField(SMTP_AUTH_METHODS)
    .default("password")
    .describe("How it signs in: with a password, or with OAuth 2 at Microsoft 365 or Google Workspace"),
  tenant: textField(253)
    .refine((text) => /^([a-z\d][a-z\d.-]*)?$/i.test(text), "must be the tenant's ID or domain")
    .default("")
    .describe("The Directory (tenant) ID"),
  client_id: textField(100).default("").describe("The Application (client) ID"),
  token_url: textField(1000)
    .refine((text) => text === "" || isTokenUrl(text), "must begin with https://, and hold no credentials")
    .default("")
    .describe("Where tokens are issued. Left out, at login.microsoftonline.com"),
  username: textField(256)
    .default("")
    .describe("With OAuth 2, the mailbox that sends. Left out, it sends without signing in"),
  password: withHint({ form: "password" }, textField(MAX_PASSWORD_LENGTH).transform(secretText))
    .optional()
    .describe("The account's password, Microsoft's client secret, or the text of Google's JSON key file"),
  sender: textField(320)
    .refine((text) => parseSender(text) !== undefined, "must be an address, or Name <address>")
    .default("")
    .describe("An address, or Name <address>"),
  ehlo_name: textField(253)
    .refine((text) => text === "" || isEhloName(text), "must be a host name, like otp.example.com")
    .default("")
    .describe("The name that it greets the server with. Left out, this host's full name or its address"),
  timeout: integerField(1, 60).default(10).describe("Seconds to wait for the server"),
  description: textField(200).default(""),
});
type ServerInput = z.output<typeof smtpServerInput>;

function chooseSecurity({ security, tls, server, port }: ServerInput): SmtpServer["security"] {
  if (security) return security;
  if (port === SUBMISSIONS_PORT) return "tls";
  return (tls ?? !isLoopbackHost(server)) ? "starttls" : "none";
}

function readOAuthSettings(input: ServerInput): SmtpServer["oauth"] {
  const { auth, tenant, client_id: clientId, token_url: tokenUrl } = input;
  const stray = (["tenant", "client_id", "token_url"] as const).find((key) => input[key] !== "");
  if (stray && auth !== "microsoft")
    throw new Fault("invalid_input", `${stray}: is of use only with auth microsoft`);
  if (auth === "password") return undefined;
  const secret = input.password?.reveal();
  const needed = {
    username: input.username,
    ...(auth === "microsoft" && { tenant, client_id: clientId }),
    password: secret,
  };
  const [missing] = Object.entries(needed).find(([, value]) => !value) ?? [];
  if (missing) throw new Fault("invalid_input", `${missing}: is needed with auth ${auth}`);
  if (chooseSecurity(input) === "none" && !isLoopbackHost(input.server))
    throw new Fault("invalid_input", "security: an access token is sent only with starttls or tls");
  if (auth === "google" && secret !== CENSORED) withLocation("password", () => parseGoogleKey(secret ?? ""));
  return { provider: auth, tenant, clientId, tokenUrl };
}

/** `CENSORED` stands for the stored password, but only while it goes to the same place for the same purpose. */
async function resolveSmtpServer(
  call: OperationCall,
  definitions: Definitions,
  input: ServerInput,
): Promise<SmtpServer> {
  const { identifier: name, server: host, port, ca_file: caFile, username, sender, description } = input;
  const address = { host, port, security: chooseSecurity(input), caFile };
  const oauth = readOAuthSettings(input);
  const server = {
    ...{ ...address, username, sender, timeoutSeconds: input.timeout, description },
    ...(oauth && { oauth }),
    ...(input.ehlo_name !== "" && { ehloName: input.ehlo_name }),
  };
  if (caFile !== "") loadTrustedCertificates(caFile);
  if (input.password?.reveal() && username === "") {
    throw new Fault("invalid_input", "password: is of no use without a username");
  }
  if (input.password?.reveal() !== CENSORED) return { ...server, password: input.password };
  const old = definitions.smtp_server.get(name);
  const isSameAddress = Object.entries(address).every(
    ([key, value]) => old?.[key as keyof typeof address] === value,
  );
  if (!old?.sealedPassword || !isSameAddress) {
    throw new Fault("invalid_input", "password: must be given again when the address or TLS changes");
  }
  // An application's secret may open every mailbox of the company.
  if (!isDeepStrictEqual(old.oauth, oauth) || (oauth && old.username !== username))
    throw new Fault(
      "invalid_input",
      "password: must be given again when the mailbox or the way to sign in changes",
    );
  return {
    ...server,
    password: await decryptText(call.services.keys, old.sealedPassword, smtpPasswordAssociatedData(name)),
  };
}

/** Adds a server or replaces it whole. */
export const saveSmtpServer = operation(
  { event: "smtpserver_save", right: DELIVERY_RIGHTS.writeSmtpServers },
  smtpServerInput,
  async (call, input) => {
    const { identifier: name } = input;
    call.note({ detail: `SMTP server ${name} at ${input.server} port ${input.port}` });
    call.authorize();
    await call.redefine(async (transaction, latest) => {
      const { password, ...server } = await resolveSmtpServer(call, latest, input);
      const sealedPassword = password?.reveal()
        ? await encryptText(call.services.keys, password, smtpPasswordAssociatedData(name))
        : "";
      await writeDefinition(transaction, "smtp_server", name, { ...server, sealedPassword });
    });
  },
);

const recipientField = { recipient: mailboxField };

const buildTestMail = (to: string): Mail => ({
  to: [to],
  subject: new Secret("Test from Watchword"),
  body: TEST_MESSAGE_TEXT,
});

/** Tries the server as `saveSmtpServer` would store it, and stores nothing. */
export const trySmtpServer = operation(
  { event: "smtpserver_test", right: DELIVERY_RIGHTS.writeSmtpServers },
  smtpServerInput.extend(recipientField),
  async (call, input) => {
    call.note({ detail: `test mail to ${input.recipient} by ${input.server} port ${input.port}` });
    call.authorize();
    const server = await resolveSmtpServer(call, call.configuration.definitions, input);
    const token = server.oauth && new SmtpToken({ ...server, oauth: server.oauth }, call.services);
    return runDeliveryTest(
      call,
      sendMailWith(input.identifier, server, buildTestMail(input.recipient), token),
      input.recipient,
    );
  },
);

export const testSmtpServer = operation(
  { event: "smtpserver_test", right: DELIVERY_RIGHTS.writeSmtpServers },
  z.object({ identifier: nameField, ...recipientField }),
  (call, { identifier, recipient }) => {
    call.note({ detail: `test mail to ${recipient} by the SMTP server ${identifier}` });
    call.authorize();
    const { definitions } = call.configuration;
    requireExisting(definitions.smtp_server, "SMTP server", identifier);
    const mail = { kind: "mail", via: identifier, ...buildTestMail(recipient) } as const;
    return runDeliveryTest(call, deliverMessage({ ...call.services, definitions }, mail), recipient);
  },
);

export type SmtpServerView = Omit<SmtpServer, "password"> & {
  readonly name: string;
  readonly hasPassword: boolean;
};

/** The fields for OAuth and the greeting, by their names in `smtpServerInput`. */
export const toSignInFields = ({
  oauth,
  ehloName = "",
}: Pick<SmtpServer, "oauth" | "ehloName">): Pick<
  ServerInput,
  "auth" | "tenant" | "client_id" | "token_url" | "ehlo_name"
> => ({
  auth: oauth?.provider ?? "password",
  tenant: oauth?.tenant ?? "",
  client_id: oauth?.clientId ?? "",
  token_url: oauth?.tokenUrl ?? "",
  ehlo_name: ehloName,
});

export const listSmtpServers = operation(
  { right: DELIVERY_RIGHTS.readSmtpServers },
  noInput,
  (call): SmtpServerView[] => {
    call.authorize();
    return [...call.configuration.definitions.smtp_server.values()].map(({ sealedPassword, ...server }) => ({
      ...server,
      hasPassword: sealedPassword !== "",
    }));
  },
);

export const deleteSmtpServer = operation(
  { event: "smtpserver_delete", right: DELIVERY_RIGHTS.writeSmtpServers },
  z.object({ identifier: nameField }),
  async (call, { identifier }) => {
    call.note({ detail: `SMTP server ${identifier}` });
    call.authorize();
    await call.redefine(async (transaction, latest) => {
      requireExisting(latest.smtp_server, "SMTP server", identifier);
      refuseIfSenderInUse(latest, "smtp_server", identifier);
      await deleteDefinition(transaction, "smtp_server", identifier);
    });
  },
);
