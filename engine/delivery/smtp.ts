import { isIP } from "node:net";
import { hostname } from "node:os";
import { errorCode, Fault } from "../base/fault.js";
import { CONNECTION_CLOSED } from "../base/network-problem.js";
import type { Secret } from "../base/secret.js";
import { loadTrustedCertificates } from "../base/trust.js";
import type { DefinitionBodies } from "../config/index.js";
import { withTcpConnection } from "./connection.js";
import { chooseEhloName } from "./ehlo-name.js";
import { isMailbox, type Mail } from "./message.js";
import type { SmtpToken } from "./smtp-oauth.js";

const MAX_RECIPIENTS = 100;

export type SmtpServer = Omit<DefinitionBodies["smtp_server"], "sealedPassword"> & {
  /** With `oauth`, the client secret or the service account's key. */
  readonly password?: Secret;
};

/** `name@example.com` or `Name <name@example.com>`. */
export function parseSender(text: string): { name: string; address: string } | undefined {
  const [, name = "", address = text] = /^"?([^<>"\p{Cc}]*)"? ?<([^<>]*)>$/u.exec(text) ?? [];
  return isMailbox(address) ? { name: name.trim(), address } : undefined;
}

function checkAddresses({ to, replyTo }: Mail): void {
  if (to.length === 0 || to.length > MAX_RECIPIENTS) {
    throw new Fault("invalid_input", `a mail needs 1 to ${MAX_RECIPIENTS} recipients`);
  }
  const bad = [...to, ...(replyTo === undefined ? [] : [replyTo])].find((address) => !isMailbox(address));
  if (bad !== undefined) throw new Fault("invalid_input", `'${bad}' is not a mail address`);
}

const LOGIN_REFUSALS = {
  password: "the server refused the user name or password",
  microsoft:
    "the server refused the access token; check that the application has the permission SMTP.SendAsApp " +
    "and access to the mailbox, and that the mailbox may use SMTP AUTH",
  google:
    "the server refused the access token; check that the user name is a mailbox of your Google Workspace",
};

function explainSmtpError(error: unknown, { oauth }: SmtpServer): unknown {
  // The server's own words could repeat what it was sent.
  if (errorCode(error) === "EAUTH") return new Error(LOGIN_REFUSALS[oauth?.provider ?? "password"]);
  const refusedTls = errorCode(error) === "ETLS" && error instanceof Error && "responseCode" in error;
  return refusedTls ? new Error("the server does not offer STARTTLS") : error;
}

/**
 * What became of a mail that the server did not confirm. It has `refused` the recipient for good, or `deferred`
 * them. With `failed` it took no mail at all. Only with `unsure` may the mail be on its way.
 */
export type MailFate = "refused" | "deferred" | "failed" | "unsure";

/** "Authentication required" is about us, although a server may say it only when it hears a recipient. */
const AUTHENTICATION_REQUIRED = 530;
const CLOSING = 421;

export function judgeSmtpError(error: unknown, wasWritten: boolean): MailFate {
  const { responseCode, command } = error as { responseCode?: number; command?: string };
  if (responseCode === undefined) return wasWritten ? "unsure" : "failed";
  if (command !== "RCPT TO" || [AUTHENTICATION_REQUIRED, CLOSING].includes(responseCode)) return "failed";
  return responseCode >= 500 ? "refused" : "deferred";
}

/** `onWritten` is called when the whole text has gone out, from which moment the server may deliver it. */
export async function sendBySmtp(
  server: SmtpServer,
  mail: Mail,
  token: SmtpToken | undefined,
  onWritten: () => void,
): Promise<void> {
  const { host, port, security, username, password, timeoutSeconds: seconds } = server;
  checkAddresses(mail);
  const from = parseSender(server.sender);
  if (!from) throw new Fault("bad_configuration", "it has no sender address");
  if (server.oauth && !token) throw new Error("a server with OAuth needs an access token");
  const ca = security === "none" ? undefined : loadTrustedCertificates(server.caFile || undefined);
  const { createTransport } = await import("nodemailer");

  await withTcpConnection({ host, port, seconds }, async (connection) => {
    const own = { hostname: hostname(), address: connection.localAddress ?? "" };
    // Asked for here, so that the one time limit covers it.
    const accessToken = await token?.get();
    if (connection.destroyed) throw new Error(CONNECTION_CLOSED);
    const login = accessToken
      ? { type: "OAuth2" as const, user: username, accessToken: accessToken.reveal() }
      : { user: username, pass: password?.reveal() ?? "" };
    const transport = createTransport({
      connection,
      name: server.ehloName ?? chooseEhloName(own, host, from.address),
      host,
      port,
      secure: security === "tls",
      requireTLS: security === "starttls",
      ignoreTLS: security === "none",
      tls: { ca, rejectUnauthorized: true, minVersion: "TLSv1.2", servername: isIP(host) ? undefined : host },
      auth: username === "" ? undefined : login,
      disableFileAccess: true,
      disableUrlAccess: true,
    });
    transport.use("stream", ({ message }, done) => {
      message.processFunc((text) => text.once("end", onWritten));
      done();
    });
    const { rejected } = await transport
      .sendMail({
        from,
        to: mail.to.map((address) => ({ name: "", address })),
        replyTo: mail.replyTo,
        subject: mail.subject.reveal().replace(/\p{Cc}+/gu, " "),
        [mail.isHtml === true ? "html" : "text"]: mail.body.reveal(),
        // RFC 3834: no out-of-office reply should quote it.
        headers: { "Auto-Submitted": "auto-generated" },
      })
      .catch((error: unknown) => {
        if (accessToken && errorCode(error) === "EAUTH") token?.reject(accessToken);
        throw explainSmtpError(error, server);
      });
    if (rejected.length > 0) throw new Error(`the server refused the recipient ${rejected.join(", ")}`);
  });
}
