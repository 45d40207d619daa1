import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { needs } from "../../support/peers.js";
import { createSharedDatabase } from "../../support/postgres.js";
import { KEY_HEX, refused } from "../support.js";
import { installSite } from "./support.js";

const NOTHING = { status: 0, stdout: "Nothing to change.\n" };
const LOCAL = "resolvers: {staff: {type: local}}\nrealms: {Corp: {resolvers: [staff], default: true}}\n";

async function appliesOnce(t, site, text, ...flags) {
  const result = await site.apply(text, ...flags);
  t.match(result, { status: 0, stdout: /^Made \d+ changes?\.$/m });
  t.match(await site.apply(text, ...flags), NOTHING, "the second run changes nothing");
  return result;
}

t.test("the manual's example applies, with a secret from the environment", async (t) => {
  const site = await installSite(t, { env: { LDAP_PASSWORD: "from-the-environment" } });
  const manual = readFileSync(new URL("../../../docs/apply.md", import.meta.url), "utf8");
  const example = /```yaml\nversion: 1\n([^]*?)```/.exec(manual)[1].replace("secrets/firewall", "firewall");
  site.addSecret("firewall", "a-secret-0123456789");
  await appliesOnce(t, site, example.replace("ldap.example.com", "127.0.0.1:1"));
  await site.succeed(["config", "export", site.file, "--with-secrets"]);
  t.equal(
    readFileSync(join(site.work, "secrets/resolvers/corp/settings/BINDPW"), "utf8"),
    "from-the-environment\n",
  );

  await site.succeed("client secret firewall --generate --yes");
  t.match(await site.run(["config", "export", site.file]), {
    stderr: /clients\/firewall\/secret differs from this site's/,
  });
});

for (const dialect of ["SQLite", "PostgreSQL"]) {
  const options = dialect === "SQLite" ? {} : needs("postgres");
  t.test(`an entry is replaced whole, and removed only with --prune (${dialect})`, options, async (t) => {
    const site = await installSite(t, {
      databaseUrl: dialect === "SQLite" ? undefined : await createSharedDatabase(),
    });
    const hook = `{events: [admin_add], handler: webhook, action: post_webhook, options: {URL: ${site.addSecret("url", "http://127.0.0.1:1/")}`;
    await appliesOnce(
      t,
      site,
      `${LOCAL}settings: {defaultotplen: 8, links.url: "https://2fa.example.com"}
policies:
  one: &base {scope: authentication, action: "OTPPIN=userstore", realm: corp, user: ["007"]}
  two: {<<: *base, priority: 2}
event_handlers: {hook: ${hook}, data: "{}"}}, "hook #2": ${hook}}}}
rollouts: {all: {realm: corp, state: paused, waves: [{name: past, everyone: true, begins: 2020-01-01, deadline: 2020-02-01}]}}
schedule: {tidy: {when: "@daily", job: user-cache}, old: {when: "@daily", job: prune, options: {age: 90}}}`,
    );
    const smaller = `policies: {one: {scope: authentication, action: {otppin: userstore}}}
event_handlers: {hook: ${hook}}}}
rollouts: {}
schedule: {tidy: {when: "@weekly", job: user-cache}}`;
    const kept = await appliesOnce(t, site, smaller);
    t.match(kept.stdout, '~ policy one\n    realm removed (was ["corp"])\n    user removed (was ["007"])\n');
    t.match(kept.stdout, '~ event handler hook\n    options.data removed (was "{}")\n');
    t.match(
      kept.stderr,
      "kept without --prune: policy two, event handler hook #2, roll-out all, scheduled job old.",
    );

    const pruned = await appliesOnce(t, site, smaller, "--prune");
    t.same(pruned.stdout.match(/^[-+~] .*/gm), [
      "- policy two",
      "- event handler hook #2",
      "- roll-out all",
      "- scheduled job old",
    ]);
    t.match(
      await site.exported(),
      /corp:[^]*DefaultOtpLen: 8\n {2}recovery.url: https[^]*localhost:/,
      "other sections stay",
    );
  });
}

