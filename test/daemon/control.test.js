import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readdirSync, statSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import t from "tap";
import { askDaemon } from "#daemon/control/client.js";
import { needs } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { install } from "../support/product.js";
import { editConfig, installWithRule } from "./support.js";

t.test("the control socket", needs("radclient"), async (t) => {
  const product = await installWithRule(t);
  const socketFile = join(product.dir, "control.sock");
  const ask = async (name) => (await askDaemon(product.dir, name)).result;
  t.equal(await askDaemon(product.dir, "status"), undefined, "no daemon, no answer");
  const daemon = await product.start();
  const address = `127.0.0.1:${product.radiusPort}`;

  await t.test("status gives the process, its listeners and its drops, to the owner only", async (t) => {
    await product.filterId({ secret: "another-secret", timeoutSeconds: 1 });
    t.has(await ask("status"), {
      pid: daemon.child.pid,
      radiusAddresses: [address],
      httpUrl: product.url,
      drops: [{ cause: "wrong_message_authenticator", count: 1 }],
    });
    t.equal(statSync(socketFile).mode & 0o777, 0o600);
  });

  await t.test("a request that makes no sense is refused", async (t) => {
    await t.rejects(ask("dance"), { code: "not_found" });
    const socket = connect(socketFile);
    socket.write("status\n");
    t.has(JSON.parse(await text(socket)), { fault: { code: "invalid_input" } });
  });

  await t.test("a second daemon is refused, and the first goes on", async (t) => {
    t.match(await product.run("serve"), { status: 1, stderr: /another daemon is running/ });
    t.has(await ask("status"), { pid: daemon.child.pid });
  });

  await t.test("reload takes up a rule; neither it nor restart takes up a broken one", async (t) => {
    editConfig(product, '"first"', '"second"');
    t.same(await ask("reload"), { needsRestart: false });
    editConfig(product, "Filter-Id", "Filter-Idd");
    for (const name of ["reload", "restart"]) await t.rejects(ask(name), /Filter-Idd/);
    t.equal(await product.filterId(), "second");
    editConfig(product, "Filter-Idd", "Filter-Id");
  });

  const port = await freePort();
  const rival = createSocket("udp4").bind(port, "127.0.0.1").unref();
  await once(rival, "listening");
  editConfig(product, address, `127.0.0.1:${port}`);

  await t.test("restart falls back to what was in force if the new listener cannot open", async (t) => {
    await t.rejects(ask("restart"), new RegExp(`${port}.*in use`));
    t.has(await ask("status"), { radiusAddresses: [address] });
    t.equal(await product.filterId(), "second", "with the rule as it was last reloaded");
    t.equal((await fetch(`${product.url}/healthz`)).status, 200);
  });

  await t.test("restart moves the listener, in the same process", async (t) => {
    await once(rival.close(), "close");
    t.same(await ask("reload"), { needsRestart: true });
    await ask("restart");
    t.has(await ask("status"), { pid: daemon.child.pid, radiusAddresses: [`127.0.0.1:${port}`] });
    t.equal(await product.filterId({ port }), "second");
    t.equal(await product.filterId({ timeoutSeconds: 1 }), undefined, "the old one is closed");
  });
});

t.test("a data folder whose path is too long for a socket's address", async (t) => {
  const product = await install(t, { bare: true });
  const dataFolder = join(product.dir, "long".repeat(30));
  editConfig(product, "[http]", `data_dir = "${dataFolder}"\n[http]`);
  await product.succeed("init --bare");
  const daemon = await product.start();

  t.has(await askDaemon(dataFolder, "status"), { result: { pid: daemon.child.pid } });
  t.match(await product.run("serve"), { status: 1, stderr: /another daemon is running/ });
  t.ok(readdirSync(dataFolder).includes("control.sock"));
  await daemon.stop();
  t.notOk(readdirSync(dataFolder).includes("control.sock"));
});
