// A WLAN profile for `netsh wlan add profile`. Windows's schemas fix the order of the elements.
import { escapeXml } from "../../../engine/base/xml.js";
import { OUTER_IDENTITY, PROFILE_METHODS, type ProfileMethod, type WifiNetwork } from "./network.js";

const NETWORKING = "http://www.microsoft.com/networking";
const PROVISIONING = "http://www.microsoft.com/provisioning";
/** Windows files its EAP-TTLS under Microsoft's vendor number, and its older methods under 0. */
const AUTHORS: Readonly<Record<ProfileMethod, number>> = { ttls: 311, peap: 0, tls: 0 };

const thumbprint = ({ root }: WifiNetwork): string => root.fingerprint.toLowerCase().replaceAll(":", " ");

const serverValidation = (network: WifiNetwork): string => `<ServerValidation>
<DisableUserPromptForServerValidation>true</DisableUserPromptForServerValidation>
<ServerNames>${network.serverName}</ServerNames>
<TrustedRootCA>${thumbprint(network)}</TrustedRootCA>
</ServerValidation>`;

const demandValidation = (schema: string): string =>
  ["PerformServerValidation", "AcceptServerName"]
    .map((name) => `<${name} xmlns="${PROVISIONING}/${schema}">true</${name}>`)
    .join("\n");

const eapElement = (type: number, schema: string, content: string): string =>
  `<Eap xmlns="${PROVISIONING}/BaseEapConnectionPropertiesV1">
<Type>${type}</Type>
<EapType xmlns="${PROVISIONING}/${schema}">
${content}
</EapType>
</Eap>`;

const MSCHAPV2 = eapElement(
  26,
  "MsChapV2ConnectionPropertiesV1",
  "<UseWinLogonCredentials>false</UseWinLogonCredentials>",
);

const METHOD_SETTINGS: Readonly<Record<ProfileMethod, (network: WifiNetwork) => string>> = {
  ttls: (network) => `<EapTtls xmlns="${PROVISIONING}/EapTtlsConnectionPropertiesV1">
<ServerValidation>
<ServerNames>${network.serverName}</ServerNames>
<TrustedRootCAHash>${thumbprint(network)}</TrustedRootCAHash>
<DisablePrompt>true</DisablePrompt>
</ServerValidation>
<Phase2Authentication><PAPAuthentication/></Phase2Authentication>
<Phase1Identity>
<IdentityPrivacy>true</IdentityPrivacy>
<AnonymousIdentity>${OUTER_IDENTITY}</AnonymousIdentity>
</Phase1Identity>
</EapTtls>`,
  peap: (network) =>
    eapElement(
      PROFILE_METHODS.peap,
      "MsPeapConnectionPropertiesV1",
      `${serverValidation(network)}
<FastReconnect>true</FastReconnect>
<InnerEapOptional>false</InnerEapOptional>
${MSCHAPV2}
<EnableQuarantineChecks>false</EnableQuarantineChecks>
<RequireCryptoBinding>false</RequireCryptoBinding>
<PeapExtensions>
${demandValidation("MsPeapConnectionPropertiesV2")}
</PeapExtensions>`,
    ),
  tls: (network) =>
    eapElement(
      PROFILE_METHODS.tls,
      "EapTlsConnectionPropertiesV1",
      `<CredentialsSource><CertificateStore><SimpleCertSelection>true</SimpleCertSelection></CertificateStore></CredentialsSource>
${serverValidation(network)}
<DifferentUsername>false</DifferentUsername>
${demandValidation("EapTlsConnectionPropertiesV2")}`,
    ),
};

export function formatWindowsProfile(network: WifiNetwork): string {
  const { ssid, method } = network;
  const type = { Type: PROFILE_METHODS[method], VendorId: 0, VendorType: 0, AuthorId: AUTHORS[method] };
  const typeElements = Object.entries(type).map(
    ([name, value]) => `<${name} xmlns="${PROVISIONING}/EapCommon">${value}</${name}>`,
  );
  // A saved password holds a code that is used up, so only the choice of a certificate is saved.
  return `<?xml version="1.0" encoding="UTF-8"?>
<WLANProfile xmlns="${NETWORKING}/WLAN/profile/v1">
<name>${escapeXml(ssid)}</name>
<SSIDConfig><SSID><hex>${Buffer.from(ssid).toString("hex").toUpperCase()}</hex><name>${escapeXml(ssid)}</name></SSID></SSIDConfig>
<connectionType>ESS</connectionType>
<connectionMode>auto</connectionMode>
<MSM><security>
<authEncryption><authentication>WPA2</authentication><encryption>AES</encryption><useOneX>true</useOneX></authEncryption>
<OneX xmlns="${NETWORKING}/OneX/v1">
<cacheUserData>${String(method === "tls")}</cacheUserData>
<authMode>user</authMode>
<EAPConfig><EapHostConfig xmlns="${PROVISIONING}/EapHostConfig">
<EapMethod>
${typeElements.join("\n")}
</EapMethod>
<Config>
${METHOD_SETTINGS[method](network)}
</Config>
</EapHostConfig></EAPConfig>
</OneX>
</security></MSM>
</WLANProfile>
`;
}
