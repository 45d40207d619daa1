import { chmodSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startPeer } from "./peer-process.js";
import { PEERS } from "./peers.js";
import { freePort } from "./ports.js";
import { scratch } from "./scratch.js";

/** A PgBouncer with its default settings in front of the database at `url`. Gives the URL that leads through it. */
export async function startPgBouncer(t, url, { mode, sessions = 20 }) {
  const [dir, port, server] = [scratch(), await freePort(), new URL(url)];
  const settings = `[databases]
* = host=${server.hostname} port=${server.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = trust
auth_file = ${dir}/users
pool_mode = ${mode}
default_pool_size = ${sessions}
server_round_robin = 1
`;
  writeFileSync(join(dir, "pgbouncer.ini"), settings);
  writeFileSync(join(dir, "users"), `"${server.username}" ""\n`);
  chmodSync(dir, 0o755);
  // It refuses to run as root.
  const account = process.getuid() === 0 ? ["--user", "nobody"] : [];
  t.teardown(await startPeer(PEERS.pgbouncer.path, [...account, join(dir, "pgbouncer.ini")], [/process up/]));
  return Object.assign(server, { port }).href;
}
