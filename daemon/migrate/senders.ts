// SMTP servers and SMS gateways. What the oldest settings say inline becomes a definition too.
import { z } from "zod";
import { HEADER_PREFIX } from "../../engine/delivery/sms/http.js";
import { Fault } from "../../engine/fault.js";
import { saveSmsGateway } from "../../engine/operations/sms-gateways.js";
import { saveSmtpServer } from "../../engine/operations/smtp-servers.js";
import type { InputOf } from "../operator.js";
import { groupedBy, isOn, type Row } from "./old-database.js";
import { bringAll, definitionsOf, type Item, type Run, safeName } from "./run.js";
import { pairsOf } from "./source.js";

type Config = Readonly<Partial<Record<string, string>>>;
type Smtp = Omit<InputOf<typeof saveSmtpServer>, "identifier">;
type Gateway = Omit<InputOf<typeof saveSmsGateway>, "name">;

/** The name of each definition that is made from settings. */
const INLINE = "privacyidea";
const INLINE_FOR_SMS = "privacyidea-sms";
const HTTP_MODULE = "privacyidea.lib.smsprovider.HttpSMSProvider.HttpSMSProvider";

function providerConfig(config: Config): { options: Config; fields: Record<string, string> } {
  const text = z.union([z.string(), z.number(), z.boolean()]).transform(String);
  try {
    const { PARAMETER = {}, ...options } = JSON.parse(config["sms.providerConfig"] ?? "") as Record<
      string,
      unknown
    >;
    const texts = z.record(z.string(), text);
    return { options: texts.parse(options), fields: texts.parse(PARAMETER) };
  } catch {
    throw new Fault("invalid_input", "sms.providerConfig is not a JSON object of texts");
  }
}

function inlineGateway(config: Config): Gateway {
  const module = config["sms.provider"] ?? HTTP_MODULE;
  const { options, fields } = providerConfig(config);
  if (module.endsWith("SmtpSMSProvider")) {
    const { IDENTIFIER = INLINE_FOR_SMS, MAILTO = "", SUBJECT = "", BODY = "" } = options;
    return { module, options: { SMTPIDENTIFIER: safeName(IDENTIFIER), MAILTO, SUBJECT, BODY } };
  }
  const { HTTP_Method = "GET", SMS_PHONENUMBER_KEY = "phone", SMS_TEXT_KEY = "sms", ...rest } = options;
  const request = {
    ...fields,
    HTTP_METHOD: HTTP_Method,
    [SMS_PHONENUMBER_KEY]: "{phone}",
    [SMS_TEXT_KEY]: "{otp}",
  };
  return { module, options: { ...(rest as Record<string, string>), ...(module === HTTP_MODULE && request) } };
}

function smtpOf({ source }: Run, row: Row): Smtp {
  const stored = row.text("password");
  return {
    server: row.text("server"),
    port: row.given("port"),
    tls: row.flag("tls"),
    username: row.text("username"),
    // As in privacyIDEA, one that does not decrypt is the password itself.
    password: row.given("username") && (source.cipher.tryText("config", stored) ?? stored),
    sender: row.given("sender"),
    timeout: Math.min(row.number("timeout") || 10, 60),
    description: row.text("description").slice(0, 200),
  };
}

/** Gives the settings that name the definitions made from settings. */
export async function bringSenders(run: Run, config: Config): Promise<Record<string, string>> {
  const { source, batch, report } = run;
  const settings: Record<string, string> = {};
  const smtp = (name: string, read: () => Smtp | undefined): Item<Smtp> => ({
    name,
    read() {
      const server = read();
      if (server?.tls)
        report.note(
          `SMTP server ${name}`,
          "its certificate is verified now; try it with 'watchword smtp test'",
        );
      return server;
    },
    save: (input) => batch.perform(saveSmtpServer, { ...input, identifier: name }),
  });
  const gateway = (name: string, read: () => Gateway): Item<Gateway> => ({
    name,
    read,
    save: (input) => batch.perform(saveSmsGateway, { ...input, name }),
  });

  const servers = (await source.database.rows("smtpserver")).map((row) =>
    smtp(safeName(row.text("identifier")), () => smtpOf(run, row)),
  );
  const optionsOf = groupedBy(await source.database.rows("smsgatewayoption"), "gateway_id");
  const gateways = (await source.database.rows("smsgateway")).map((row) =>
    gateway(safeName(row.text("identifier")), () => {
      const options: Record<string, string> = {};
      for (const option of optionsOf(row.id)) {
        const prefix = option.text("Type") === "header" ? HEADER_PREFIX : "";
        for (const [key, value] of Object.entries(pairsOf(source, [option]))) options[prefix + key] = value;
      }
      if (options.SMTPIDENTIFIER) options.SMTPIDENTIFIER = safeName(options.SMTPIDENTIFIER);
      return {
        module: row.text("providermodule"),
        description: row.text("description").slice(0, 200),
        options,
      };
    }),
  );

  const { "email.mailserver": server, "email.username": username } = config;
  if (server && !config["email.identifier"]) {
    const sender = config["email.mailfrom"] ?? "privacyidea@localhost";
    const login = { username, password: username && config["email.password"] };
    servers.push(
      smtp(INLINE, () => ({
        server,
        port: config["email.port"],
        tls: isOn(config["email.tls"]),
        sender,
        ...login,
      })),
    );
    settings["email.identifier"] = INLINE;
  }
  if (config["sms.providerConfig"] && !config["sms.identifier"]) {
    servers.push(
      smtp(INLINE_FOR_SMS, () => {
        const { IDENTIFIER, MAILSERVER, MAILSENDER, MAILUSER, MAILPASSWORD } = providerConfig(config).options;
        if (IDENTIFIER || !MAILSERVER) return undefined;
        return {
          server: MAILSERVER,
          sender: MAILSENDER,
          username: MAILUSER,
          password: MAILPASSWORD,
          tls: false,
        };
      }),
    );
    gateways.push(gateway(INLINE, () => inlineGateway(config)));
    settings["sms.identifier"] = INLINE;
  }

  const ifLeftOut = "it is left out, and nothing can be sent by it";
  await bringAll(run, { ...(await definitionsOf(run, "smtp_server", "SMTP server")), ifLeftOut }, servers);
  await bringAll(run, { ...(await definitionsOf(run, "sms_gateway", "SMS gateway")), ifLeftOut }, gateways);
  return settings;
}
