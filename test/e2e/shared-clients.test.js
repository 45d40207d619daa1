import { spawn } from "node:child_process";
import { appendFileSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { answerWriteRequest } from "#daemon/clients/write.js";
import { folderAt } from "#daemon/config/folder.js";
import { eventually } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { createSharedDatabase } from "../support/postgres.js";
import { install, PROGRAM } from "../support/product.js";
import { radclient } from "../support/radclient.js";
import { scratch } from "../support/scratch.js";

const block = (name, address) => `client ${name} {\n\tipaddr = ${address}\n\tsecret = secret-of-${name}\n}\n`;
const textOn = (node, name = "clients.conf") => readFileSync(join(node.dir, name), "utf8");
const editOn = (node, text) => appendFileSync(join(node.dir, "clients.conf"), text);
const namesOn = async (node) => (await node.json("client list")).map(({ name }) => name);
const IN_STEP = /These nodes have the same clients now/;

t.test("two nodes share their clients", needs("postgres", "radclient", "systemd"), async (t) => {
  const databaseUrl = await createSharedDatabase();
  const first = await install(t, { databaseUrl });
  // The second writes through a socket, as it does under systemd.
  const socket = join(scratch(), "clients.sock");
  const second = await install(t, {
    databaseUrl,
    bare: true,
    env: { WATCHWORD_CLIENTS_SOCKET: socket },
    prepare: (dir) => cpSync(join(first.dir, "keys"), join(dir, "keys"), { recursive: true }),
  });
  const receive = [process.execPath, PROGRAM, "--dir", second.dir, "client", "receive"];
  const activator = spawn("systemd-socket-activate", ["--inetd", "--accept", "-l", socket, ...receive], {
    stdio: "ignore",
  });
  t.teardown(() => activator.kill());
  await eventually(() => existsSync(socket));
  await first.succeed("user add alice --token spass --pin-stdin", "4711");
  await first.start();
  let daemon = await second.start();
  const doctorSays = (pattern) => eventually(async () => pattern.test((await first.run("doctor")).stdout));

  await t.test("a change is in force on the other node when the command ends", async (t) => {
    const { stdout } = await first.run("client rotate localhost");
    t.match(stdout, IN_STEP);
    for (const secret of [/^ {2}(\w{31})$/m.exec(stdout)[1], first.secret]) {
      const login = { "User-Name": "alice", "User-Password": "4711" };
      t.equal((await radclient({ port: second.radiusPort, secret }, login)).code, "Access-Accept");
    }
    await eventually(async () => (await first.json("client show localhost")).previous_secret.last_used);
    t.match(await second.succeed("client rotate localhost --finish --yes"), IN_STEP, "in either direction");
    t.notMatch(textOn(first), first.secret);
  });

  await t.test("a stopped node is named, and catches up as it starts", async (t) => {
    await daemon.stop();
    await first.succeed("client add one --address 192.0.2.1");
    const result = await first.run("client add two --address 192.0.2.2");
    t.match(result, { status: 0, stderr: /does not have these clients: it is stopped/ });
    t.notMatch(result.stdout, IN_STEP);
    daemon = await second.start();
    t.equal(textOn(second), textOn(first));
  });

  await t.test("'client sync' shares an edit by hand, with its includes", async (t) => {
    mkdirSync(join(first.dir, "clients.d"));
    first.write("clients.d/three", block("three", "192.0.2.3"));
    first.write("clients.d/four", block("four", "192.0.2.4"));
    editOn(first, "$INCLUDE clients.d/\n");
    await doctorSays(/has other clients than this one/);
    t.match(await first.succeed("client sync"), IN_STEP);
    rmSync(join(first.dir, "clients.d/four"));
    await first.succeed("client sync");
    t.same(await namesOn(second), ["localhost", "one", "two", "three"]);
  });

  await t.test("an edit on the other node is replaced only when told, and then kept", async (t) => {
    editOn(second, block("own", "192.0.2.5"));
    await doctorSays(/its clients.conf was edited by hand/);
    t.match((await first.run("client remove one --yes")).stderr, /has edits of its own/);
    t.match(await namesOn(second), ["localhost", "one", "two", "three", "own"]);
    t.match(await second.run("client sync"), { status: 1, stderr: /both on this node and on another/ });
    t.match((await second.run("client remove two --yes")).stderr, /on this node only/);

    t.match(await first.succeed("client sync --overwrite --yes"), IN_STEP);
    t.equal(textOn(second), textOn(first));
    const copy = readdirSync(second.dir).find((name) => name.endsWith(".bak"));
    t.match(textOn(second, copy), "client own");
  });

  await t.test("what would not load on a node never replaces its file", async (t) => {
    const good = textOn(second);
    editOn(first, "client broken {\n");
    t.equal((await first.run("client sync --overwrite --yes")).status, 1);
    first.write("local.inc", "");
    first.write("clients.conf", `${good}$INCLUDE local.inc\n`);
    const { status, stderr } = await first.run("client sync");
    t.equal(status, 1);
    t.match(stderr, /it cannot use the new clients: .*cannot include/);
    t.match(stderr, /local.inc is not given to other nodes/);
    t.equal(textOn(second), good);
  });
});

t.test("the writer touches only files of clients, and only as they were read", async (t) => {
  const dir = scratch();
  const write = (name, before = null) =>
    answerWriteRequest(
      folderAt(dir),
      JSON.stringify({ files: [{ name, before, after: "# new\n" }], keepsCopies: false, version: 1 }),
    );
  for (const name of ["watchword.toml", "keys/a.conf", "scripts/x", "../a.conf", "clients.d/../x", "/a.conf"])
    t.match(await write(name), /is not the name of a file of clients/, name);
  t.same(readdirSync(dir), []);
  t.equal(await write("clients.conf"), "written");
  t.match(await write("clients.conf", "# older\n"), /was changed meanwhile/);
});
