import { inspectSmsGateways } from "../../engine/delivery/operations/inspect-gateways.js";
import { listSmtpServers } from "../../engine/delivery/operations/smtp-servers.js";
import { isMicrosoft365 } from "../delivery.js";
import { type DoctorCheck, warning } from "./diagnostic.js";

export const checkDelivery: DoctorCheck = async (operator) => [
  ...(await operator.perform(listSmtpServers, {}))
    .filter(({ host, username, oauth }) => isMicrosoft365(host) && username !== "" && !oauth)
    .map(({ name }) =>
      warning(
        `the SMTP server ${name} signs in to Microsoft 365 with a password, which Microsoft is turning off`,
        `define it again with 'watchword smtp add ${name} --replace --auth microsoft'; see delivery.md`,
      ),
    ),
  ...(await operator.perform(inspectSmsGateways, {})).map(({ name, provider, problem }) =>
    warning(
      `the SMS gateway ${name} does not send messages as intended: ${problem}`,
      `define it again with 'watchword sms add ${name} --replace --type ${provider}'; see delivery.md`,
    ),
  ),
];
