import { resolve } from "node:path";
import {
  findDefaultSender,
  readGoogleKeyFile,
  setDefaultSenderIfUnset,
  SMTP_PORTS,
} from "../../admin/delivery.js";
import { Fault } from "../../engine/base/fault.js";
import { setSetting } from "../../engine/config/operations/settings.js";
import { MAIL_SERVER } from "../../engine/delivery/index.js";
import {
  deleteSmtpServer,
  listSmtpServers,
  saveSmtpServer,
  type SmtpServerView,
  testSmtpServer,
  toSignInFields,
  trySmtpServer,
} from "../../engine/delivery/operations/smtp-servers.js";
import { CENSORED } from "../../engine/users/operations/resolvers.js";
import type { Screen, Session } from "../screen.js";
import { styledSpan } from "../terminal/cells.js";
import type { FieldSpec } from "../widgets/field.js";
import { fieldError, form } from "../widgets/form.js";
import { listScreen } from "../widgets/list-screen.js";
import { alertLine, labelled, showMessage } from "../widgets/message.js";
import { ask, confirm } from "../widgets/question.js";

type Security = SmtpServerView["security"];

const ENCRYPTION: Readonly<Record<Security, string>> = {
  starttls: "STARTTLS",
  tls: "TLS from the start",
  none: "none",
};

const SIGN_IN = {
  password: "password",
  microsoft: "Microsoft 365 (OAuth 2)",
  google: "Google Workspace (OAuth 2)",
};

const buildFields = (old: SmtpServerView | undefined) =>
  ({
    identifier: {
      label: "Name",
      value: "mail",
      isRequired: true,
      when: () => !old,
      help: "What settings and the log call this server.",
    },
    server: { label: "Server", value: old?.host, isRequired: true, help: "Such as smtp.example.com." },
    security: {
      label: "Encryption",
      choices: ENCRYPTION,
      value: old?.security,
      help: "Mails hold codes and links, so choose none only for a relay on this host.",
    },
    port: {
      label: "Port",
      value: old && old.port !== SMTP_PORTS[old.security] ? String(old.port) : "",
      help: "Left empty: 587 for STARTTLS, 465 for TLS, and 25 without encryption.",
    },
    sender: {
      label: "From",
      value: old?.sender,
      isRequired: true,
      help: "Such as IT <2fa@example.com>.",
    },
    username: {
      label: "Account",
      value: old?.username,
      help: "With OAuth 2, the mailbox that sends. Left empty, it sends without signing in.",
    },
    auth: {
      label: "Sign in with",
      choices: SIGN_IN,
      value: old?.oauth?.provider,
      when: ({ username }) => username !== "",
      help: "Microsoft 365 is turning passwords off.",
    },
    tenant: {
      label: "Tenant ID",
      value: old?.oauth?.tenant,
      isRequired: true,
      when: ({ username, auth }) => username !== "" && auth === "microsoft",
      help: "The Directory (tenant) ID of the app registration.",
    },
    client_id: {
      label: "Client ID",
      value: old?.oauth?.clientId,
      isRequired: true,
      when: ({ username, auth }) => username !== "" && auth === "microsoft",
      help: "Its Application (client) ID.",
    },
    password: {
      label: "Password",
      isSecret: true,
      when: ({ username, auth }) => username !== "" && auth !== "google",
      help: `Of that account, or Microsoft's client secret. ${old?.hasPassword ? "Left empty, it stays." : "It is stored encrypted."}`,
    },
    keyFile: {
      label: "Key file",
      when: ({ username, auth }) => username !== "" && auth === "google",
      errorPattern: /^password:/,
      help: `The service account's JSON key. ${old?.oauth ? "Left empty, it stays." : "Its content is stored encrypted."}`,
    },
    ca_file: {
      label: "CA file",
      value: old?.caFile,
      when: ({ security }) => security !== "none",
      help: "The CAs to trust, in a PEM file that the daemon can read. Left empty, the system's.",
    },
    recipient: { label: "Test mail to", help: "Your own address. Left empty, it is saved without a test." },
  }) satisfies Record<string, FieldSpec>;

const showSent = ({ ui }: Session, description: string): Promise<void> =>
  showMessage(ui, "The test mail was sent", [styledSpan("good", description)]);

