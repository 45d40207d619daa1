import { readFileSync } from "node:fs";
import { join } from "node:path";
import { eapolTestFile } from "./eapol-test.js";
import { scratch } from "./scratch.js";

/** Runs `eap profiles`. `logIn` is `eapol_test` with the written profile, and `lines` added to its network. */
export async function writeProfiles(product, ...flags) {
  const folder = join(scratch(), "profiles");
  await product.succeed(["eap", "profiles", "--ssid", "Office", "--output", folder, ...flags]);
  const read = (name) => readFileSync(join(folder, name), "utf8");
  const server = { port: product.radiusPort, secret: product.secret };
  const logIn = (lines, ...more) =>
    eapolTestFile(server, read("wpa_supplicant.conf").replace("\n}", `\n${lines.join("\n")}\n}`), ...more);
  return { folder, read, logIn };
}
