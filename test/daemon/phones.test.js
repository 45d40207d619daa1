import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import t from "tap";
import { Agent, request } from "undici";
import { setFileKeys } from "#admin/config/keys.js";
import { runCheck } from "#admin/doctor/doctor.js";
import { parseConfig, readConfig } from "#daemon/config/config.js";
import { folderAt } from "#daemon/config/folder.js";
import { startDaemon } from "#daemon/service/daemon.js";
import { Network } from "#engine/base/network.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { ROUTES } from "#http/routes.js";
import { servePhones } from "#http/server/phones.js";
import { openApprover } from "../support/approver.js";
import { makeAuthority } from "../support/certificates.js";
import { openStaffEngine } from "../support/engine.js";
import { testEnvironment } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { install } from "../support/product.js";
import { scratch } from "../support/scratch.js";
import { installWithAlice, operatorOf } from "../tui/support.js";
import { editConfig } from "./support.js";

async function openListener(t, options) {
  const { engine, environment } = await openStaffEngine(t);
  const listen = { address: "127.0.0.1", port: 0 };
  const server = await servePhones({
    engine,
    environment,
    listen,
    trustedProxies: [],
    requestsPerMinute: 10_000,
    ...options,
  });
  t.teardown(() => server.close());
  async function status(path, init) {
    const response = await fetch(server.url + path, init);
    await response.arrayBuffer();
    return response.status;
  }
  return { environment, status, port: Number(new URL(server.url).port) };
}

t.test("it serves what phones need, and no other route", async (t) => {
  const { status } = await openListener(t);
  const served = new Set();
  for (const { methods, paths } of ROUTES)
    for (const path of paths) if ((await status(path, { method: methods[0] })) !== 404) served.add(path);
  t.same([...served].sort(), ["/ttype/approver", "/ttype/push"]);
  for (const path of ["/healthz", "/static/app.js"]) t.equal(await status(path), 404, path);
  for (const path of ["/", "/approver", "/approver/worker.js", "/approver/icon-512.png"])
    t.equal(await status(path), 200, path);
  t.equal(await status("/ttype/approver", { method: "POST", body: "x".repeat(32 * 1024 + 1) }), 413);
});

t.test("each address has its own limit of requests", async (t) => {
  const trustedProxies = [Network.parse("127.0.0.1")];
  const { status, environment } = await openListener(t, { requestsPerMinute: 10, trustedProxies });
  const from = (address) => status("/approver/", { headers: { "x-forwarded-for": address } });
  for (let count = 0; count < 10; count++) t.equal(await from(`2001:db8::${count}`), 200);
  t.same([await from("2001:db8::ff"), await from("192.0.2.1")], [429, 200]);
  environment.advance(60_000);
  t.equal(await from("2001:db8::ff"), 200);
});

t.test("one address cannot hold every connection", async (t) => {
  const { port, status } = await openListener(t);
  const held = Array.from({ length: 200 }, () => connect(port, "127.0.0.1"));
  await Promise.all(held.map((socket) => once(socket, "connect")));
  await t.rejects(status("/approver/"));
  await Promise.all(held.map((socket) => once(socket.end().resume(), "close")));
  t.equal(await status("/approver/"), 200);
});

t.test("mistakes in [phones] are named", async (t) => {
  const parse = (table) => parseConfig(folderAt(scratch()), `[phones]\n${table}`);
  const mistakes = {
    'listen = "*:8444"\ntls = false': /listen needs public_url/,
    'listen = "*:8444"\npublic_url = "https://a.example.com"': /listen needs a certificate/,
    'public_url = "http://a.example.com"': /public_url.*must be like https:/,
    'push_services = ["push.example.com"]': /push_services.*must be like https:/,
    'push_services = ["https://*"]': /push_services.*must be like https:/,
    'push_networks = ["intranet"]': /push_networks.*must be addresses or subnets/,
  };
  for (const [table, message] of Object.entries(mistakes)) t.throws(() => parse(table), message, table);
  t.has(
    parse('public_url = "https://A.example.com:443/"\npush_services = "https://*.B.example.com/"').phones,
    {
      publicUrl: "https://a.example.com",
      webPush: { services: ["https://*.b.example.com"] },
    },
  );
});

