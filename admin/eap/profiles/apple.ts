// A configuration profile for iOS and macOS, with the payloads com.apple.wifi.managed and com.apple.security.*.
import { hash } from "node:crypto";
import { escapeXml } from "../../../engine/base/xml.js";
import { OUTER_IDENTITY, PROFILE_METHODS, type WifiNetwork } from "./network.js";

type Value = string | number | boolean | Buffer | Value[] | Dictionary;
interface Dictionary {
  readonly [key: string]: Value | undefined;
}

function toPlist(value: Value): string {
  if (typeof value === "string") return `<string>${escapeXml(value)}</string>\n`;
  if (typeof value === "number") return `<integer>${value}</integer>\n`;
  if (typeof value === "boolean") return `<${String(value)}/>\n`;
  if (Buffer.isBuffer(value)) return `<data>${value.toString("base64")}</data>\n`;
  if (Array.isArray(value)) return `<array>\n${value.map(toPlist).join("")}</array>\n`;
  const entries = Object.entries(value).map(([key, it]) =>
    it === undefined ? "" : `<key>${key}</key>${toPlist(it)}`,
  );
  return `<dict>\n${entries.join("")}</dict>\n`;
}

/** The same for one network each time, so that a new profile replaces the installed one. */
function payloadHead({ ssid, serverName }: WifiNetwork, type: string, title: string) {
  const digest = hash("sha256", JSON.stringify([serverName, ssid, type])).toUpperCase();
  const uuid = digest.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-8$3-8$4-$5");
  return {
    PayloadType: type,
    PayloadVersion: 1,
    PayloadIdentifier: `${serverName.split(".").reverse().join(".")}.${uuid}`,
    PayloadUUID: uuid,
    PayloadDisplayName: title,
  };
}

export function formatAppleProfile(network: WifiNetwork): string {
  const { ssid, method, serverName, root, user, pkcs12 } = network;
  const anchor = {
    ...payloadHead(network, "com.apple.security.root", `CA of ${serverName}`),
    PayloadContent: root.raw,
  };
  const identity = pkcs12 && {
    ...payloadHead(network, "com.apple.security.pkcs12", "Your certificate"),
    PayloadContent: pkcs12,
  };
  const wifi = {
    ...payloadHead(network, "com.apple.wifi.managed", ssid),
    SSID_STR: ssid,
    EncryptionType: "WPA2",
    AutoJoin: true,
    PayloadCertificateUUID: identity?.PayloadUUID,
    EAPClientConfiguration: {
      AcceptEAPTypes: [PROFILE_METHODS[method]],
      PayloadCertificateAnchorUUID: [anchor.PayloadUUID],
      TLSTrustedServerNames: [serverName],
      UserName: user,
      ...(method === "ttls" && { TTLSInnerAuthentication: "PAP" }),
      // Without OneTimeUserPassword the device would save a code, and send it again at every login.
      ...(method !== "tls" && { OuterIdentity: OUTER_IDENTITY, OneTimeUserPassword: true }),
    },
  };
  const profile = {
    ...payloadHead(network, "Configuration", `Wi-Fi ${ssid}`),
    PayloadContent: [anchor, ...(identity ? [identity] : []), wifi],
  };
  return `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
<plist version="1.0">
${toPlist(profile)}</plist>
`;
}
