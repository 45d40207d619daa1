// SMTP servers and SMS gateways. What the oldest settings say inline becomes a definition too.
import { HEADER_PREFIX } from "../../engine/delivery/sms/http.js";
import {
  type Config,
  INLINE,
  INLINE_FOR_SMS,
  inlineGateway,
  inlineGatewaysServer,
} from "../../engine/operations/inline-gateway.js";
import { inlineMailServer } from "../../engine/operations/inline-servers.js";
import { saveSmsGateway } from "../../engine/operations/sms-gateways.js";
import { saveSmtpServer } from "../../engine/operations/smtp-servers.js";
import type { InputOf } from "../operator.js";
import { groupedBy, isOn, type Row } from "./old-database.js";
import { bringAll, definitionsOf, type Item, type Run, safeName } from "./run.js";
import { pairsOf } from "./source.js";

type Smtp = Omit<InputOf<typeof saveSmtpServer>, "identifier">;
type Gateway = Omit<InputOf<typeof saveSmsGateway>, "name">;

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
    read() {
      const { options = {}, ...rest } = read();
      const via = options.SMTPIDENTIFIER;
      return { ...rest, options: { ...options, ...(via && { SMTPIDENTIFIER: safeName(String(via)) }) } };
    },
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
      return {
        module: row.text("providermodule"),
        description: row.text("description").slice(0, 200),
        options,
      };
    }),
  );

  if (config["email.mailserver"] && !config["email.identifier"]) {
    const login = { password: config["email.username"] && config["email.password"] };
    servers.push(
      smtp(INLINE, () => ({ ...inlineMailServer(config), ...login, tls: isOn(config["email.tls"]) })),
    );
    settings["email.identifier"] = INLINE;
  }
  if (config["sms.providerConfig"] && !config["sms.identifier"]) {
    servers.push(smtp(INLINE_FOR_SMS, () => inlineGatewaysServer(config)));
    gateways.push(gateway(INLINE, () => inlineGateway(config)));
    settings["sms.identifier"] = INLINE;
  }

  const ifLeftOut = "it is left out, and nothing can be sent by it";
  await bringAll(run, { ...(await definitionsOf(run, "smtp_server", "SMTP server")), ifLeftOut }, servers);
  await bringAll(run, { ...(await definitionsOf(run, "sms_gateway", "SMS gateway")), ifLeftOut }, gateways);
  return settings;
}
