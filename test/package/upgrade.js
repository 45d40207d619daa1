// A host with release 0.1.0 and its data upgrades with apt, from a signed repository. `npm run deb:test` runs it.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import t from "tap";
import { scratch } from "../support/scratch.js";
import { applianceOn } from "./appliance.js";
import { bootMachine } from "./machine.js";

const [SUITE, PACKAGE, RELEASED] = process.argv.slice(2);
const SIGNER = "packages@example.org";
const SOURCE = `Types: deb
URIs: file:/srv/apt
Suites: stable
Components: main
Signed-By: /etc/apt/keyrings/watchword.asc
`;

const env = { ...process.env, GNUPGHOME: scratch() };
const makeKey = (name) =>
  execFileSync(
    "gpg",
    ["--batch", "--passphrase=", "--quick-generate-key", name, "ed25519", "sign", "never"],
    {
      env,
      stdio: "pipe",
    },
  );

const machine = await bootMachine(SUITE);
t.teardown(machine.stop);
t.teardown(() => spawnSync("gpgconf", ["--kill", "gpg-agent"], { env }));
const { run, succeed } = machine;
const { service, version, newestBackup, configuration, addClientAndUser, logIn, replayLastCode } =
  applianceOn(machine);

function publish(key, file) {
  const words = ["scripts/deb-repository.js", "--key", key, machine.path("/srv/apt"), file];
  return spawnSync(process.execPath, words, { env, encoding: "utf8" });
}

t.test("apt installs the release from the repository, and a user logs in", async (t) => {
  makeKey(SIGNER);
  t.match(publish(SIGNER, RELEASED), { status: 0, stdout: /watchword_0\.1\.0_/ });
  succeed("systemctl disable --now freeradius; rm /etc/apt/sources.list");
  cpSync(machine.path("/srv/apt/watchword.asc"), machine.path("/etc/apt/keyrings/watchword.asc"));
  writeFileSync(machine.path("/etc/apt/sources.list.d/watchword.sources"), SOURCE);
  t.notMatch(succeed("apt-get update"), /^[WE]: /m);
  succeed("apt-get install --yes watchword");
  t.equal(version(), "0.1.0 installed");
  t.match(succeed("dpkg --listfiles watchword"), /^\/lib\/systemd\/system\/watchword.service$/m);
  addClientAndUser();
  succeed("watchword schedule add backup @daily; echo '# mine' >>/etc/default/watchword");
  t.equal(logIn(), "Access-Accept");
});

t.test("a mistake in publishing leaves the repository as it was", async (t) => {
  const content = () => succeed("find /srv/apt -type f | sort | xargs sha256sum");
  const before = content();
  const rebuilt = machine.path("/root/rebuilt.deb");
  succeed("mkdir -p /root/tree/DEBIAN; dpkg-deb --field /srv/apt/pool/* >/root/tree/DEBIAN/control");
  succeed("dpkg-deb --build /root/tree /root/rebuilt.deb");
  t.match(publish(SIGNER, rebuilt), { status: 1, stderr: /already has a different watchword_0\.1\.0_/ });
  t.match(publish(SIGNER, "README.md"), { status: 1, stderr: /README.md.* is not a Debian format archive/ });
  t.match(publish("nobody@example.org", PACKAGE), { status: 1, stderr: /no secret key for nobody/ });
  t.equal(content(), before);
});

t.test("apt refuses the repository under another key", async (t) => {
  makeKey("other@example.org");
  t.equal(publish("other@example.org", PACKAGE).status, 0);
  t.match(run("apt-get update").output, /NO_PUBKEY|Missing key/);
  t.match(succeed("apt-cache policy watchword"), "Candidate: 0.1.0");
});

t.test("apt upgrades it, and all its data stays", async (t) => {
  const own = () => succeed("cat /etc/cron.d/watchword /etc/default/watchword") + configuration();
  const before = own();
  t.equal(publish(SIGNER, PACKAGE).status, 0);
  t.notMatch(succeed("apt-get update"), /^[WE]: /m);
  const output = succeed("apt-get upgrade --yes");
  t.match(output, "Backing up Watchword 0.1.0 before the upgrade.");
  // dpkg says that of every package whose files move from /lib to /usr/lib.
  t.notMatch(output, /warning(?!: unable to delete old directory '\/lib)|cannot start/i);
  t.equal(version(), `${JSON.parse(readFileSync("package.json", "utf8")).version} installed`);
  t.equal(own(), before);
  t.equal(replayLastCode(), "Access-Reject");
  t.equal(logIn(), "Access-Accept");
  succeed(`watchword audit verify; watchword backup verify ${newestBackup()}`);
  t.notMatch(succeed("watchword policy list"), "baseline", "an upgrade changes no policy");
});

t.test("the unit has moved to /usr/lib, and still starts at boot", async (t) => {
  t.match(succeed("dpkg --verify watchword || true"), /^\S+ c \/etc\/default\/watchword$/, "no file is lost");
  t.equal(service("NeedDaemonReload"), "no");
  t.equal(succeed("systemctl is-active watchword-clients.socket"), "active");
  succeed("systemctl stop watchword; systemctl start multi-user.target");
  t.equal(logIn(), "Access-Accept");
});
