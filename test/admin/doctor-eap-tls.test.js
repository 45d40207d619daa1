import t from "tap";
import { runCheck } from "#admin/doctor/doctor.js";
import { Operator } from "#admin/operator.js";
import { folderAt } from "#daemon/config/folder.js";
import { makeAuthority } from "../support/certificates.js";
import { testEnvironment } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { install } from "../support/product.js";

t.test("the doctor names what keeps certificates out", needs("openssl"), async (t) => {
  const authority = makeAuthority();
  const { certFile, keyFile } = authority.issue("radius.example");
  const product = await install(t, { toml: `[radius.eap]\ncertificate = "${certFile}"\nkey = "${keyFile}"` });
  const set = (key, value) => product.succeed(`config set radius.eap.${key} ${value}`);
  async function found(time = new Date().toISOString()) {
    const operator = new Operator(folderAt(product.dir), testEnvironment(Date.parse(time)), "test");
    const findings = await runCheck(operator, "eap-tls").finally(() => operator.close());
    return findings.map(({ problem }) => problem).join("\n");
  }
  t.equal(await found(), "");

  await set("client_ca", authority.certFile);
  t.match(await found(), /nobody can log in with it\n.*without a CRL\n.*lead to no user$/);
  await product.succeed("policy set certificates --scope authentication --action certificate_login=push");
  await set("user_from", "upn");
  await set("client_crl", product.write("corp.crl", ""));
  t.match(await found(), /holds no PEM revocation list$/);
  const other = makeAuthority("Other CA");
  product.write("corp.crl", other.revoke(other.issue("lost")));
  t.match(await found(), /has no list of the CA CN=Test CA/);

  product.write("corp.crl", authority.revoke(authority.issue("lost"), "-crl_nextupdate", "20400110000000Z"));
  t.equal(await found("2040-01-07"), "");
  t.match(await found("2040-01-09"), /^a CRL in .* expires at 2040-01-10/);
  t.match(await found("2140-01-01"), /^the CA CN=Test CA expired .*\na CRL in .* expired/);

  await set("methods", "peap");
  t.match(await found(), /EAP-TLS is not offered$/);
});
