import { appendFileSync, cpSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import t from "tap";
import { makeAuthority } from "../support/certificates.js";
import { eventually } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { startPostgres } from "../support/postgres.js";
import { install } from "../support/product.js";
import { radclient } from "../support/radclient.js";
import { startRadsecproxy } from "../support/radsecproxy.js";
import { startRelay } from "../support/relay.js";

/** Of two seconds each. radsecproxy asks Status-Server about twice a minute. */
const MAX_TRIES = 60;
const PAUSE_MS = 250;

t.test(
  "radsecproxy leaves a node that has lost its database",
  needs("postgres", "radsecproxy", "radclient", "openssl"),
  async (t) => {
    const postgres = await startPostgres();
    t.teardown(postgres.stop);
    const cable = await startRelay(t, postgres.port);
    const authority = makeAuthority();
    const { certFile, keyFile } = authority.issue("radius.example");
    async function installNode(options) {
      const radsecPort = await freePort();
      const files = `certificate = "${certFile}"\nkey = "${keyFile}"\nclient_ca = "${authority.certFile}"`;
      const node = await install(t, {
        ...options,
        toml: `[radius.radsec]\nlisten = "127.0.0.1:${radsecPort}"\n${files}`,
      });
      appendFileSync(
        join(node.dir, "clients.conf"),
        "client proxy {\n\tipaddr = 127.0.0.1\n\tproto = tls\n}\n",
      );
      return { ...node, radsecPort };
    }
    const first = await installNode({
      databaseUrl: postgres.url.replace(`:${postgres.port}`, `:${cable.port}`),
    });
    const prepare = (dir) => cpSync(join(first.dir, "keys"), join(dir, "keys"), { recursive: true });
    const second = await installNode({ databaseUrl: postgres.url, bare: true, prepare });
    await first.succeed("user add alice --token spass --pin-stdin", "4711");
    const [daemon] = await Promise.all([first.start(), second.start()]);

    const common = { authority, own: authority.issue("proxy.example") };
    const proxies = [
      await startRadsecproxy({
        ...common,
        serverPort: first.radiusPort,
        sparePort: second.radiusPort,
        udpSecret: first.secret,
      }),
      await startRadsecproxy({ ...common, serverPort: first.radsecPort, sparePort: second.radsecPort }),
    ];
    for (const { stop } of proxies) t.teardown(stop);
    const logIn = async (proxy, timeoutSeconds = 10) =>
      (await radclient({ ...proxy, timeoutSeconds }, { "User-Name": "alice", "User-Password": "4711" })).code;
    const throughBoth = (work) => Promise.all(proxies.map((proxy) => work(proxy)));
    t.same(await throughBoth(logIn), ["Access-Accept", "Access-Accept"], "over UDP and over TLS");

    await cable.cutAt(/./);
    await eventually(() => daemon.stderr.includes("database_down"));
    const lost = await throughBoth(async (proxy) => {
      let code;
      for (let tries = 0; !code && tries < MAX_TRIES; tries++) code = await logIn(proxy, 2);
      // Over TLS the proxy soon connects to the first node again, and would take a connection for a sign of life.
      const hasTriedAgain = () => daemon.stderr.includes("takes no RadSec connection");
      for (let count = 0; code === "Access-Accept" && (count < 10 || !hasTriedAgain()); count++) {
        await sleep(PAUSE_MS);
        code = await logIn(proxy);
      }
      return code === "Access-Accept" ? "none" : (code ?? "no answer");
    });
    t.same(lost, ["none", "none"], "once a login has reached the second node, every later one does");

    cable.mend();
    await eventually(() => daemon.stderr.includes("database_up"));
    const status = { port: first.radiusPort, secret: first.secret, command: "status" };
    t.equal((await radclient(status, {})).code, "Access-Accept", "and the first offers itself again");
  },
);
