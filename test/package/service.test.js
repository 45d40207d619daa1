import { execFileSync, spawn } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { join } from "node:path";
import t from "tap";
import { eventually } from "../support/environment.js";
import { needs, PEERS } from "../support/peers.js";
import { install } from "../support/product.js";
import { scratch } from "../support/scratch.js";

const LISTENER = `
import socket, sys
listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
listener.bind(sys.argv[1])
while True: print(listener.recv(4096).decode())`;

/** A Unix datagram socket in systemd's place. `states()` gives what it was told. */
async function supervisor(t) {
  const path = join(scratch(), "notify");
  const listener = spawn(PEERS.python.path, ["-uc", LISTENER, path]);
  t.teardown(() => listener.kill());
  let received = "";
  listener.stdout.on("data", (chunk) => (received += chunk));
  await eventually(() => existsSync(path));
  return { env: { NOTIFY_SOCKET: path }, states: () => received.match(/(READY|RELOADING)=1/g) ?? [] };
}

function serve(t, product, env) {
  const daemon = product.launch("serve", { env });
  t.teardown(() => daemon.child.kill() && daemon.ended);
  return daemon;
}

t.test("the unit's exposure is 2.5 or less", needs("systemd"), async (t) => {
  const words = ["security", "--offline=true", "--no-pager", "systemd/watchword.service"];
  const report = execFileSync(PEERS.systemd.path, words, { encoding: "utf8" });
  const exposure = Number(/Overall exposure level.*: ([\d.]+)/.exec(report)[1]);
  t.ok(exposure <= 2.5, `it is ${exposure}`);
});

t.test("systemd hears of readiness and of each reload", needs("systemd", "python"), async (t) => {
  const [product, { env, states }] = [await install(t, { bare: true }), await supervisor(t)];
  const daemon = serve(t, product, env);
  await eventually(() => states().length === 1);
  t.ok((await fetch(`${product.url}/healthz`)).ok, "ready means listening");

  daemon.child.kill("SIGHUP");
  await eventually(() => states().length === 3);
  product.write("watchword.toml", "nonsense");
  daemon.child.kill("SIGHUP");
  await eventually(() => daemon.stderr.includes("the last good one stays") && states().length === 5);
  t.same(states(), ["READY=1", "RELOADING=1", "READY=1", "RELOADING=1", "READY=1"]);
  t.notMatch(daemon.stderr, "cannot notify");
});

t.test("a daemon whose port is taken never says that it is ready", needs("systemd", "python"), async (t) => {
  const [product, { env, states }] = [await install(t, { bare: true }), await supervisor(t)];
  const other = createSocket("udp4").bind(product.radiusPort, "127.0.0.1");
  t.teardown(() => other.close());
  await once(other, "listening");
  t.match(await serve(t, product, env).ended, { status: 1, stderr: /the port is in use/ });
  t.same(states(), []);
});

t.test("a notification that fails is logged, and the daemon serves on", async (t) => {
  const product = await install(t, { bare: true });
  const daemon = serve(t, product, { NOTIFY_SOCKET: join(scratch(), "nobody") });
  await eventually(() => daemon.stderr.includes('"ready"'));
  t.match(daemon.stderr, "cannot notify systemd");
  t.ok((await fetch(`${product.url}/healthz`)).ok);
});

t.test("the changelog has the version of package.json", async (t) => {
  const { version } = JSON.parse(readFileSync("package.json", "utf8"));
  t.equal(/\((.*?)\)/.exec(readFileSync("debian/changelog", "utf8"))[1], version);
});
