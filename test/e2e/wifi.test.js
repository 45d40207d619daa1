// docs/eap-tls.md and docs/roaming.md, followed on a daemon whose other RADIUS logins run on worker threads.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { CODES } from "../cli/support.js";
import { needs } from "../support/peers.js";
import { writeProfiles } from "../support/wifi.js";
import { installWithAlice } from "../tui/support.js";
import { lastLogin, logIn } from "./support.js";

t.test("Wi-Fi beside three workers", needs("eapolTest", "radclient"), async (t) => {
  const { product } = await installWithAlice(t, { env: { WATCHWORD_WORKERS: "3" } });
  const inFolder = (name) => join(product.dir, name);
  await product.succeed("ca create main --key-type p256");
  await product.succeed("eap enable radius.example.com");
  product.write("client-ca.pem", await product.succeed("ca certificate main"));
  await product.succeed(`config set radius.eap.client_ca ${inFolder("client-ca.pem")}`);
  await product.succeed(
    "policy set wifi --scope authentication --action certificate_login=alone,eap_resume=8h",
  );
  const issued = await product.succeed(
    `ca issue main alice --key-type p256 --output ${inFolder("alice.p12")}`,
  );
  const byCertificate = await writeProfiles(product, "--method", "tls", "--pkcs12", inFolder("alice.p12"));
  const byCode = await writeProfiles(product);

  await product.succeed(`config export ${inFolder("site.yaml")}`);
  t.match(readFileSync(inFolder("site.yaml"), "utf8"), /certificate_login: alone\s+eap_resume: 8h/);
  await product.succeed(`backup create --keys --output ${inFolder("backup.tar.gz")}`);
  rmSync(inFolder("client-ca.pem"));
  await product.succeed(`backup restore ${inFolder("backup.tar.gz")} --yes`);
  await product.start();

  const [, password] = /only once: (\S+)/.exec(issued);
  t.ok((await byCertificate.logIn([`private_key_passwd="${password}"`])).succeeded, "after a restore");

  const typed = (index) => ['identity="alice"', `password="pin${CODES[index]}"`];
  t.match(await byCode.logIn(typed(0), "-r", "2"), { succeeded: true, output: /MPPE keys OK: 3/ });
  t.match(await lastLogin(product), { user: "alice", outcome: "accept" });
  t.match(await product.json("status"), { daemon: { workers: { serving: 3 } } });

  const [overEap, overPap] = await Promise.all([
    byCode.logIn(typed(1)),
    logIn(product, "alice", `pin${CODES[1]}`),
  ]);
  t.same(
    [overEap.succeeded, overPap.code === "Access-Accept"].sort(),
    [false, true],
    "a code works on one thread",
  );
});
