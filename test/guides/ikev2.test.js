// eapol_test plays the gateway and its user. test/e2e/strongswan.test.js has the real strongSwan, which takes longer.
import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { eapolTest } from "../support/eapol-test.js";
import { needs, PEERS } from "../support/peers.js";
import { scratch } from "../support/scratch.js";
import { beginGuide, DEVICE, findSecret, PIN, scanKey, WITH_PIN } from "./support.js";

const VIRTUAL_PORT = ["-N", "61:d:5"];
const REQUEST =
  "req -new -newkey rsa:2048 -nodes -keyout vpn.key -out vpn.csr " +
  "-subj /CN=vpn.example.com -addext subjectAltName=DNS:vpn.example.com";

t.test("an IKEv2 VPN", needs("eapolTest", "openssl"), async (t) => {
  const { product, guide } = await beginGuide(t, "guide-ikev2.md");
  const folder = scratch();
  for (const name of ["vpn.csr", "vpn.pem"]) guide.replace(name, join(folder, name));

  await guide.runUntil(product, "user add");
  const nextCode = scanKey(await guide.run(product, "user add", WITH_PIN));
  await guide.run(product, "config set");
  const secret = findSecret(await guide.run(product, "client add"));

  execFileSync(PEERS.openssl.path, REQUEST.split(" "), { cwd: folder, stdio: "pipe" });
  await guide.runUntil(product, "ca certificate");
  const ca = await guide.standIn("watchword ca certificate", () => product.succeed("ca certificate main"));
  const certificate = new X509Certificate(readFileSync(join(folder, "vpn.pem")));
  t.ok(certificate.verify(new X509Certificate(ca).publicKey));
  t.equal(certificate.checkHost("vpn.example.com", { subject: "never" }), "vpn.example.com");

  await product.start();
  async function logIn(eap) {
    const network = {
      eap,
      identity: '"alice"',
      anonymous_identity: '"alice"',
      password: `"${PIN}${nextCode()}"`,
    };
    const server = { port: product.radiusPort, secret };
    return (await eapolTest(server, network, "-A", DEVICE, ...VIRTUAL_PORT)).output;
  }
  t.match(await logIn("MSCHAPV2"), /Access-Accept.*\(Class\).*\s+Value: 76706e\n/s, "with the group vpn");
  await guide.run(product, "audit list");
  await guide.run(product, "client set");
  t.match(await logIn("GTC"), "code=2 (Access-Accept)");
});
