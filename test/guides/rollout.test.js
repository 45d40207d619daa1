import t from "tap";
import { linkCodeOf } from "../engine/rollout/support.js";
import { makeAuthority } from "../support/certificates.js";
import { eventually } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { group, person, startSlapd } from "../support/slapd.js";
import {
  addMailServer,
  beginGuide,
  browserOf,
  deviceOf,
  findSecret,
  scanKey,
  SERVER,
  typing,
} from "./support.js";

t.test("a roll-out", needs("slapd", "radclient", "openssl"), async (t) => {
  const [alice, bob] = ["alice", "bob"].map((name) => person(name, { mail: `${name}@example.com` }));
  const service = person("service");
  const entries = [alice, bob, service, group("Pilot", [alice]), group("Service-Accounts", [service])];
  const [slapd, { product, guide }] = await Promise.all([
    startSlapd({ entries }),
    beginGuide(t, "guide-rollout.md"),
  ]);
  t.teardown(() => slapd.stop());
  // OpenLDAP starts much faster than a domain controller. vpn.test.js runs the same command against one.
  const { LDAPBASE, BINDDN, BINDPW } = slapd.settings;
  guide.replace("ad --server ldaps://dc1.corp.example.com", `openldap --server ${slapd.uri}`);
  guide.replace("DC=corp,DC=example,DC=com", LDAPBASE);
  guide.replace("'CORP\\watchword' --ca-file /etc/ssl/corp-ca.pem", `${BINDDN} --set START_TLS=false`);
  const authority = makeAuthority();
  const { certFile, keyFile } = authority.issue("pages", { names: [`IP:${SERVER}`] });
  guide.replace("/etc/watchword/2fa.crt", certFile);
  guide.replace("/etc/watchword/2fa.key", keyFile);
  guide.replace("8443", new URL(product.url).port);
  guide.replace("2fa.example.com", SERVER);

  await guide.run(product, "resolver add", typing(BINDPW));
  await guide.runUntil(product, "config set");
  // TLS is the default, but not in the installations of tests.
  await guide.run(product, "config set", { flags: "http.tls true" });
  const smtp = await addMailServer(t, guide, product, authority);
  await guide.runUntil(product, "rollout start");
  await guide.run(product, "rollout start", { flags: "--yes" });
  await guide.run(product, "client add localhost");
  const daemon = product.launch("serve");
  t.teardown(() => daemon.child.kill() && daemon.ended);
  const mail = await eventually(() => smtp.mails.find(({ body }) => body.includes("/enroll/")), "the mail");
  t.same(mail.to, ["alice@example.com"]);
  await guide.run(product, "radius test", typing("alice-password"));

  const [link] = /https:\S+/.exec(mail.body);
  const browser = browserOf(t, authority);
  const post = (step, fields) =>
    browser(new URL(`/enrollment/${step}`, link), { code: linkCodeOf(mail), ...fields });
  const nextCode = scanKey(await post("start"));
  await post("finish", { verify: nextCode() });
  await guide.run(product, "radius test", typing(`alice-password${nextCode()}`));

  await guide.run(product, "config set");
  const logIn = deviceOf(product, findSecret(await guide.run(product, "client add")));
  t.equal((await logIn("alice", "alice-password")).code, "Access-Reject", "she has enrolled");
  t.equal((await logIn("alice", `alice-password${nextCode()}`)).code, "Access-Accept");
  for (const name of ["bob", "service"])
    t.equal((await logIn(name, `${name}-password`)).code, "Access-Accept", `${name} needs no token yet`);
  await guide.runUntil(product);
});