t.test("clients.conf keeps its comments, variables and line ends", async (t) => {
  const site = await installSite(t);
  const conf = (address, last) =>
    `shared = a-secret-0123456789\n# Ours\nclient fw {\n\tsecret = \${shared} # see the vault\n\tipaddr = ${address}\n${last}}\n`;
  const old = "client 192.0.2.0 {\n\tnetmask = 28\n\tshortname = lan\n\tsecret = another-secret-01234\n}\n";
  const file = site.write("clients.conf", (conf("192.0.2.99", "") + old).replaceAll("\n", "\r\n"));
  const yaml = (await site.exported()).replace("version: 1\n", "");
  t.match(yaml, "lan:\n    addresses: [192.0.2.0/28]");
  const edited = yaml.replace("[192.0.2.99]", "[192.0.2.98]\n    challenge: false").replace("/28", "/29");
  await appliesOnce(t, site, edited);
  const text = readFileSync(file, "utf8");
  t.ok(text.startsWith(conf("192.0.2.98", "\tchallenge = no\n").replaceAll("\n", "\r\n")), text);
  t.match(text, /client lan \{\r\n\tipaddr = 192.0.2.0\/29\r\n[^]*another-secret-01234/);
});

t.test("reply rules take the file's order, and others keep their place", async (t) => {
  const site = await installSite(t);
  const rules = (...values) =>
    `reply_rules: [${values.map((value) => `{attribute: Filter-Id, value: ${value}}`)}]`;
  const stored = async () => (await site.json("reply list")).map(({ value }) => value).join("");
  await appliesOnce(t, site, rules("a", "k", "b"));
  await appliesOnce(t, site, rules("n", "b", "a"));
  t.equal(await stored(), "nbak");
  await appliesOnce(t, site, rules("a", "b"), "--prune");
  t.equal(await stored(), "ab");
  await appliesOnce(t, site, rules(), "--prune");
  t.equal(await stored(), "");
});

t.test("it warns of what locks people out or opens a door, and only of what is new", async (t) => {
  const site = await installSite(t);
  const client = (secret, more) => `clients: {fw: {addresses: [192.0.2.1], secret: ${secret}, ${more}}}\n`;
  await site.apply(LOCAL + client(site.addSecret("one", "first-secret-0123456789"), "require_group: vpn"));
  await site.succeed("harden");
  const { status, stderr } = await site.apply(
    `realms: {}
policies:
  open: {scope: authentication, action: {passOnNoToken: true, otppin: none}}
  rival: {scope: authentication, action: {otppin: userstore}}
  readers: {scope: admin, action: tokenlist}
${client(site.addSecret("two", "testing123"), "code_only: true")}`,
    "--dry-run",
    "--prune",
  );
  t.equal(status, 2);
  for (const warning of [
    "the users of the realm corp can no longer log in",
    "the policy open lets in users without a token with any password",
    /open.*rival.*otppin|otppin.*open.*rival/,
    "a part of the safe baseline is lost",
    "no admin has the right policywrite",
    "the client localhost is removed",
    "the client fw has another secret",
    "the client fw no longer has the limit require_group",
    "the client fw has code_only",
    "the secret of fw is a well-known one",
  ])
    t.match(stderr, warning);
  t.match(await site.apply("settings: {DefaultOtpLen: 8}"), {
    status: 0,
    stderr: /^(Not in the file.*\n)?$/,
  });
});

t.test("a change that parts users from their tokens needs a flag", async (t) => {
  const site = await installSite(t);
  const users = (uid) => {
    writeFileSync(join(site.work, `passwd${uid}`), `alice:x:${uid}:100::/:/bin/sh\n`);
    return `resolvers: {unix: {type: passwd, settings: {fileName: ${site.work}/passwd${uid}}}}\nrealms: {corp: {resolvers: [unix], default: true}}`;
  };
  await site.apply(users(1000));
  await site.succeed("token add alice --type hotp --key-stdin --no-pin", KEY_HEX);
  t.match(await site.apply(users(2000)), {
    status: 1,
    stderr: /would part 1 user from 1 token[^]*nothing was changed/,
  });
  t.match(await site.apply(users(1000)), NOTHING);
  await appliesOnce(t, site, users(2000), "--parted-tokens", "keep");
  refused(
    t,
    await site.apply("resolvers: {}\nrealms: {}", "--prune"),
    1,
    /site.yaml:2: resolvers: .*still own tokens/,
  );
});
