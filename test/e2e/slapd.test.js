import t from "tap";
import { eventually } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { install } from "../support/product.js";
import { group, person, startSlapd } from "../support/slapd.js";
import { GROUPS_RULE, lastLogin, logIn, setPolicy, withHotp } from "./support.js";

t.test("users in OpenLDAP", needs("slapd", "radclient", "oathtool"), async (t) => {
  const [alice, joerg] = [person("alice"), person("joerg", { userPassword: "Grüße" })];
  const team = group("team", [alice]);
  const staff = group("staff", [team]);
  const slapd = await startSlapd({
    entries: [alice, joerg, team, staff, group("vpn", [staff]), group("admins", [joerg])],
  });
  t.teardown(slapd.stop);
  const bindsAs = ({ dn }) => slapd.log().split(`BIND dn="${dn}" method=`).length - 1;

  const product = await install(t, { bare: true, toml: GROUPS_RULE });
  const { LDAPBASE, BINDDN, BINDPW } = slapd.settings;
  const place = `--server ${slapd.uri} --base ${LDAPBASE} --bind ${BINDDN} --password-stdin`;
  await product.succeed(`resolver add ldap --preset openldap ${place} --set TIMEOUT=2`, BINDPW);
  await product.succeed("realm add corp ldap");
  await setPolicy(product, "otppin=userstore");
  const nextCode = await withHotp(product, "token add alice");
  const daemon = await product.start();

  await t.test("password and code bring the nested groups", async (t) => {
    const reply = await logIn(product, "alice", `alice-password${nextCode()}`);
    t.equal(reply.code, "Access-Accept");
    t.same(reply.all("Fortinet-Group-Name"), ["staff", "team", "vpn"]);
  });

  await t.test("the code alone is rejected without a bind", async (t) => {
    const before = bindsAs(alice);
    t.equal((await logIn(product, "alice", nextCode())).code, "Access-Reject");
    t.equal(bindsAs(alice), before);
  });

  await t.test("a password in Latin-1 costs one bind, right or wrong", async (t) => {
    const nextCode = await withHotp(product, "token add joerg");
    const inLatin1 = (password) => logIn(product, "joerg", Buffer.from(password + nextCode(), "latin1"));
    t.equal((await inLatin1("Grüße")).code, "Access-Accept");
    t.equal(bindsAs(joerg), 1);
    t.equal((await inLatin1("Größe")).code, "Access-Reject");
    t.equal(bindsAs(joerg), 2);
  });

  await t.test("a hung directory means silence, until it is restarted", async (t) => {
    const failures = async () => (await product.json("token list")).map((token) => token.failures);
    const before = await failures();
    const password = `alice-password${nextCode()}`;
    slapd.hang();
    t.equal((await logIn(product, "alice", password, { timeoutSeconds: 6 })).code, undefined);
    await eventually(() => daemon.stderr.includes("unavailable"), "the daemon to give the login up");
    t.has(await lastLogin(product), { user: "alice", outcome: "unavailable" });

    await slapd.stop();
    t.same(await failures(), before, "no failure is counted");
    await slapd.start();
    t.equal((await logIn(product, "alice", password)).code, "Access-Accept", "the same code works at once");
  });
});
