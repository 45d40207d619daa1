import {
  deleteSmtpServer,
  listSmtpServers,
  saveSmtpServer,
  type SmtpServerView,
  toSignInFields,
  trySmtpServer,
} from "../../engine/delivery/operations/smtp-servers.js";
import { CENSORED } from "../../engine/users/operations/resolvers.js";
import { operationRoute, type Route } from "../server/route.js";

const toServerRecord = (server: SmtpServerView): object => ({
  server: server.host,
  port: server.port,
  tls: server.security !== "none",
  security: server.security,
  ca_file: server.caFile,
  username: server.username,
  password: server.hasPassword ? CENSORED : "",
  ...toSignInFields(server),
  sender: server.sender,
  timeout: server.timeoutSeconds,
  description: server.description,
});

export const smtpServerRoutes: readonly Route[] = [
  operationRoute({
    method: "GET",
    path: "/smtpserver/",
    summary: "List SMTP servers",
    operation: listSmtpServers,
    present: (servers) => ({
      value: Object.fromEntries(servers.map((each) => [each.name, toServerRecord(each)])),
    }),
  }),
  operationRoute({
    method: "POST",
    path: "/smtpserver/send_test_email",
    summary: "Send a test mail with an SMTP server's settings, without saving them",
    operation: trySmtpServer,
    present: ({ works, description }) => ({ value: works, detail: { description } }),
  }),
  operationRoute({
    method: "POST",
    path: "/smtpserver/<identifier>",
    summary: "Define or replace an SMTP server",
    operation: saveSmtpServer,
    present: () => ({ value: true }),
  }),
  operationRoute({
    method: "DELETE",
    path: "/smtpserver/<identifier>",
    summary: "Delete an SMTP server",
    operation: deleteSmtpServer,
    present: () => ({ value: true }),
  }),
];
