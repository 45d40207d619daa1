import { parseConfig } from "#daemon/config/config.js";
import { folderAt } from "#daemon/config/folder.js";
import { readRadiusCertificates } from "#daemon/config/radius-certificates.js";
import { makeAuthority } from "../../../support/certificates.js";
import { testEnvironment } from "../../../support/environment.js";
import { scratch } from "../../../support/scratch.js";
import { openPushSite } from "../../push-site.js";

export const VERSIONS = { "TLSv1.2": '"tls_disable_tlsv1_3=1"', "TLSv1.3": '"tls_disable_tlsv1_3=0"' };

/**
 * What `openPushSite` gives, with EAP. Its clock starts at the real time, which is the one that OpenSSL goes by.
 * `configure(keys)` sets further keys of `[radius.eap]`, as a reload would.
 */
export async function openEapSite(t, clients) {
  const site = await openPushSite(t, clients, { engine: { environment: testEnvironment(Date.now()) } });
  const { certFile, keyFile } = makeAuthority().issue("radius.example");
  function configure(keys = {}) {
    const lines = Object.entries({ certificate: certFile, key: keyFile, ...keys }).map(
      ([key, value]) => `${key} = ${JSON.stringify(value)}\n`,
    );
    const { radius } = parseConfig(folderAt(scratch()), `[radius.eap]\n${lines.join("")}`);
    site.server.useEap(readRadiusCertificates(radius).eap);
  }
  configure();
  return { ...site, configure };
}
