import { Attribute, Change } from "ldapts";
import t from "tap";
import { answering, lastLogin, withHotp } from "../e2e/support.js";
import { needs } from "../support/peers.js";
import { needsSamba, passwordOf, startSamba } from "../support/samba.js";
import { beginGuide, deviceOf, findSecret, scanKey, typing } from "./support.js";

t.test("a first VPN login", { ...needsSamba(), ...needs("radclient", "oathtool") }, async (t) => {
  const [samba, { product, guide }] = await Promise.all([startSamba(), beginGuide(t, "guide-vpn.md")]);
  t.teardown(samba.stop);
  await samba.addUser("watchword");
  const team = await samba.addGroup("Team", [await samba.addUser("alice")]);
  const bob = await samba.addUser("bob");
  await samba.addGroup("VPN-Users", [await samba.addGroup("Staff", [team]), bob]);
  guide.replace("dc1.corp.example.com", samba.host);
  guide.replace("/etc/ssl/corp-ca.pem", samba.caFile);
  const password = passwordOf("alice");

  await guide.run(product, "client add localhost");
  await product.start();
  await guide.run(product, "status");
  await guide.run(product, "resolver add", typing(passwordOf("watchword")));
  await guide.runUntil(product, "token add");
  const nextCode = scanKey(await guide.run(product, "token add"));
  await guide.run(product, "radius test", typing(password + nextCode()));
  await guide.run(product, "config set");
  const logIn = deviceOf(product, findSecret(await guide.run(product, "client add")));

  for (const name of ["alice", "CORP\\alice", "alice@corp.example.com"]) {
    const reply = await logIn(name, password + nextCode());
    t.equal(reply.code, "Access-Accept", name);
    t.ok(reply.all("Fortinet-Group-Name").includes("VPN-Users"), "with the nested group");
  }
  await guide.run(product, "audit list");

  await guide.run(product, "policy set second-prompt");
  const challenge = await logIn("alice", password);
  t.equal(challenge.code, "Access-Challenge", "the password alone brings the second prompt");
  t.equal((await logIn("alice", nextCode(), answering(challenge).attributes)).code, "Access-Accept");

  const unused = nextCode();
  t.equal((await logIn("alice", `wrong${unused}`)).code, "Access-Reject");
  t.match(await guide.run(product, "audit list"), /vpn.*wrong_password/);
  await guide.run(product, "resolver test");
  t.notMatch(await guide.run(product, "policy explain"), "Refused by require_group");
  t.match(await product.succeed("policy explain watchword"), /Refused by require_group.*\n +vpn/);

  await product.succeed("client set vpn --set group_match=^(VPN-.*)$");
  t.same((await logIn("alice", password + unused)).all("Fortinet-Group-Name"), ["VPN-Users"]);

  await t.test("a disabled account is refused, even with a token PIN", async (t) => {
    await product.succeed("policy set domain-password --user *,!bob");
    const bobsCode = await withHotp(product, "token add bob", "4711");
    t.equal((await logIn("bob", `4711${bobsCode()}`)).code, "Access-Accept");

    const modification = new Attribute({ type: "userAccountControl", values: ["514"] });
    await samba.admin((client) => client.modify(bob, new Change({ operation: "replace", modification })));
    t.equal((await logIn("bob", `4711${bobsCode()}`)).code, "Access-Reject");
    t.has(await lastLogin(product), { user: "bob", reason: "account_disabled" });
  });
});