t.test("its own certificate: served, reloaded, shown and checked", needs("openssl"), async (t) => {
  const [authority, port] = [makeAuthority(), await freePort()];
  const [wrong, right] = [authority.issue("other.example.com"), authority.issue("localhost")];
  const files = ({ certFile, keyFile }) => `certificate = "${certFile}"\nkey = "${keyFile}"`;
  const url = `https://localhost:${port}`;
  const toml = `[phones]\nlisten = "127.0.0.1:${port}"\npublic_url = "${url}"\n${files(wrong)}`;
  const product = await install(t, { bare: true, toml });
  const daemon = await startDaemon(readConfig(folderAt(product.dir)), {
    ...testEnvironment(),
    now: Date.now,
  });
  t.teardown(() => daemon.stop());
  const dispatcher = new Agent({ connect: { ca: authority.cert } });
  t.teardown(() => dispatcher.destroy());
  const diagnose = async () =>
    (await runCheck(operatorOf(t, product), "phones")).map(({ problem }) => problem);

  await t.rejects(request(`${url}/approver/`, { dispatcher }), /does not match/);
  t.same(await diagnose(), ["the certificate for phones is not for localhost"]);
  editConfig(product, files(wrong), files(right));
  await daemon.reload();
  t.equal((await request(`${url}/approver/`, { dispatcher })).statusCode, 200);
  t.same(await diagnose(), []);
  t.match(
    (await product.run("status")).stdout,
    new RegExp(`Phones +https://127.0.0.1:${port}, reached as ${url}.*for phones, until`, "s"),
  );

  editConfig(product, right.keyFile, wrong.keyFile);
  t.match(await product.run("config check"), { status: 1, stderr: /not a PEM certificate and its key/ });
});

t.test(
  "a phone keeps its VAPID key through a rotation and a restore, and doctor knows its faults",
  async (t) => {
    const product = await install(t, { toml: '[phones]\npublic_url = "https://approve.example.com"' });
    let time = Date.now();
    const post = async (fields) =>
      (
        await fetch(`${product.url}/ttype/approver`, { method: "POST", body: new URLSearchParams(fields) })
      ).json();
    await product.succeed("user add alice --no-token");
    const { uri } = await product.json("token add alice --type approver --no-pin");
    const phone = openApprover(uri, { post, nextTime: () => (time = Math.max(Date.now(), time + 1000)) });
    async function withDaemon(work) {
      const daemon = await startDaemon(readConfig(folderAt(product.dir)), {
        ...testEnvironment(),
        now: Date.now,
      });
      return work().finally(() => daemon.stop());
    }
    const { vapidKey } = await withDaemon(() => phone.enroll().then(() => phone.send("poll")));
    t.match(vapidKey, /^B[\w-]{86}$/);

    const backup = join(scratch(), "backup.tar.gz");
    await product.succeed("keys rotate");
    await product.succeed(`backup create --keys --output ${backup}`);
    await product.succeed(`backup restore ${backup} --yes`);
    t.equal((await withDaemon(() => phone.send("poll"))).vapidKey, vapidKey);

    await product.succeed("policy set lock --scope authentication --action approver_require_lock");
    await product.succeed("config set http.pages false");
    t.match(await runCheck(operatorOf(t, product), "phones"), [
      { level: "failure", problem: /no listener serves their app/ },
      { level: "warning", problem: /^1 of 1 approver tokens have no lock/ },
    ]);

    const problems = async (check) =>
      (await runCheck(operatorOf(t, product), check)).map(({ problem }) => problem).join("\n");
    t.match(
      await problems("factors"),
      `anyone who knows the user's name can send pushes to these phones, which have no PIN: ${phone.serial}`,
    );
    t.notMatch(await problems("push"), "another address");
    await product.succeed("config set phones.public_url https://192.0.2.1");
    t.match(await problems("push"), `the apps of ${phone.serial} were set up at another address`);
    t.match(await problems("push"), "approver_require_lock needs a host name");
  },
);

t.test("the setup tool uses the address that it has just set", async (t) => {
  const { operator } = await installWithAlice(t);
  await setFileKeys(operator, { "phones.public_url": "https://approve.example.com" });
  const { handout } = await operator.perform(enrollToken, { type: "approver", user: "alice" });
  t.match(handout.link.uri.reveal(), "https://approve.example.com/approver/#");
});
