import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { eapolTestFile } from "../support/eapol-test.js";
import { needs } from "../support/peers.js";
import { scratch } from "../support/scratch.js";
import { beginGuide, DEVICE, findSecret, PIN, scanKey, WITH_PIN } from "./support.js";

t.test("Wi-Fi", needs("eapolTest"), async (t) => {
  const { product, guide } = await beginGuide(t, "guide-wifi.md");
  const folder = join(scratch(), "profiles");
  guide.replace("wifi-profiles", folder);
  await guide.run(product, "init");
  const nextCode = scanKey(await guide.run(product, "user add", WITH_PIN));
  await product.start();
  await guide.runUntil(product, "client add");
  const localSecret = findSecret(await guide.run(product, "client add localhost"));

  const profile = readFileSync(join(folder, "wpa_supplicant.conf"), "utf8");
  function logIn(secret, ...flags) {
    const network = `network={\nidentity="alice"\npassword="${PIN}${nextCode()}"`;
    return eapolTestFile(
      { port: product.radiusPort, secret },
      profile.replace("network={", network),
      ...flags,
    );
  }
  await guide.standIn("eapol_test", async () => (await logIn(localSecret)).output);

  await guide.run(product, "config set");
  const secret = findSecret(await guide.run(product, "client add"));
  await guide.run(product, "policy set");
  const roaming = await logIn(secret, "-A", DEVICE, "-r", "1");
  t.match(roaming, { succeeded: true, output: /MPPE keys OK: 2/ }, "one code lasts for two connections");
  await guide.run(product, "audit list");
});
