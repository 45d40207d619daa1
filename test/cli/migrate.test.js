import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { OLD_PROGRAMS } from "#cli/commands/legacy.js";
import { OldInstallation } from "../admin/migrate/support.js";
import { needs } from "../support/peers.js";
import { install } from "../support/product.js";
import { openTerminal } from "../support/tmux.js";
import { CODES, refused } from "./support.js";

async function oldInstallation() {
  const old = new OldInstallation();
  old.token("H1", { owner: 1001 });
  old.policy("deny", "authorization", "authorized=deny_access", { user: "bob|carol" });
  await old.save();
  return old;
}

t.test("the command stops for a decision, and leaves the old database as it was", async (t) => {
  const [old, product] = [await oldInstallation(), await install(t, { bare: true })];
  const before = readFileSync(join(old.root, old.databaseName));
  const words = ["migrate", old.piCfg, "--root", old.root];
  t.match(await product.run(words), {
    status: 1,
    stdout: /To decide:\n- policy deny: .*\n.*--accept policy:deny/,
    stderr: /nothing was changed/,
  });
  t.match(await product.json([...words, "--accept", "policy:deny"]), {
    stored: true,
    counts: { token: { added: 1 } },
  });
  t.same(readFileSync(join(old.root, old.databaseName)), before);
  t.match(
    await product.succeed(`legacy pi-manage -- validate alice pin${CODES[0]} -r staff`),
    /^RESULT=True\nDETAILS=\{/,
  );
});

t.test("the wizard offers it", needs("tmux"), async (t) => {
  const [old, product] = [await oldInstallation(), await install(t, { bare: true })];
  old.cfg = `PI_ENCFILE = 'enckey'\nSQLALCHEMY_DATABASE_URI = 'sqlite:///data.sqlite'\n`;
  old.tables.resolverconfig[0].Value = "users";
  await old.save();
  const terminal = await openTerminal(t);
  await terminal.start(product.dir, `PRIVACYIDEA_CONFIGFILE=${old.piCfg}`);
  for (const question of [
    "Nobody can log in yet",
    "privacyIDEA is installed",
    "What would be imported",
    "A decision",
  ]) {
    await terminal.see(question);
    await terminal.press("y");
  }
  await terminal.see("The migration is done");
  t.match(await product.json("token list"), [{ serial: "H1", user: "alice" }]);
});

t.test("pi-manage's lines run", async (t) => {
  const product = await install(t, { bare: true });
  const manage = (...words) => product.succeed(["legacy", "pi-manage", "--", ...words]);
  await manage("admin", "add", "root", "-p", "-long enough", "-e", "root@example.com");
  t.match(await product.json("admin list"), [{ name: "root", email: "root@example.com" }]);
  const settings =
    "{'LDAPURI': 'ldap://127.0.0.1', 'LDAPBASE': 'dc=x', 'LOGINNAMEATTRIBUTE': 'uid', 'BINDDN': 'cn=a', 'BINDPW': 'pw', 'TIMEOUT': 3}";
  await manage("resolver", "create", "dir", "ldapresolver", product.write("dir.py", settings));
  t.match(await product.json("resolver list"), [{ settings: { TIMEOUT: "3" }, secret_settings: ["BINDPW"] }]);
  await manage(
    "policy",
    "create",
    "x",
    "webui",
    "logout_time=5",
    "-f",
    product.write(
      "policy.py",
      "{'name': 'idle', 'user': ['a', 'b'], 'active': 0, 'condition': 0, 'user_agents': ['PAM'], 'conditions': [('userinfo', 'a', 'in', 'b, c', True)]}",
    ),
  );
  const exported = join(product.dir, "policies");
  await manage("policy", "p_export", "-f", exported);
  t.match(JSON.parse(readFileSync(exported, "utf8")).policies, [
    {
      name: "idle",
      user: ["a", "b"],
      active: false,
      user_agents: ["PAM"],
      conditions: [["userinfo", "a", "in", "b, c", true, "raise_error"]],
    },
  ]);
  t.match(await manage("policy", "p_import", exported, "-c"), /1 policy/);
  t.match(await manage("api", "createtoken", "-r", "validate"), /^Auth-Token: eyJ[\w.-]+$/m);
  t.match(await manage("rotate_audit", "--hw", "3", "--lw", "2", "--dryrun"), /^Would remove [1-9]/);
  await manage("backup", "create", "-d", join(product.dir, "nightly"), "-e");
  t.equal(readdirSync(join(product.dir, "nightly")).length, 1);
  refused(t, await product.run("legacy pi-manage -- admin delete nobody"), 1, /nobody/);
  refused(t, await product.run("legacy pi-manage -- dropdb -d yes"), 2, /dropdb is not offered/);
});

t.test("pi-manage's plain lines run", async (t) => {
  const product = await install(t, { bare: true });
  const manage = (line, input) => product.succeed(`legacy pi-manage -- ${line}`, input);
  for (const line of ["createdb", "create_audit_keys -k 2048", "db upgrade -d migrations"])
    await manage(line);
  await manage("resolver create_internal inside");
  await manage("realm create staff inside");
  t.match(await manage("realm list"), /staff.*inside/);
  await manage("admin add root", "first password\n");
  t.match(await manage("admin change root -p", "second password\n"), /Changed the password of root/);
  await manage("policy create pins authentication otppin=none");
  await manage("policy disable pins");
  t.match(await product.json("policy list"), [{ name: "pins", active: false }]);
  await manage("policy delete pins");
  t.same(await product.json("policy list"), []);
  await manage("ca create main");
  t.match(await manage("ca list -v"), /^main /m);
  t.match(await manage("create_pgp_keys -k 2048"), /^-----BEGIN PGP PUBLIC KEY BLOCK-----/);
  refused(t, await product.run("legacy privacyidea-setup"), 2, /setup needs a terminal/);
});

t.test("privacyidea-setup opens the setup tool", needs("tmux"), async (t) => {
  const [product, terminal] = [await install(t, { bare: true }), await openTerminal(t)];
  await terminal.start(product.dir, "", ["legacy", "privacyidea-setup"]);
  await t.resolves(terminal.see("Nobody can log in yet"));
});

t.test("the token tools' lines run", async (t) => {
  const [old, product] = [new OldInstallation(), await install(t, { bare: true })];
  const janitor = "legacy privacyidea-token-janitor --";
  old.token("IDLE", {
    owner: 1001,
    count: 3,
    description: "=1+1",
    info: { last_auth: "2019-05-17 10:00:00" },
  });
  old.token("NEVER", { owner: 1001, info: { assignment_date: "2019-05-17T10:00:00" } });
  old.token("ORPHAN", { owner: 9 });
  await old.save();
  await product.succeed(["migrate", old.piCfg, "--root", old.root]);

  t.equal(
    await product.succeed(`${janitor} find --last_auth 1y --csv`),
    `"serial","type","user","realms","owner","last_used","description","result"\n` +
      `"IDLE","hotp","alice","staff","active","2019-05-17T10:00:00.000Z","'=1+1","found"\n`,
  );
  t.equal(
    await product.succeed(`${janitor} find --action listuser --sum`),
    `"user","realms","tokens"\n"alice","staff",2\n"","staff",1\n`,
  );

  const { stdout, stderr } = await product.run(`${janitor} find --serial ^ID --action export`);
  const [, key] = /^Exported 1 token under the key (\w{32})$/m.exec(stderr);
  const other = await install(t, { bare: true });
  await other.succeed(
    `${janitor} loadtokens --pskc ${other.write("seeds", stdout)} --preshared_key_hex ${key}`,
  );
  t.match(await other.json("token list"), { length: 1, 0: { serial: "IDLE", counter: 3 } });

  await product.succeed(
    `${janitor} find --orphaned 1 --assigned True --action mark --set-tokeninfo-key gone --set-tokeninfo-value yes`,
  );
  await product.succeed("legacy privacyidea-get-unused-tokens -- disable 180d");
  t.match(await product.json("token list"), [
    { serial: "IDLE", state: "disabled" },
    { serial: "NEVER", state: "active" },
    { serial: "ORPHAN", state: "active", info: { gone: "yes" } },
  ]);
});

t.test("the package has a launcher for each old command", async (t) => {
  for (const name of Object.keys(OLD_PROGRAMS)) {
    t.match(
      readFileSync(new URL(`../../debian/legacy/${name}`, import.meta.url), "utf8"),
      `legacy ${name} -- "$@"`,
    );
  }
});
