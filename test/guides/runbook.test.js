import { join } from "node:path";
import t from "tap";
import { Secret } from "#engine/base/secret.js";
import { decodeBase32 } from "#engine/tokens/key-text.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { saveRealm } from "#engine/users/operations/realms.js";
import { saveResolver } from "#engine/users/operations/resolvers.js";
import { RESOLVER_KINDS } from "#engine/users/index.js";
import { addAlice, CODES, KEY_HEX } from "../cli/support.js";
import { oathCode } from "../support/engine.js";
import { followGuide, readSections } from "../support/guide.js";
import { createSharedDatabase } from "../support/postgres.js";
import { install } from "../support/product.js";
import { scratch } from "../support/scratch.js";
import { PEOPLE, person, startSlapd } from "../support/slapd.js";
import { operatorOf } from "../tui/support.js";

const PAGE = "runbook.md";
const SERIALS = { alice: "TOTP0001A2B3", bob: "TOTP0002C3D4" };
const YES = { flags: "--yes" };
const totp = (hex) => oathCode(Buffer.from(hex, "hex"), Math.floor(Date.now() / 30_000));
const typing = (password) => ({ flags: "--password-stdin", input: password });

/** With the baseline, and the realm staff of a directory, whose users type their password and a code. */
async function installSite(t) {
  const people = Object.keys(SERIALS).map((name) => person(name, { userPassword: `${name}-password` }));
  const [slapd, product] = await Promise.all([startSlapd({ entries: people }), install(t)]);
  t.teardown(() => slapd.stop());
  const operator = operatorOf(t, product);
  const { preset } = RESOLVER_KINDS.find(({ name }) => name === "openldap");
  const settings = { ...preset, ...slapd.settings, START_TLS: "false" };
  await operator.perform(saveResolver, { name: "ldap", type: "ldapresolver", settings });
  await operator.perform(saveRealm, { name: "staff", resolvers: "ldap" });
  await product.succeed("realm default staff");
  await product.succeed("policy set login --scope authentication --action otppin=userstore --realm staff");
  for (const [user, serial] of Object.entries(SERIALS))
    await operator.perform(enrollToken, { user, serial, type: "totp", otpkey: KEY_HEX });
  async function logIn(user, password, callingStation = "198.51.100.7") {
    const origin = {
      action: "RADIUS Access-Request",
      address: "192.0.2.1",
      clientName: "vpn",
      callingStation,
    };
    const verdict = await (
      await operator.open()
    ).logins.check({ origin, user, password: new Secret(password) });
    return verdict.reason ?? verdict.kind;
  }
  return { product, slapd, logIn };
}

