import { execFileSync } from "node:child_process";
import { join } from "node:path";
import mysql from "mysql2/promise";
import { PEERS } from "./peers.js";
import { freePort } from "./ports.js";
import { scratch } from "./scratch.js";
import { runServer } from "./slapd.js";

/**
 * A MariaDB server of its own on loopback. Call `stop` in a teardown. `tls` is a result of `issueCertificate`.
 * The account `tester` may do anything, with the password `tester-secret`.
 */
export async function startMariadb({ tls } = {}) {
  const dir = scratch();
  const [host, port, socketPath] = ["127.0.0.1", await freePort(), join(dir, "socket")];
  const common = [
    "--no-defaults",
    `--datadir=${join(dir, "data")}`,
    "--innodb-log-file-size=4M",
    "--innodb-buffer-pool-size=16M",
    "--skip-name-resolve",
    ...(process.getuid() === 0 ? ["--user=root"] : []),
  ];
  const install = [...common, "--auth-root-authentication-method=normal", "--skip-test-db"];
  execFileSync("/usr/bin/mariadb-install-db", install, { stdio: "pipe" });

  const args = [
    ...common,
    ...[
      `--bind-address=${host}`,
      `--port=${port}`,
      `--socket=${socketPath}`,
      "--character-set-server=utf8mb4",
    ],
    ...(tls
      ? [`--ssl-ca=${tls.caFile}`, `--ssl-cert=${tls.certFile}`, `--ssl-key=${tls.keyFile}`]
      : ["--skip-ssl"]),
  ];
  let running;
  async function start() {
    running = await runServer(PEERS.mariadb.path, args, {
      logFile: join(dir, "log"),
      host,
      port,
      signal: "SIGKILL",
    });
  }
  /** Runs one or more statements as root, and resolves to the rows. */
  async function query(database, sql) {
    const connection = await mysql.createConnection({
      socketPath,
      user: "root",
      database,
      multipleStatements: true,
    });
    return (await connection.query(sql).finally(() => connection.end()))[0];
  }
  let databases = 0;
  /** The name of a new, empty database. */
  async function createDatabase() {
    const name = `test${++databases}`;
    await query("mysql", `create database ${name}`);
    return name;
  }

  await start();
  await query("mysql", "grant all on *.* to tester@'%' identified by 'tester-secret'");
  return { port, socketPath, start, stop: () => running.stop(), query, createDatabase };
}
