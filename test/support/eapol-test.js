import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { PEERS } from "./peers.js";
import { scratch } from "./scratch.js";

/**
 * One login with wpa_supplicant's `eapol_test`, which compares the keys it derives with those in the Accept.
 * `network` holds lines of its configuration, such as `{ eap: "TTLS", phase2: '"auth=PAP"' }`.
 */
export function eapolTest(server, network, ...flags) {
  const settings = { key_mgmt: "WPA-EAP", anonymous_identity: '"anonymous"', ...network };
  const lines = Object.entries(settings).map(([key, value]) => `${key}=${value}\n`);
  return eapolTestFile(server, `network={\n${lines.join("")}}\n`, ...flags);
}

/** The same, with the whole text of the configuration. */
export function eapolTestFile({ port, secret }, text, ...flags) {
  const file = join(scratch(), "network.conf");
  writeFileSync(file, text);
  const words = ["-c", file, "-a", "127.0.0.1", "-p", String(port), "-s", secret, "-t", "60", ...flags];
  return new Promise((resolve) => {
    execFile(PEERS.eapolTest.path, words, { maxBuffer: Infinity }, (error, output) => {
      const keysMatch = /MPPE keys OK: [1-9]\d* +mismatch: 0/.test(output);
      resolve({
        succeeded: !error && keysMatch,
        wasRejected: output.includes("code=3 (Access-Reject)"),
        output,
      });
    });
  });
}
