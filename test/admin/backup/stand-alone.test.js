// What an empty host needs besides the folder and the database.
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { describeOmissions } from "#admin/backup/omissions.js";
import { listUnrestorable } from "#admin/backup/schedule.js";
import { quoteForCron, splitCronCommand } from "#admin/schedule/crontab.js";
import { JOBS } from "#admin/schedule/jobs.js";
import { listSchedule, saveEntry } from "#admin/schedule/schedule.js";
import { createSelfSigned } from "#daemon/config/certificate.js";
import { checkConfig } from "#daemon/config/check.js";
import { locateDatabase } from "#engine/config/installation.js";
import { saveResolver } from "#engine/users/operations/resolvers.js";
import { linkCodeOf, withRollouts } from "../../engine/rollout/support.js";
import { scratch } from "../../support/scratch.js";
import { edited, host, installedHost, RADIUS } from "./support.js";

const OWN_CRON = '[schedule]\nfile = "cron"\n';

t.test("files outside the folder come along, and never go back to their old paths", async (t) => {
  const outside = scratch();
  const [certificate, key, ca, passwd] = ["crt", "key", "ca", "passwd"].map((name) => join(outside, name));
  await createSelfSigned({ certificate, key }, Date.now());
  writeFileSync(ca, readFileSync(certificate));
  writeFileSync(passwd, "carol:x:1:1::/:/bin/sh\n");
  const toml = `# Ours\n[http]\nlisten = "127.0.0.1:8443"\ncertificate = "${certificate}"\nkey = "${key}"\n${RADIUS}`;
  const old = await installedHost(t, { files: { "watchword.toml": toml } });
  const ldap = { LDAPURI: "ldaps://127.0.0.1:1", LDAPBASE: "dc=example", LOGINNAMEATTRIBUTE: "uid" };
  await old.world.perform(saveResolver, {
    name: "dir",
    type: "ldap",
    settings: { ...ldap, TLS_CA_FILE: ca },
  });
  await old.world.perform(saveResolver, { name: "unix", type: "passwd", settings: { fileName: passwd } });
  t.same((await old.backUp()).manifest.leftOut.sort(), [key, passwd], "a key comes only with the keys");
  const { path, manifest } = await old.backUp({ keys: true });
  t.same([manifest.outside.sort(), manifest.leftOut], [[ca, certificate, key], [passwd]]);

  await old.restore(path);
  t.equal(old.read("watchword.toml"), toml, "a host that has them goes on using them");
  t.notOk(existsSync(join(old.dir, "outside")));

  rmSync(outside, { recursive: true });
  const fresh = host(t);
  const { warnings } = await fresh.restore(path);
  t.notOk(existsSync(outside));
  t.equal(warnings.filter((it) => /is not on this host/.test(it)).length, 3);
  await t.resolves(checkConfig(fresh.operator().config), "the daemon could start");
  t.match(fresh.read("watchword.toml"), "# Ours");
  const [{ body }] = await fresh.sql("select body from definition where name = 'dir'");
  t.match(readFileSync(JSON.parse(body).settings.TLS_CA_FILE, "utf8"), "BEGIN CERTIFICATE");
});

t.test("the schedule comes back, but no job that writes elsewhere or that we did not make", async (t) => {
  const old = await installedHost(t, { files: { "watchword.toml": RADIUS + OWN_CRON } });
  const add = (name, job) => saveEntry(old.operator(), { name, when: "30 2 * * *", job }, { replace: true });
  await add("nightly", JOBS.backup({ keep: 14 }));
  await add("away", JOBS.backup({ output: scratch() }));
  const { path, manifest } = await old.backUp({ keys: true });
  t.match(listUnrestorable(old.operator().config, manifest.schedule), [/away .* writes outside/]);

  const forged = await edited(path, (members) => {
    const json = JSON.parse(members.get("manifest.json"));
    json.schedule.push(
      { name: "admin", when: "@daily", words: ["admin", "add", "eve"] },
      { name: "flag", when: "@daily", words: ["backup", "create", "--output=/srv/"] },
      { name: "line", when: "@daily root id\n@daily", words: ["backup", "create"] },
    );
    members.set("manifest.json", JSON.stringify(json));
  });
  const fresh = host(t, { "watchword.toml": OWN_CRON });
  const { warnings } = await fresh.restore(forged);
  const entries = listSchedule(fresh.operator()).entries.map(({ name, when, summary }) => [
    name,
    when,
    summary,
  ]);
  t.same(entries, [["nightly", "30 2 * * *", "backup create --keep 14"]]);
  t.equal(warnings.filter((it) => it.startsWith("add the scheduled job")).length, 4);

  const jobs = old.read("cron");
  const beside = host(t, { "watchword.toml": `[schedule]\nfile = "${join(old.dir, "cron")}"\n` });
  t.match((await beside.restore(path)).warnings.join(), /job nightly .*: another installation on this host/);
  t.equal(old.read("cron"), jobs, "a trial restore leaves the jobs of the real installation alone");
});

