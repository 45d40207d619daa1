import t from "tap";
import { needs } from "../support/peers.js";
import { install } from "../support/product.js";
import { group, person, startSlapd } from "../support/slapd.js";
import { CODES, KEY_HEX, logIn, refused } from "./support.js";

t.test("from a preset to a login with the directory's password", needs("slapd", "openssl"), async (t) => {
  const alice = person("alice");
  const slapd = await startSlapd({ entries: [alice, person("bob"), group("vpn", [alice])], tls: true });
  t.teardown(() => slapd.stop());
  const { LDAPURI, LDAPBASE, BINDDN, BINDPW } = slapd.settings;
  const product = await install(t, {
    toml: '[[radius.reply]]\nattribute = "Filter-Id"\nfrom = "user.groups"',
  });
  const add = `resolver add dir --preset openldap --server ${LDAPURI} --base ${LDAPBASE} --bind ${BINDDN} --starttls --password-stdin`;

  refused(t, await product.run(add, BINDPW), 1, /does not work: .*certificate.*\nhint: nothing was saved/);
  refused(t, await product.run(`${add} --ca-file ${slapd.caFile}`, "wrong"), 1, /does not work/);
  t.match(await product.succeed(`${add} --ca-file ${slapd.caFile}`, BINDPW), /^The test passed: .*2 users/);
  refused(t, await product.run(add, BINDPW), 1, /exists already/);
  const shown = await product.json("resolver show dir");
  t.match(shown, { type: "ldapresolver", settings: { START_TLS: "true" }, secret_settings: ["BINDPW"] });
  t.notMatch(JSON.stringify(shown), BINDPW);

  await product.succeed("realm add corp dir --default");
  await product.succeed("policy set pw --scope authentication --action otppin=userstore");
  await product.succeed("token add alice --type hotp --key-stdin --no-pin", KEY_HEX);
  await product.start();
  t.match(await logIn(product, "alice", `alice-password${CODES[0]}`), {
    status: 0,
    stdout: /Filter-Id = vpn/,
  });

  refused(t, await product.run("resolver set dir --password-stdin", "wrong"), 1, /nothing was saved/);
  await product.succeed("resolver set dir --set sizelimit=1");
  t.match(await product.run("user list"), { status: 0, stderr: /may have more than these 1 users/ });
  await product.succeed("resolver set dir --base ou=gone,dc=example,dc=com --no-test");
  refused(t, await product.run("resolver test dir"), 1, /does not work: .*ou=gone/);
});

t.test("settings are described, and secret ones refused as arguments", async (t) => {
  const product = await install(t);
  const settings = new Map((await product.json("resolver settings ldap")).map((it) => [it.name, it]));
  t.match(settings.get("LDAPURI"), { required: true, secret: false, default: null });
  t.match(settings.get("BINDPW"), { required: false, secret: true });
  t.match(settings.get("TIMEOUT"), { default: "5", description: /Seconds/ });

  for (const flags of ["--set bindpw=hunter2", "--set hunter2", "--ask hunter2"]) {
    const result = await product.run(`resolver add dir --type ldap ${flags}`);
    refused(t, result, 2, /BINDPW|KEY=VALUE/);
    t.notMatch(result.stderr, "hunter2");
  }
  refused(t, await product.run("resolver add dir --type ldap --set TIMEOUTT=1"), 2, /did you mean 'TIMEOUT'/);
  refused(t, await product.run("resolver add dir --type local --base dc=x"), 2, /do not apply/);
});

t.test("a realm asks its resolvers by priority", async (t) => {
  const product = await install(t);
  const file = product.write("users", "alice:x:1000:100::/:/bin/sh\n");
  await product.succeed(`resolver add file --type passwd --set fileName=${file}`);
  await product.succeed("user add alice --no-token");
  const resolverOfAlice = async () => (await product.json("user show alice@both")).resolver;
  await product.succeed("realm add Both local:20 file:10");
  t.equal(await resolverOfAlice(), "file");
  refused(t, await product.run("realm add BOTH local"), 1, /exists already/);
  t.match(await product.run("realm set both local"), { status: 0, stderr: /users of file can no longer/ });
  t.equal(await resolverOfAlice(), "local");

  await product.succeed("realm default both");
  t.equal(await product.succeed("realm default"), "both\n");
  t.match(await product.run("realm delete both --yes"), { status: 0, stderr: /no default realm now/ });
  await product.succeed("resolver delete file --yes");
  await product.succeed("resolver clear-cache");
  t.same(await product.json("realm list"), [
    {
      name: "local",
      is_default: false,
      resolvers: [{ name: "local", type: "localresolver", priority: null }],
    },
  ]);
  t.match(await product.succeed("resolver list"), /^NAME.*\nlocal +localresolver +local\n$/);
});
