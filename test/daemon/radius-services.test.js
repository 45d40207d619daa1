import { once } from "node:events";
import { readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { connect } from "node:tls";
import t from "tap";
import { setFileKeys } from "#admin/config/keys.js";
import { checkConfig } from "#daemon/config/check.js";
import { parseConfig, readConfig } from "#daemon/config/config.js";
import { folderAt } from "#daemon/config/folder.js";
import { askDaemon } from "#daemon/control/client.js";
import { startDaemon } from "#daemon/service/daemon.js";
import { CODES } from "../cli/support.js";
import { makeAuthority } from "../support/certificates.js";
import { eapolTest } from "../support/eapol-test.js";
import { testEnvironment } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { installWithAlice } from "../tui/support.js";

t.test("EAP, RadSec and accounting are off unless named, and a slip is explained", async (t) => {
  const parse = (text) => parseConfig(folderAt("/etc/watchword"), text).radius;
  t.match(parse("[radius.eap]\n[radius.radsec]\n"), { eap: undefined, radsec: undefined });
  t.same(parse("").accounting.listen, []);
  const eap = '[radius.eap]\ncertificate = "a"\nkey = "b"\n';
  t.throws(() => parse(`${eap}method = ["peap"]`), { message: /:4: radius.eap: .*'methods'/ });
  t.throws(() => parse(`${eap}methods = ["md5"]`), { message: /:4: radius.eap.methods\[1\]: .*ttls/ });
  t.throws(() => parse('[radius.radsec]\nlisten = "*:2083"'), {
    message: /radius.radsec.client_ca: is missing/,
  });
});

t.test("in the daemon", needs("openssl", "eapolTest"), async (t) => {
  const { product, operator } = await installWithAlice(t);
  const [authority, port] = [makeAuthority(), await freePort()];
  const folder = folderAt(product.dir);
  function installPair(name) {
    const { cert, key } = authority.issue(name);
    return { certificate: product.write("radius.crt", cert), key: product.write("keys/radius.key", key) };
  }
  const { certificate, key } = installPair("old.example");
  const daemon = await startDaemon(readConfig(folder), { ...testEnvironment(), now: Date.now });
  t.teardown(() => daemon.stop());
  const ask = async (method) => (await askDaemon(product.dir, method)).result;
  const logIn = async (code, name) => {
    const trust = { ca_cert: `"${authority.certFile}"`, domain_match: `"${name}"` };
    const network = {
      eap: "TTLS",
      phase2: '"auth=PAP"',
      identity: '"alice"',
      password: `"pin${code}"`,
      ...trust,
    };
    return (await eapolTest({ port: product.radiusPort, secret: product.secret }, network)).succeeded;
  };
  async function radsecName() {
    const { cert, key } = authority.issue("branch.example");
    const socket = connect({ host: "127.0.0.1", port, cert, key, rejectUnauthorized: false });
    await once(socket, "secureConnect");
    const { CN } = socket.getPeerCertificate().subject;
    socket.destroy();
    return CN;
  }

  t.match(await ask("status"), { accountingAddresses: { length: 0 }, radsecAddresses: { length: 0 } });
  t.notOk(await logIn(CODES[0], "old.example"));
  await setFileKeys(operator, { "radius.eap.certificate": certificate, "radius.eap.key": key });
  t.ok(await logIn(CODES[0], "old.example"), "a reload turns EAP on");

  await setFileKeys(operator, {
    "radius.accounting.listen": `127.0.0.1:${port}`,
    "radius.radsec.listen": `127.0.0.1:${port}`,
    "radius.radsec.certificate": certificate,
    "radius.radsec.key": key,
    "radius.radsec.client_ca": product.write("devices.crt", authority.cert),
    "radius.radsec.client_crl": product.write(
      "devices.crl",
      authority.revoke(authority.issue("lost.example")),
    ),
  });
  t.match((await checkConfig(readConfig(folder))).warnings, [/no client has 'proto = tls'/]);
  await product.succeed(
    "client add branch --address 127.0.0.1 --set proto=tls --set certificate_name=branch.example",
  );
  t.notMatch(readFileSync(folder.clientsFile, "utf8"), "radsec", "the well-known secret is not written out");
  t.match(await product.json("client show branch"), { proto: "tls", certificate_names: ["branch.example"] });
  t.same(await ask("reload"), { needsRestart: true });
  const rival = createServer().listen(port, "127.0.0.1");
  await t.rejects(ask("restart"), { message: /the port is in use/, hint: /radius.radsec.listen/ });
  await once(rival.close(), "close");
  await ask("restart");
  const status = await product.succeed("status");
  for (const line of [
    `Accounting +127.0.0.1:${port}`,
    `RadSec +127.0.0.1:${port} .0 conn`,
    "EAP +peap, ttls",
    "for EAP, until",
    "for RadSec, until",
  ]) {
    t.match(status, new RegExp(line));
  }

  installPair("new.example");
  t.same(await ask("reload"), { needsRestart: false });
  t.same([await radsecName(), await logIn(CODES[1], "new.example")], ["new.example", true]);

  const backup = await product.json("backup create");
  product.write("devices.crl", "not a list");
  await t.rejects(ask("reload"), { message: /devices.crl holds no PEM revocation list/ });
  t.equal(await radsecName(), "new.example", "broken files leave the last good ones in force");

  await daemon.stop();
  for (const name of ["radius.crt", "keys/radius.key", "devices.crt"]) rmSync(join(product.dir, name));
  await product.succeed(["backup", "restore", backup.path, "--yes"]);
  t.same((await checkConfig(readConfig(folder))).warnings, [], "a backup brings the certificates back");
  await setFileKeys(operator, { "radius.eap.certificate": undefined, "radius.eap.key": undefined });
  t.equal(readConfig(folder).radius.eap, undefined);
});
