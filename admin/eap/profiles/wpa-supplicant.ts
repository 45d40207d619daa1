import { OUTER_IDENTITY, type ProfileMethod, type WifiNetwork } from "./network.js";

const ASKS_FOR_PASSWORD = `# wpa_cli asks for the password. To try it with eapol_test, add: password="PIN and code"`;
const METHOD_LINES: Readonly<Record<ProfileMethod, readonly string[]>> = {
  ttls: ["eap=TTLS", 'phase2="auth=PAP"', ASKS_FOR_PASSWORD],
  peap: ["eap=PEAP", 'phase2="auth=GTC"', ASKS_FOR_PASSWORD],
  tls: ["eap=TLS", `# wpa_cli asks for the key's password. Or add: private_key_passwd="its password"`],
};

/** The format has no escapes inside quotes, so anything unusual is written in hexadecimal. */
const quote = (text: string): string =>
  /^[\w .@-]+$/.test(text) ? `"${text}"` : Buffer.from(text).toString("hex");

const blob = (name: string, bytes: Buffer): string =>
  `blob-base64-${name}={\n${bytes.toString("base64").replace(/.{1,64}/g, "$&\n")}}\n`;

/** The CA is inside the file, so that it works wherever it is put. */
export function formatWpaSupplicantProfile(network: WifiNetwork): string {
  const { ssid, method, serverName, root, user, pkcs12 } = network;
  // A blob's name is global, and the file may be appended to one with other networks.
  const [caBlob, keyBlob] = [`${serverName}-ca`, `${serverName}-key`];
  const identity = method === "tls" ? (user ?? OUTER_IDENTITY) : user;
  const lines = [
    `ssid=${quote(ssid)}`,
    "key_mgmt=WPA-EAP WPA-EAP-SHA256",
    "ieee80211w=1",
    `ca_cert="blob://${caBlob}"`,
    `domain_match="${serverName}"`,
    `anonymous_identity="${OUTER_IDENTITY}"`,
    ...(identity === undefined ? [] : [`identity=${quote(identity)}`]),
    ...METHOD_LINES[method],
    ...(method === "tls"
      ? [`private_key="${pkcs12 ? `blob://${keyBlob}` : "/etc/wpa_supplicant/user.p12"}"`]
      : []),
  ];
  return [
    `network={\n${lines.map((line) => `\t${line}\n`).join("")}}\n`,
    blob(caBlob, root.raw),
    ...(pkcs12 ? [blob(keyBlob, pkcs12)] : []),
  ].join("\n");
}