async function serverDialog(session: Session, old?: SmtpServerView): Promise<string> {
  const { ui, operator } = session;
  const { name, report } = await form(ui, {
    title: old ? `Mail server ${old.name}` : "Add a mail server",
    fields: buildFields(old),
    submitLabel: "test and save",
    async submit({ recipient, keyFile, ...typed }) {
      if ((await operator.perform(listSmtpServers, {})).some(({ name }) => name === typed.identifier))
        throw fieldError("identifier", "is taken");
      const password = keyFile ? readGoogleKeyFile(keyFile) : typed.password;
      const keepsPassword = password === "" && typed.username !== "" && old?.hasPassword;
      const server = {
        ...typed,
        identifier: old?.name ?? typed.identifier,
        port: typed.port || SMTP_PORTS[typed.security as Security],
        password: keepsPassword ? CENSORED : password || undefined,
        auth: typed.auth || undefined,
        token_url: typed.auth === "microsoft" ? old?.oauth?.tokenUrl : undefined,
        ehlo_name: old?.ehloName,
        ca_file: typed.ca_file && resolve(typed.ca_file),
        timeout: old?.timeoutSeconds,
        description: old?.description,
      };
      const report = recipient ? await operator.perform(trySmtpServer, { ...server, recipient }) : undefined;
      if (report && !report.works) {
        const question = [alertLine("bad", report.description), "", "Save it anyway?"];
        if (!(await ask(ui, "The test failed", question)))
          throw new Fault("bad_configuration", report.description);
      }
      await operator.perform(saveSmtpServer, server);
      return { name: server.identifier, report };
    },
  });
  await setDefaultSenderIfUnset(operator, MAIL_SERVER, name);
  if (report?.works) await showSent(session, report.description);
  return `Saved ${name}.`;
}

async function test(session: Session, { name }: SmtpServerView): Promise<void> {
  const description = await form(session.ui, {
    title: `Send a test mail by ${name}`,
    fields: { recipient: { label: "To", isRequired: true } },
    submitLabel: "send",
    async submit({ recipient }) {
      const report = await session.operator.perform(testSmtpServer, { identifier: name, recipient });
      if (!report.works) throw new Fault("bad_configuration", report.description);
      return report.description;
    },
  });
  await showSent(session, description);
}

async function makeDefault({ operator }: Session, { name }: SmtpServerView): Promise<string> {
  await operator.perform(setSetting, { key: MAIL_SERVER.key, value: name });
  return `${name} is now the default.`;
}

async function remove({ ui, operator }: Session, { name }: SmtpServerView): Promise<string> {
  await confirm(ui, "Delete a mail server", `Delete the mail server ${name}?`);
  await operator.perform(deleteSmtpServer, { identifier: name });
  return `Deleted ${name}.`;
}

export const mailScreen = (session: Session): Screen =>
  listScreen<SmtpServerView & { isDefault: boolean }>(session, {
    commands: "watchword smtp",
    title: () => "Mail servers",
    async load() {
      const chosen = await findDefaultSender(session.operator, MAIL_SERVER);
      const servers = await session.operator.perform(listSmtpServers, {});
      return { items: servers.map((server) => ({ ...server, isDefault: server.name === chosen })) };
    },
    getKey: (it) => it.name,
    columns: {
      NAME: (it) => it.name,
      DEFAULT: (it) => (it.isDefault ? "yes" : ""),
      SERVER: (it) => `${it.host}:${it.port}`,
    },
    empty: "Invitations, codes by mail and notices of changes need a mail server. Press a to add one.",
    details: (it) =>
      labelled([
        ["From", it.sender],
        ["Encryption", ENCRYPTION[it.security]],
        ["Account", it.username],
        ["Sign in with", it.username && SIGN_IN[toSignInFields(it).auth]],
        ["CA file", it.caFile],
        ["Note", it.description],
      ]),
    actions: [session.action("a", "add", () => serverDialog(session))],
    itemActions: (server) => [
      session.action("e", "edit", () => serverDialog(session, server)),
      session.action("t", "test mail", () => test(session, server)),
      ...(server.isDefault ? [] : [session.action("d", "make default", () => makeDefault(session, server))]),
      session.action("x", "delete", () => remove(session, server)),
    ],
  });
