// IKEv2 gateways, which may use EAP-MSCHAPv2 and EAP-GTC without TLS.
import { servesRadius } from "../../daemon/config/radius.js";
import { AUTHENTICATION_ACTIONS } from "../../engine/login/index.js";
import { listPolicies } from "../../engine/policy/operations/policies.js";
import { ENROLLMENT_ACTIONS } from "../../engine/tokens/index.js";
import type { Client } from "../../radius/clients/client.js";
import { loadClients } from "../radius/clients.js";
import { type Diagnostic, type DoctorCheck, warning } from "./diagnostic.js";

const allows = ({ device }: Client, method: "gtc" | "mschapv2"): boolean =>
  device.settings.eap_without_tunnel?.includes(method) === true;

/** The shared secret hides User-Password, but not EAP-Message. */
function diagnoseGtc(client: Client): Diagnostic[] {
  const { name, transport, networks } = client;
  const isLocal = networks.every(({ base }) => base.range() === "loopback");
  if (!allows(client, "gtc") || transport === "tls" || isLocal) return [];
  return [
    warning(
      `${name} may send EAP-GTC without a tunnel, so passwords are readable on the network between it and Watchword`,
      `connect it by RadSec, or run 'watchword client set ${name} --set eap_without_tunnel=mschapv2'`,
    ),
  ];
}

function diagnoseMsChapV2(client: Client, arePinsKnown: boolean): Diagnostic[] {
  const { code_only, second_factor_only, first_factor_server } = client.device.settings;
  const needsPin = !code_only && !second_factor_only && first_factor_server === undefined;
  if (!allows(client, "mschapv2") || !needsPin || arePinsKnown) return [];
  return [
    warning(
      `the built-in VPN clients behind ${client.name} use EAP-MSCHAPv2, which cannot check a hashed PIN or a directory's password`,
      "run 'watchword policy set chap --scope enrollment --action encrypt_pin' and set the PINs again, or give the client a first_factor_server; see docs/chap.md",
    ),
  ];
}

export const checkEapGateways: DoctorCheck = async (operator) => {
  if (!servesRadius(operator.config.radius)) return [];
  const clients = (await loadClients(operator)).clients.all;
  const policies = await operator.perform(listPolicies, { active: true });
  const arePinsKnown = policies.some(
    ({ action }) =>
      ENROLLMENT_ACTIONS.encryptPin.name in action || action[AUTHENTICATION_ACTIONS.otppin.name] === "none",
  );
  return clients.flatMap((client) => [...diagnoseGtc(client), ...diagnoseMsChapV2(client, arePinsKnown)]);
};
