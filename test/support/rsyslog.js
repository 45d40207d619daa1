import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { eventually } from "./environment.js";
import { PEERS } from "./peers.js";
import { freePort } from "./ports.js";
import { scratch } from "./scratch.js";

const FIELDS = ["protocol-version", "syslogfacility", "syslogseverity", "app-name", "msgid", "msg"];

/**
 * A real rsyslog on a loopback port, for TCP and UDP. With `tls`, which is `{ ca, server }`, it speaks TLS and wants
 * a client certificate from that CA. It runs after `start()`.
 */
export async function prepareRsyslog(t, { tls } = {}) {
  const [folder, port] = [scratch(), await freePort()];
  const [config, output] = [join(folder, "rsyslog.conf"), join(folder, "received")];
  const certificates = tls
    ? `defaultNetstreamDriverCAFile="${tls.ca.certFile}" defaultNetstreamDriverCertFile="${tls.server.certFile}"
      defaultNetstreamDriverKeyFile="${tls.server.keyFile}"`
    : "";
  const driver = tls
    ? 'streamDriver.name="gtls" streamDriver.mode="1" streamDriver.authMode="x509/certvalid"'
    : "";
  writeFileSync(output, "");
  writeFileSync(
    config,
    `global(workDirectory="${folder}" ${certificates})
    module(load="imtcp" ${driver})
    module(load="imudp")
    template(name="fields" type="string" string="${FIELDS.map((name) => `%${name}%`).join("\\t")}\\n")
    ruleset(name="feed") { action(type="omfile" file="${output}" template="fields") }
    input(type="imtcp" address="127.0.0.1" port="${port}" ruleset="feed")
    input(type="imudp" address="127.0.0.1" port="${port}" ruleset="feed")
    action(type="omfile" file="${join(folder, "own.log")}")\n`,
  );
  let server;
  async function stop(signal = "SIGTERM") {
    const ended = server && once(server, "close");
    server?.kill(signal);
    server = undefined;
    await ended;
  }
  t.teardown(() => stop("SIGKILL"));
  const listens = (table) =>
    readFileSync(table, "utf8").includes(`0100007F:${port.toString(16).toUpperCase()} 00000000:0000`);

  return {
    port,
    stop,
    async start() {
      server = spawn(PEERS.rsyslog.path, ["-n", "-iNONE", "-f", config], { stdio: "ignore" });
      await eventually(() => listens("/proc/net/tcp") && listens("/proc/net/udp"), "rsyslog");
    },
    /** Its host goes on taking connections and data, which nobody reads. */
    freeze: () => server.kill("SIGSTOP"),
    /** The messages as rsyslog has parsed them. A line that a kill cut off is left out. */
    received: () =>
      readFileSync(output, "utf8")
        .split("\n")
        .slice(0, -1)
        .map((line) => line.split("\t").slice(-FIELDS.length))
        .map((cells) => Object.fromEntries(FIELDS.map((name, index) => [name, cells[index]]))),
  };
}
