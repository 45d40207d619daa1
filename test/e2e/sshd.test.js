import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import t from "tap";
import { startPeer } from "../support/peer-process.js";
import { needs, PEERS } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { install, launch, PROGRAM } from "../support/product.js";
import { runProgram } from "../support/programs.js";
import { scratch } from "../support/scratch.js";

t.test("sshd admits a served key until its token is disabled", needs("sshd"), async (t) => {
  const { username, uid } = userInfo();
  const [dir, port, httpsPort] = [scratch(), await freePort(), await freePort()];
  const product = await install(t);
  const [hostKey, userKey] = ["host", "user"].map((name) => {
    execFileSync("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", join(dir, name)]);
    return join(dir, name);
  });
  const line = readFileSync(`${userKey}.pub`, "utf8").trim();
  const toml = readFileSync(join(product.dir, "watchword.toml"), "utf8");
  product.write(
    "watchword.toml",
    toml.replace(/listen = "127.*\ntls = false/, `listen = "127.0.0.1:${httpsPort}"`),
  );
  await product.succeed("init --bare");
  await product.succeed(
    `machine resolver add lan --type hosts --set filename=${product.write("hosts", "192.0.2.10 web\n")}`,
  );
  await product.succeed(["token", "add", "--type", "sshkey", "--serial", "K1", "--set", `sshkey=${line}`]);
  await product.succeed(`machine attach K1 web ssh --set user=${username}`);
  t.equal(await product.succeed(`authorized-keys --hostname web ${username}`), `${line}\n`);
  const keyFile = product.write("api-key", /\S{100,}/.exec(await product.succeed("api-key create hosts"))[0]);

  const stopDaemon = await startPeer(process.execPath, [PROGRAM, "--dir", product.dir, "serve"], [/ready/]);
  t.teardown(stopDaemon);
  const remote = `authorized-keys --hostname web --url https://127.0.0.1:${httpsPort} --key-file ${keyFile}`;
  t.match(await launch([...remote.split(" "), username]).ended, {
    status: 1,
    stdout: "",
    stderr: /--ca-file/,
  });

  // sshd runs only a program that root owns, all the way up.
  const command = `/usr/bin/env ${process.execPath} ${PROGRAM} ${remote} --ca-file ${join(product.dir, "keys/https.crt")} -- %u`;
  const config = [
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${hostKey}`,
    "PidFile none",
    "AuthorizedKeysFile none",
    "AuthenticationMethods publickey",
    `AuthorizedKeysCommand ${command}`,
    `AuthorizedKeysCommandUser ${username}`,
  ];
  if (uid === 0) mkdirSync("/run/sshd", { recursive: true });
  const configFile = product.write("sshd_config", `${config.join("\n")}\n`);
  t.teardown(await startPeer(PEERS.sshd.path, ["-D", "-e", "-f", configFile], [/Server listening/]));

  const options = [
    "BatchMode=yes",
    "IdentitiesOnly=yes",
    "StrictHostKeyChecking=no",
    `UserKnownHostsFile=${dir}/known`,
  ];
  const words = ["-F", "none", ...options.flatMap((it) => ["-o", it]), "-i", userKey, "-p", String(port)];
  const logIn = () => runProgram(t, "ssh", [...words, `${username}@127.0.0.1`, "echo inside"]).ended;
  t.match(await logIn(), { status: 0, output: /inside/ });
  await product.succeed("token disable K1");
  t.match(await logIn(), { status: 255, output: /Permission denied/ });
});
