// The sections for the servers and gateways that Watchword talks to.
import { z } from "#zod";
import { Secret } from "../../../base/secret.js";
import { decryptText } from "../../../crypto/index.js";
import {
  getSmsProvider,
  smsOptionAssociatedData,
  smtpPasswordAssociatedData,
} from "../../../delivery/index.js";
import { deleteSmsGateway, saveSmsGateway } from "../../../delivery/operations/sms-gateways.js";
import {
  deleteSmtpServer,
  saveSmtpServer,
  smtpServerInput,
  toSignInFields,
} from "../../../delivery/operations/smtp-servers.js";
import { radiusSecretAssociatedData } from "../../../remote/index.js";
import {
  deletePrivacyideaServer,
  privacyideaServerFields,
  savePrivacyideaServer,
} from "../../../remote/operations/privacyidea-servers.js";
import {
  deleteRadiusServer,
  radiusServerInput,
  saveRadiusServer,
} from "../../../remote/operations/radius-servers.js";
import { secretReference, sortedByKey, withoutEmpty } from "./entry.js";
import { decryptAll, performWith, readEach, saveEach, type Section } from "./section.js";

export const RADIUS_SERVERS: Section = {
  key: "radius_servers",
  title: "RADIUS server",
  schema: z.strictObject({
    ...radiusServerInput.omit({ name: true, requireMessageAuthenticator: true }).shape,
    secret: secretReference,
    require_message_authenticator: radiusServerInput.shape.requireMessageAuthenticator,
  }),
  read: readEach("radius_server", async (server, { keys }) =>
    withoutEmpty({
      server: server.host,
      port: server.port,
      secret: await decryptText(keys, server.sealedSecret, radiusSecretAssociatedData(server.name)),
      timeout: server.timeoutSeconds,
      retries: server.attempts,
      require_message_authenticator: server.requireMessageAuthenticator,
      description: server.description,
    }),
  ),
  save: saveEach((batch, name, { require_message_authenticator: requireMessageAuthenticator, ...entry }) =>
    performWith(batch, saveRadiusServer, { ...entry, name, requireMessageAuthenticator }),
  ),
  remove: (batch, name) => batch.perform(deleteRadiusServer, { name }),
};

export const REMOTE_SERVERS: Section = {
  key: "remote_servers",
  title: "remote server",
  schema: z.strictObject(privacyideaServerFields.shape),
  read: readEach("privacyidea_server", ({ url, verifiesCertificate, caFile, timeoutSeconds, description }) =>
    withoutEmpty({ url, tls: verifiesCertificate, ca_file: caFile, timeout: timeoutSeconds, description }),
  ),
  save: saveEach((batch, name, entry) => performWith(batch, savePrivacyideaServer, { ...entry, name })),
  remove: (batch, name) => batch.perform(deletePrivacyideaServer, { name }),
};

export const SMTP_SERVERS: Section = {
  key: "smtp_servers",
  title: "SMTP server",
  schema: z.strictObject({
    ...smtpServerInput.omit({ identifier: true, tls: true }).shape,
    password: secretReference.optional(),
  }),
  read: readEach("smtp_server", async ({ name, sealedPassword, ...server }, { keys }) =>
    withoutEmpty({
      server: server.host,
      port: server.port,
      security: server.security,
      ca_file: server.caFile,
      ...toSignInFields(server),
      auth: server.oauth?.provider,
      username: server.username,
      password: sealedPassword && (await decryptText(keys, sealedPassword, smtpPasswordAssociatedData(name))),
      sender: server.sender,
      timeout: server.timeoutSeconds,
      description: server.description,
    }),
  ),
  save: saveEach((batch, identifier, entry) => performWith(batch, saveSmtpServer, { ...entry, identifier })),
  remove: (batch, identifier) => batch.perform(deleteSmtpServer, { identifier }),
};

export const SMS_GATEWAYS: Section = {
  key: "sms_gateways",
  title: "SMS gateway",
  schema: z.strictObject({
    provider: z.string(),
    description: z.string().optional(),
    options: z.record(z.string(), z.union([z.string(), z.number(), secretReference])).optional(),
  }),
  read: readEach("sms_gateway", async ({ name, provider, description, options, sealedOptions }, services) => {
    const secrets = await decryptAll(services, sealedOptions, (key) => smsOptionAssociatedData(name, key));
    // Release 0.1.0 stored some options in clear that count as secrets now.
    const others = Object.entries(options).map(
      ([key, value]) =>
        [key, getSmsProvider(provider).isSecret(key, value) ? new Secret(value) : value] as const,
    );
    return withoutEmpty({
      provider,
      description,
      options: sortedByKey({ ...Object.fromEntries(others), ...secrets }),
    });
  }),
  save: saveEach((batch, name, { provider, ...entry }) =>
    performWith(batch, saveSmsGateway, { ...entry, name, module: provider }),
  ),
  remove: (batch, name) => batch.perform(deleteSmsGateway, { name }),
};
