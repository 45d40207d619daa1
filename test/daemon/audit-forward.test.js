import t from "tap";
import { makeAuthority } from "../support/certificates.js";
import { eventually } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { install } from "../support/product.js";
import { prepareRsyslog } from "../support/rsyslog.js";
import { editConfig } from "./support.js";

const feedOf = async (product) => JSON.parse((await product.run("status --json")).stdout).audit_feed;
const recordsOf = (rsyslog) => rsyslog.received().map(({ msg }) => JSON.parse(msg));

/** Logins from several callers at once, until `stop`. */
function startLoad(product) {
  const load = { accepted: 0, refused: 0 };
  let isRunning = true;
  async function caller() {
    while (isRunning) {
      const body = new URLSearchParams({ user: "alice", pass: "4711" });
      const { result } = await (
        await fetch(`${product.url}/validate/check`, { method: "POST", body })
      ).json();
      load[result.value ? "accepted" : "refused"]++;
    }
  }
  const callers = Promise.all([caller(), caller(), caller()]);
  load.more = (count, from = load.accepted) => eventually(() => load.accepted >= from + count);
  load.stop = () => ((isRunning = false), callers);
  return load;
}

t.test("rsyslog, stopped for a while under load, ends up with every row", needs("rsyslog"), async (t) => {
  const [rsyslog, metricsPort] = [await prepareRsyslog(t), await freePort()];
  const url = `tcp://127.0.0.1:${rsyslog.port}`;
  const toml = `[audit.forward]\nurl = "${url}"\n[metrics]\nlisten = "127.0.0.1:${metricsPort}"`;
  const product = await install(t, { toml });
  async function metric(name) {
    const text = await (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text();
    return Number(new RegExp(`^watchword_audit_forward_${name}\\S* (.*)`, "m").exec(text)[1]);
  }
  await product.succeed("user add alice --token spass --pin-stdin", "4711");
  await rsyslog.start();
  const daemon = await product.start();
  const load = startLoad(product);
  await eventually(() => rsyslog.received().length > 100);
  await rsyslog.stop();
  await load.more(200);
  await eventually(async () => (await metric("up")) === 0);
  t.ok((await metric("lag_rows")) >= 200);
  t.ok((await metric("lag_seconds")) > 0);

  const before = rsyslog.received().length;
  await rsyslog.start();
  await eventually(() => rsyslog.received().length > before);
  rsyslog.freeze();
  await load.more(200);
  await rsyslog.stop("SIGKILL");
  await load.stop();
  t.equal(load.refused, 0);

  await eventually(async () => (await feedOf(product)).problem === "connection refused");
  t.match((await product.run("status")).stdout, /Audit feed +tcp:.* rows and .* behind: connection refused/);
  t.match((await product.run("doctor")).stdout, /the audit log cannot be forwarded: connection refused/);
  await daemon.stop("SIGKILL");
  await product.succeed("user add bob --no-token");
  await rsyslog.start();
  await product.start();
  await eventually(async () => (await metric("lag_rows")) === 0);
  t.same([await metric("up"), await metric("lag_seconds")], [1, 0]);

  const stored = (await product.json("audit list")).map(({ intact, ...row }) => intact && row);
  const received = new Map(recordsOf(rsyslog).map((record) => [record.hash, record]));
  t.ok(stored.length > load.accepted);
  t.same(
    [...received.values()].sort((a, b) => a.id - b.id),
    stored,
  );
  t.match(
    rsyslog.received().find(({ msgid }) => msgid === "login"),
    {
      "protocol-version": "1",
      syslogfacility: "13",
      syslogseverity: "6",
      "app-name": "watchword",
    },
  );
});

t.test(
  "TLS is verified, and a reload takes up the feed's settings",
  needs("rsyslogTls", "openssl"),
  async (t) => {
    const ca = makeAuthority();
    const [server, client] = [ca.issue("localhost"), ca.issue("watchword")];
    const rsyslog = await prepareRsyslog(t, { tls: { ca, server } });
    const product = await install(t, { toml: `[audit.forward]\nurl = "tls://127.0.0.1:${rsyslog.port}"` });
    const set = (key, value) => product.succeed(["config", "set", `audit.forward.${key}`, value]);
    const fails = (pattern) => eventually(async () => pattern.test((await feedOf(product)).problem), pattern);
    await rsyslog.start();
    await product.start();
    await fails(/certificate untrusted; name the CA .* audit.forward.ca_file/);
    await set("ca_file", ca.certFile);
    await fails(/certificate is for another name/);
    await set("url", `tls://localhost:${rsyslog.port}`);
    await fails(/closed the connection|certificate required/);
    t.same(rsyslog.received(), []);

    const keys = `certificate = "${client.certFile}"\nkey = "${client.keyFile}"\nformat = "cef"`;
    editConfig(product, "ca_file =", `${keys}\nca_file =`);
    await product.succeed("reload");
    await eventually(async () => (await feedOf(product)).lag_rows === 0);
    t.equal((await feedOf(product)).problem, null);
    t.same(
      rsyslog.received().map(({ msg }) => Number(/^CEF:0\|Watchword\|.* externalId=(\d+) /.exec(msg)[1])),
      (await product.json("audit list")).map(({ id }) => id),
    );
  },
);

t.test("over UDP, rows wait while the port is known to be closed", needs("rsyslog"), async (t) => {
  const rsyslog = await prepareRsyslog(t);
  const product = await install(t, { toml: `[audit.forward]\nurl = "udp://127.0.0.1:${rsyslog.port}"` });
  await product.start();
  await eventually(async () => (await feedOf(product)).problem === "connection refused");
  await rsyslog.start();
  const hashes = (await product.json("audit list")).map(({ hash }) => hash);
  await eventually(() => hashes.every((hash) => recordsOf(rsyslog).some((record) => record.hash === hash)));
  t.match((await product.run("doctor")).stdout, /UDP loses audit rows without notice/);
});
