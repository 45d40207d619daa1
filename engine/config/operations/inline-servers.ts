// privacyIDEA can describe a server in settings, such as `email.mailserver`. Here those are a view of the
// definitions named `INLINE_SERVER_NAME`, so that a server is stored, checked and guarded in one place only.
import type { OperationBatch } from "../../access/operations/batch.js";
import type { OperationCall } from "../../access/operations/call.js";
import { DELIVERY_RIGHTS, MAIL_SERVER, SMS_GATEWAY } from "../../delivery/index.js";
import { saveSmsGateway } from "../../delivery/operations/sms-gateways.js";
import { saveSmtpServer, toSignInFields } from "../../delivery/operations/smtp-servers.js";
import { REMOTE_RIGHTS } from "../../remote/index.js";
import { saveRadiusServer } from "../../remote/operations/radius-servers.js";
import { INLINE_RADIUS_SERVER } from "../../tokens/index.js";
import type { Setting } from "../settings.js";
import { type Definitions, writeDefinition } from "../store.js";
import {
  INLINE_SERVER_NAME,
  INLINE_SMS_SERVER_NAME,
  type InlineConfig,
  inlineGateway,
  inlineGatewayMailServer,
  type MailServer,
} from "./inline-gateway.js";
import { CENSORED } from "./typed-settings.js";

const MAIL_KEYS = /^email\.(mailserver|port|mailfrom|username|password|tls)$/;
const SMS_KEYS = /^sms\.provider(Config)?$/;
const RADIUS_KEYS = /^radius\.(server|secret)$/;

export const isInlineKey = (key: string): boolean =>
  [MAIL_KEYS, SMS_KEYS, RADIUS_KEYS].some((keys) => keys.test(key));

export function readInlineSettings(definitions: Definitions): Record<string, string> {
  const mail = definitions.smtp_server.get(INLINE_SERVER_NAME);
  const radius = definitions.radius_server.get(INLINE_RADIUS_SERVER);
  return {
    ...(mail && {
      "email.mailserver": mail.host,
      "email.port": String(mail.port),
      "email.mailfrom": mail.sender,
      "email.username": mail.username,
      "email.password": mail.sealedPassword && CENSORED,
      "email.tls": mail.security === "none" ? "False" : "True",
    }),
    ...(definitions.sms_gateway.has(INLINE_SERVER_NAME) && { "sms.providerConfig": CENSORED }),
    ...(radius && { "radius.server": `${radius.host}:${radius.port}`, "radius.secret": CENSORED }),
  };
}

/** With privacyIDEA's defaults. */
export const inlineMailServer = (config: InlineConfig): MailServer => ({
  server: config["email.mailserver"] || "localhost",
  port: config["email.port"] || undefined,
  tls: config["email.tls"] || undefined,
  sender: config["email.mailfrom"] || "privacyidea@localhost",
  username: config["email.username"],
  password: config["email.password"] || undefined,
});

/** As in privacyIDEA, such a server is used unless the setting names another. */
async function useUnlessNamed(batch: OperationBatch, { key }: Setting): Promise<void> {
  if (!(await batch.definitions()).setting.has(key))
    await writeDefinition(batch.transaction, "setting", key, { value: INLINE_SERVER_NAME });
}

/** Each kind of server takes its own right, unless its keys are only sent back as they were read. */
export async function writeInlineSettings(
  call: OperationCall,
  batch: OperationBatch,
  given: InlineConfig,
): Promise<void> {
  const latest = await batch.definitions();
  const before: InlineConfig = readInlineSettings(latest);
  const config = { ...before, ...given };
  const changes = (keys: RegExp): boolean =>
    Object.keys(given).some((key) => keys.test(key) && given[key] !== (before[key] ?? ""));

  if (changes(MAIL_KEYS)) {
    call.require(DELIVERY_RIGHTS.writeSmtpServers);
    const old = latest.smtp_server.get(INLINE_SERVER_NAME);
    const { security, caFile, timeoutSeconds: timeout, description } = old ?? {};
    const kept = {
      ...toSignInFields(old ?? {}),
      security: changes(/^email\.(tls|port)$/) ? undefined : security,
      ca_file: caFile,
      timeout,
      description,
    };
    await batch.perform(saveSmtpServer, {
      ...inlineMailServer(config),
      ...kept,
      identifier: INLINE_SERVER_NAME,
    });
    await useUnlessNamed(batch, MAIL_SERVER);
  }
  if (changes(SMS_KEYS)) {
    call.require(DELIVERY_RIGHTS.writeSmsGateways);
    const server = inlineGatewayMailServer(config);
    if (server) {
      call.require(DELIVERY_RIGHTS.writeSmtpServers);
      await batch.perform(saveSmtpServer, { ...server, identifier: INLINE_SMS_SERVER_NAME });
    }
    await batch.perform(saveSmsGateway, { ...inlineGateway(config), name: INLINE_SERVER_NAME });
    await useUnlessNamed(batch, SMS_GATEWAY);
  }
  if (changes(RADIUS_KEYS)) {
    call.require(REMOTE_RIGHTS.writeRadiusServers);
    const address = config["radius.server"] ?? "";
    const [, server = address, port] = /^(.+):(\d+)$/.exec(address) ?? [];
    const old = latest.radius_server.get(INLINE_RADIUS_SERVER);
    const kept = { timeout: old?.timeoutSeconds, retries: old?.attempts, description: old?.description };
    await batch.perform(saveRadiusServer, {
      ...kept,
      requireMessageAuthenticator: old?.requireMessageAuthenticator,
      name: INLINE_RADIUS_SERVER,
      server,
      port,
      secret: config["radius.secret"],
    });
  }
}