t.test("a node of release 0.1.0 goes on verifying its database when a restore renews its id", async (t) => {
  const { path } = await (await installedHost(t)).backUp({ keys: true });
  for (const isOld of [true, false]) {
    const node = await installedHost(t);
    const [id] = node.read("node-id").split("\n");
    if (isOld) node.write("node-id", `${id}\n`);
    await node.restore(path);
    t.notMatch(node.read("node-id"), id);
    t.equal(locateDatabase({ ...node.storage(), database: { dialect: "postgres" } }).keepsVerifying, isOld);
  }
});

t.test("the words of a job are read back as they were written", async (t) => {
  const words = ["janitor", "", "it's", "100%", "a\\", "\\'", "''", "two words", "ü"];
  t.same(splitCronCommand(words.map(quoteForCron).join(" ")), words);
  t.equal(splitCronCommand("backup create; id"), undefined);
});

t.test("invitations go on working, except those that this host knows to have ended", async (t) => {
  const old = await installedHost(t);
  const site = await withRollouts(t, old.world);
  for (const name of ["carol", "dave"]) await site.addPerson(name);
  await site.start("all", { everyone: { everyone: true, deadline: "14d" } });
  await site.send();
  const mails = site.takeMails();
  t.equal(mails.length, 2);
  const { path } = await old.backUp({ keys: true });
  const countInvited = async (where) =>
    (await where.sql("select login from rollout_member where invited is not null")).length;

  const fresh = host(t, {}, old.environment);
  await fresh.restore(path);
  const { engine } = await fresh.open();
  for (const mail of mails) await t.resolves(engine.resolveEnrollmentLink({ code: linkCodeOf(mail) }));
  t.equal(await countInvited(fresh), 2, "nobody is mailed again");

  await site.enrollBy(mails[0]);
  await old.restore(path);
  t.same([await site.opens(mails[0]), await site.opens(mails[1])], [false, true]);
  t.equal(await countInvited(old), 1, "who has lost the token and the link is invited anew");
});

t.test("a file that was named by its full path is found in another folder", async (t) => {
  const old = await installedHost(t, { files: { passwd: "carol:x:1:1::/:/bin/sh\n" } });
  const [certificate, key, fileName] = ["crt", "key", "passwd"].map((name) => join(old.dir, name));
  await createSelfSigned({ certificate, key }, Date.now());
  old.write(
    "watchword.toml",
    `[http]\nlisten = "127.0.0.1:8443"\ncertificate = "${certificate}"\nkey = "key"\n`,
  );
  await old.world.perform(saveResolver, { name: "unix", type: "passwd", settings: { fileName } });
  const { path } = await old.backUp({ keys: true });
  for (const file of [certificate, key, fileName]) rmSync(file);

  const fresh = host(t);
  t.same((await fresh.restore(path)).warnings, []);
  t.match(fresh.read("watchword.toml"), `certificate = "${join(fresh.dir, "crt")}"\nkey = "key"`);
  const [{ body }] = await fresh.sql("select body from definition where name = 'unix'");
  t.equal(JSON.parse(body).settings.fileName, join(fresh.dir, "passwd"));
});

t.test("a backup names the variables and the HSM that a restore needs", async (t) => {
  const clients = "client edge {\n\tipaddr = 192.0.2.1\n\tsecret = $ENV{PATH}\n}\n";
  const old = await installedHost(t, { files: { "clients.conf": clients } });
  const keyFile = JSON.parse(old.read("keys/master.key"));
  keyFile.keys[0].device = { library: "/opt/hsm.so", token: "vault", type: "aes", label: "watchword" };
  old.write("keys/master.key", JSON.stringify(keyFile));
  t.same(describeOmissions(old.operator().config, (await old.backUp()).manifest), [
    "A restore also needs the HSM token vault, its PIN, and the library /opt/hsm.so.",
    "A restore also needs the environment variable PATH, which clients.conf reads.",
  ]);
});