const CHAPTERS = {
  async "A password spray"(t, guide) {
    const { product, logIn } = await installSite(t);
    const guess = (user, password) => logIn(user, password, "203.0.113.66");
    await guess("bob", "bob-password000000");
    for (let count = 0; count < 5; count++) await guess("alice", `Winter${count}000000`);
    for (let count = 0; count < 60; count++) await guess(`name${count}`, "Winter000000");
    await guide.runUntil(product, "lockout lift");
    await guide.run(product, "lockout lift");
    t.equal(await logIn("alice", `alice-password${totp(KEY_HEX)}`), "accept");
    await guide.run(product, "lockout unblock");
    t.equal(await guess("bob", `bob-password${totp(KEY_HEX)}`), "accept");
  },

  async "The directory is down"(t, guide) {
    const { product, slapd, logIn } = await installSite(t);
    await product.succeed("client set localhost --set realm=staff --set require_group=vpn");
    const { code: bypass } = await product.json("bypass add alice");
    await product.start();
    await slapd.stop();
    for (const code of [totp(KEY_HEX), bypass])
      t.equal(await logIn("alice", `alice-password${code}`), "unavailable");
    guide.replace("ldap://dc1.example.com", slapd.uri);
    await guide.run(product, "resolver test", { status: 1 });
    await guide.runUntil(product, "user add");
    const secret = "kept in the safe";
    await guide.run(product, "user add", typing(secret));
    await guide.run(product, "realm set");
    await guide.run(product, "realm delete", YES);
    const enrolled = await guide.run(product, "token add", { flags: "--pin-stdin", input: secret });
    const key = decodeBase32(/^Key +(\w+)/m.exec(enrolled)[1]).toString("hex");
    await guide.run(product, "radius test", typing(secret + totp(key)));
    t.match(await product.succeed("token list"), "alice (user store is down)");
    await slapd.start();
    await guide.runUntil(product);
    t.equal(await logIn("breakglass", secret + totp(key)), "token_disabled");
  },

  async "A lost phone"(t, guide) {
    const { product, slapd, logIn } = await installSite(t);
    await product.succeed("policy set grace --scope authentication --action passthru=userstore");
    await slapd.stop();
    await guide.run(product, "token disable");
    await slapd.start();
    t.equal(await logIn("alice", `alice-password${totp(KEY_HEX)}`), "token_disabled");
    t.not(await logIn("alice", "alice-password"), "accept", "a disabled token is not like having none");
    await guide.run(product, "token list");
    await guide.run(product, "audit list");
    const [code] = /\d{4} \d{4} \d{4}/.exec(await guide.run(product, "bypass add"));
    const password = `alice-password${code.replaceAll(" ", "")}`;
    t.equal(await logIn("alice", password), "accept");
    await guide.run(product, "link add");
    await guide.run(product, "bypass revoke");
    t.not(await logIn("alice", password), "accept");
  },

  async "A leaver"(t, guide) {
    const { product, slapd, logIn } = await installSite(t);
    await product.succeed("policy set grace --scope authentication --action passthru=userstore");
    await product.succeed("admin add bob --role helpdesk --password-stdin", "four words at random");
    await product.succeed("link add bob");
    const { code } = await product.json("bypass add bob");
    await guide.run(product, "token revoke", YES);
    await guide.run(product, "bypass revoke");
    await guide.run(product, "link revoke");
    for (const rest of ["", code, totp(KEY_HEX)]) t.not(await logIn("bob", `bob-password${rest}`), "accept");
    await slapd.admin((client) => client.del(`uid=bob,${PEOPLE}`));
    await guide.run(product, "radius online");
    await guide.run(product, "admin delete", YES);
    await guide.run(product, "token list");
    await guide.run(product, "token delete", YES);
    t.match(await product.json("token list"), { length: 1, 0: { user: "alice" } });
  },

  async "A lost node"(t, guide) {
    const left = await install(t, { databaseUrl: await createSharedDatabase() });
    await addAlice(left);
    const [lost, fresh] = [await install(t, { bare: true }), await install(t, { bare: true })];
    const passphrase = { flags: "--passphrase-stdin", input: "a passphrase for the node" };
    // All nodes here listen on the same ports, so they take turns.
    const startInPlace = (node) => Object.assign(node, { url: left.url }).start();
    const earlier = join(scratch(), "earlier.age");
    await left.succeed(`node prepare ${earlier} ${passphrase.flags}`, passphrase.input);
    await lost.succeed(`node join ${earlier} ${passphrase.flags}`, passphrase.input);
    await (await startInPlace(lost)).stop();
    const daemon = await left.start();
    guide.replace("/root/node.age", join(scratch(), "node.age"));
    await guide.run(left, "status");
    await guide.run(left, "node list");
    await guide.run(left, "node prepare", passphrase);
    await daemon.stop();
    await guide.run(fresh, "node join", passphrase);
    await startInPlace(fresh);
    await guide.run(fresh, "radius test", typing(`pin${CODES[0]}`));
    await guide.run(fresh, "audit verify");
  },
};

t.test("every chapter is followed", async (t) => {
  t.same([...readSections(PAGE).keys()], Object.keys(CHAPTERS));
});

for (const [heading, run] of Object.entries(CHAPTERS))
  t.test(heading, (t) => run(t, followGuide(t, PAGE, heading)));
