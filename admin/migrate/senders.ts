// SMTP servers and SMS gateways. What the oldest settings say inline becomes a definition too.
import {
  INLINE_SERVER_NAME,
  INLINE_SMS_SERVER_NAME,
  type InlineConfig,
  inlineGateway,
  inlineGatewayMailServer,
} from "../../engine/config/operations/inline-gateway.js";
import { inlineMailServer } from "../../engine/config/operations/inline-servers.js";
import {
  FIREBASE_KEY_FILE,
  firebaseProvider,
  HEADER_PREFIX,
  isJsonScalar,
  providerModuleName,
} from "../../engine/delivery/index.js";
import { saveSmsGateway } from "../../engine/delivery/operations/sms-gateways.js";
import { saveSmtpServer } from "../../engine/delivery/operations/smtp-servers.js";
import { isMicrosoft365 } from "../delivery.js";
import type { OperationInput } from "../operator.js";
import { groupRowsBy, isOn, type OldRow } from "./old-database.js";
import {
  loadDefinitionHandling,
  migrateItems,
  type MigrationItem,
  type MigrationRun,
  safeName,
} from "./run.js";
import { decryptSettingRows } from "./source.js";

type Smtp = Omit<OperationInput<typeof saveSmtpServer>, "identifier">;
type Gateway = Omit<OperationInput<typeof saveSmsGateway>, "name">;

function translateSmtpServer({ source }: MigrationRun, row: OldRow): Smtp {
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

/** Its other options were for the app, which no longer needs them. */
function translateFirebaseOptions(
  { files }: MigrationRun,
  options: Partial<Record<string, string>>,
): Record<string, string> {
  const { [FIREBASE_KEY_FILE]: file, httpsproxy = "" } = options;
  return { [FIREBASE_KEY_FILE]: file ? files.adopt(file, 0o600) : "", httpsproxy };
}

/** privacyIDEA posts every value that is valid JSON as JSON, so `1` goes as a number. */
function withJsonTypes(options: Record<string, string>): Record<string, string> {
  const hasScalar = Object.entries(options).some(
    ([key, value]) => !/^(TIMEOUT|USERNAME|PASSWORD|RETURN_\w+|header\..*)$/.test(key) && isJsonScalar(value),
  );
  return hasScalar && options.SEND_DATA_AS_JSON === "yes" ? { ...options, JSON_TYPES: "yes" } : options;
}

/** Gives the settings that name the definitions made from settings. */
export async function migrateSenders(
  run: MigrationRun,
  config: InlineConfig,
): Promise<Record<string, string>> {
  const { source, importer, report } = run;
  const settings: Record<string, string> = {};
  const smtp = (name: string, read: () => Smtp | undefined): MigrationItem<Smtp> => ({
    name,
    read() {
      const server = read();
      if (server?.tls)
        report.note(
          `SMTP server ${name}`,
          "its certificate is verified now; try it with 'watchword smtp test'",
        );
      if (server?.username && isMicrosoft365(server.server))
        report.note(
          `SMTP server ${name}`,
          "Microsoft 365 is turning passwords off; use 'watchword smtp add --auth microsoft'",
        );
      return server;
    },
    save: (input) => importer.define(saveSmtpServer, { ...input, identifier: name }),
  });
  const gateway = (name: string, read: () => Gateway): MigrationItem<Gateway> => ({
    name,
    read() {
      const { options = {}, ...rest } = read();
      const via = options.SMTPIDENTIFIER;
      return { ...rest, options: { ...options, ...(via && { SMTPIDENTIFIER: safeName(String(via)) }) } };
    },
    save: (input) => importer.define(saveSmsGateway, { ...input, name }),
  });

  const servers = (await source.database.rows("smtpserver")).map((row) =>
    smtp(safeName(row.text("identifier")), () => translateSmtpServer(run, row)),
  );
  const optionRowsFor = groupRowsBy(await source.database.rows("smsgatewayoption"), "gateway_id");
  const gateways = (await source.database.rows("smsgateway")).map((row) =>
    gateway(safeName(row.text("identifier")), () => {
      const options: Record<string, string> = {};
      for (const option of optionRowsFor(row.id)) {
        const prefix = option.text("Type") === "header" ? HEADER_PREFIX : "";
        for (const [key, value] of Object.entries(decryptSettingRows(source, [option])))
          options[prefix + key] = value;
      }
      const module = row.text("providermodule");
      return {
        module,
        description: row.text("description").slice(0, 200),
        options:
          module === providerModuleName(firebaseProvider)
            ? translateFirebaseOptions(run, options)
            : withJsonTypes(options),
      };
    }),
  );

  if (config["email.mailserver"] && !config["email.identifier"]) {
    const login = { password: config["email.username"] && config["email.password"] };
    servers.push(
      smtp(INLINE_SERVER_NAME, () => ({
        ...inlineMailServer(config),
        ...login,
        tls: isOn(config["email.tls"]),
      })),
    );
    settings["email.identifier"] = INLINE_SERVER_NAME;
  }
  if (config["sms.providerConfig"] && !config["sms.identifier"]) {
    servers.push(smtp(INLINE_SMS_SERVER_NAME, () => inlineGatewayMailServer(config)));
    gateways.push(gateway(INLINE_SERVER_NAME, () => inlineGateway(config)));
    settings["sms.identifier"] = INLINE_SERVER_NAME;
  }

  const ifLeftOut = "it is left out, and nothing can be sent by it";
  await migrateItems(
    run,
    { ...(await loadDefinitionHandling(run, "smtp_server", "SMTP server")), ifLeftOut },
    servers,
  );
  await migrateItems(
    run,
    { ...(await loadDefinitionHandling(run, "sms_gateway", "SMS gateway")), ifLeftOut },
    gateways,
  );
  return settings;
}
