// The package on a clean system, from installation to restore. `npm run deb:test` runs it; CI does not.
// It is one story, so each step builds on those before it.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { eventually } from "../support/environment.js";
import { scratch } from "../support/scratch.js";
import { applianceOn, BACKUPS } from "./appliance.js";
import { lintian } from "./debian.js";
import { bootMachine } from "./machine.js";

const [SUITE, PACKAGE] = process.argv.slice(2);

/** The same package with a higher version, and one more migration. */
function makeLaterRelease(target) {
  const tree = join(scratch(), "tree");
  const edit = (path, change) =>
    writeFileSync(join(tree, path), change(readFileSync(join(tree, path), "utf8")));
  execFileSync("dpkg-deb", ["--raw-extract", PACKAGE, tree]);
  edit("DEBIAN/control", (text) => text.replace(/^Version: .*/m, "$&+later"));
  // Without the bundle, the program runs from its modules.
  rmSync(join(tree, "usr/lib/watchword/dist/bundle"), { recursive: true });
  edit("usr/lib/watchword/dist/engine/db/migrations.js", (text) =>
    text.replace(
      "export const SCHEMA_VERSION",
      'MIGRATIONS.push(() => "create table later (id integer)");\n$&',
    ),
  );
  execFileSync("dpkg-deb", ["--build", "-Znone", tree, target]);
}

t.test("lintian finds no error or warning, and no override is idle", async (t) => {
  const { status, stdout, stderr } = lintian(SUITE, PACKAGE);
  t.equal(status, 0, "exit status", { stdout, stderr });
  t.notMatch(stdout, /^[EW]: |(unused|mismatched)-override/m);
});

const machine = await bootMachine(SUITE);
t.teardown(machine.stop);
const { run, succeed } = machine;
cpSync(PACKAGE, machine.path("/root/first.deb"));
makeLaterRelease(machine.path("/root/later.deb"));

const has = (path) => existsSync(machine.path(path));
const schemaOf = (backup) => JSON.parse(succeed(`tar -xzOf ${backup} manifest.json`)).schemaVersion;
const { service, version, newestBackup, configuration, addClientAndUser, logIn, replayLastCode } =
  applianceOn(machine);

t.test("it installs beside FreeRADIUS, and says that the port is taken", async (t) => {
  t.equal(run("command -v cc || command -v node").output, "", "no compiler, no Node");
  t.equal(succeed("systemctl is-active freeradius"), "active");
  const output = succeed("dpkg --install /root/first.deb");
  t.match(output, /cannot start:\n.*127\.0\.0\.1:1812: the port is in use\n.*FreeRADIUS/);
  t.match(output, "run: watchword setup");
  succeed("systemctl disable --now freeradius");
  await eventually(() => service("ActiveState") === "active");
});

t.test("its units are in /usr/lib, and systemd finds no fault in them", async (t) => {
  const units = succeed("dpkg --listfiles watchword | grep systemd/system/").split("\n");
  t.same(
    units.sort(),
    readdirSync("systemd")
      .sort()
      .map((name) => `/usr/lib/systemd/system/${name}`),
  );
  t.same(run(`systemd-analyze verify --man=no ${units.join(" ")}`), { status: 0, output: "" });
});

t.test("it runs confined, on loopback, and its files are private", async (t) => {
  const pid = service("MainPID");
  t.match(succeed(`cat /proc/${pid}/status`), /CapEff:\s+0+400\n[^]*NoNewPrivs:\s+1\nSeccomp:\s+2/);
  t.equal(succeed(`stat -c %U /proc/${pid}/cwd`), "watchword");
  const bound = "awk 'FNR > 1 && $3 ~ /^0+:0+$/ { print $2 }' /proc/net/tcp* /proc/net/udp /proc/net/udp6";
  t.same(succeed(bound).split("\n"), ["0100007F:20FB", "0100007F:0714"], "127.0.0.1:8443 and :1812");
  t.equal(succeed("stat -c '%U %a' /etc/watchword /var/lib/watchword"), "watchword 700\nwatchword 700");
  t.equal(succeed("stat -c %a /etc/watchword/watchword.toml /etc/watchword/clients.conf"), "600\n600");
  t.match(succeed("journalctl --sync; journalctl --unit=watchword --output=cat"), '"msg":"ready"');
});

t.test("every library loads, also those that wait for their first use", async (t) => {
  const script = `
    const { default: manifest } = await import("./package.json", { with: { type: "json" } });
    await import("reflect-metadata");
    for (const name in { ...manifest.dependencies, ...manifest.optionalDependencies }) await import(name);
    const { PKCS11 } = (await import("pkcs11js")).default;
    new PKCS11().load("/usr/lib/softhsm/libsofthsm2.so");`;
  t.same(run("cd /usr/lib/watchword; ./node --input-type=module", script), { status: 0, output: "" });
  t.equal(run("grep -rlaF watchword-deb- /usr/lib/watchword").output, "", "no path of the build");
});

t.test("the file of each worker thread finds all that it imports", async (t) => {
  const files = succeed("find /usr/lib/watchword/dist -name '*worker.js' ! -path '*/web/*'").split("\n");
  t.ok(files.length > 0);
  // Some then fail for want of a job, which is after their imports.
  const script = `
    for (const file of ${JSON.stringify(files)})
      await import(file).catch((error) => /MODULE|DLOPEN/.test(error.code) && console.log(error.message));`;
  t.same(run("/usr/lib/watchword/node --input-type=module", script), { status: 0, output: "" });
});

t.test("the first installation has the safe baseline", async (t) => {
  t.match(succeed("watchword policy list"), /baseline-changes[^]*baseline-lockout/);
});

t.test("a user logs in", async (t) => {
  addClientAndUser();
  t.equal(logIn(), "Access-Accept");
  t.equal(
    succeed("find /etc/watchword /var/lib/watchword ! -user watchword"),
    "",
    "root left nothing its own",
  );
});

t.test("the service reloads, refuses a broken file, and comes back after a kill", async (t) => {
  const pid = service("MainPID");
  succeed("cp /etc/watchword/watchword.toml /root; echo 'nonsense = 1' >>/etc/watchword/watchword.toml");
  t.not(run("systemctl reload watchword").status, 0);
  succeed("cat /root/watchword.toml >/etc/watchword/watchword.toml; systemctl reload watchword");
  await eventually(() => service("ActiveState") === "active");
  t.equal(service("MainPID"), pid);
  t.match(succeed("journalctl --sync; journalctl --unit=watchword"), "configuration reloaded");

  succeed(`kill -KILL ${pid}`);
  await eventually(() => ![pid, "0"].includes(service("MainPID")) && service("ActiveState") === "active");
  t.equal(replayLastCode(), "Access-Reject");
  t.equal(logIn(), "Access-Accept");
});

t.test("the service listens on every address and below port 1024, with two workers", async (t) => {
  succeed("sed -i '1i workers = 2' /etc/watchword/watchword.toml");
  succeed(`sed -i 's/^listen = \\["127.0.0.1:1812"/&, "*:812"/' /etc/watchword/watchword.toml`);
  succeed("systemctl restart watchword");
  const workers = () => JSON.parse(run("watchword status --json").output).daemon.workers;
  await eventually(() => workers().serving === 2);
  t.equal(logIn(812), "Access-Accept");
  t.same(workers(), { wanted: 2, serving: 2, failures: 0, problem: null });
});

/** Runs a command of the unit, which is confined as the daemon is. */
function runInUnit(command) {
  const folder = "/run/systemd/system/watchword.service.d";
  succeed(`mkdir ${folder}; cat >${folder}/test.conf`, `[Service]\nExecStartPre=${command}\n`);
  succeed("systemctl daemon-reload; systemctl restart watchword");
  succeed(`rm -r ${folder}; systemctl daemon-reload`);
}

t.test("the service stores another node's clients through watchword-clients.socket", async (t) => {
  const script = `
    import { readFileSync } from "node:fs";
    import { writeThrough } from "/usr/lib/watchword/dist/daemon/clients/write.js";
    const before = readFileSync("/etc/watchword/clients.conf", "utf8");
    const files = [{ name: "clients.conf", before, after: before + "# from another node" }];
    await writeThrough(process.env.WATCHWORD_CLIENTS_SOCKET)({ files, keepsCopies: false, version: 1 });`;
  succeed("cat >/opt/clients.mjs", script);
  runInUnit("/usr/lib/watchword/node /opt/clients.mjs");
  t.equal(succeed("tail -n 1 /etc/watchword/clients.conf"), "# from another node");
});

t.test("pcscd lets the service in, and on Debian 13 nobody else", async (t) => {
  const refusals = () => run("journalctl --sync; journalctl --unit=pcscd | grep 'NOT authorized'").output;
  const requests = "/usr/bin/opensc-tool --list-readers";
  runInUnit(requests);
  t.equal(succeed("systemctl is-active pcscd"), "active", "it was asked");
  t.equal(refusals(), "");
  run(`runuser -u nobody -- ${requests}`);
  // Debian 12's pcscd does not ask polkit.
  if (SUITE !== "bookworm") t.match(await eventually(refusals), "access_pcsc");
});

t.test("the unit allows reading a file in /home, and making keys in SoftHSM", async (t) => {
  const pkcs11 = `
    const p = require("/usr/lib/watchword/node_modules/pkcs11js");
    const hsm = new p.PKCS11();
    hsm.load("/usr/lib/softhsm/libsofthsm2.so");
    hsm.C_Initialize();
    const session = hsm.C_OpenSession(hsm.C_GetSlotList(true)[0], p.CKF_SERIAL_SESSION | p.CKF_RW_SESSION);
    hsm.C_Login(session, p.CKU_USER, "1234");
    const template = [{ type: p.CKA_TOKEN, value: true }, { type: p.CKA_VALUE_LEN, value: 32 }];
    hsm.C_GenerateKey(session, { mechanism: p.CKM_AES_KEY_GEN }, template);`;
  succeed("adduser watchword softhsm; mkdir -p /home/admin");
  succeed("runuser -u watchword -- softhsm2-util --init-token --free --label test --pin 1234 --so-pin 1234");
  succeed("cat >/home/admin/pkcs11.cjs", pkcs11);
  runInUnit("/usr/lib/watchword/node /home/admin/pkcs11.cjs");
  t.equal(succeed("find /var/lib/softhsm/tokens -name '*-*.object' | wc -l"), "1");
});

t.test("the runtime trusts the host's certificate authorities", async (t) => {
  const flags = "$(grep '^exec' /usr/bin/watchword | grep -o ' --[a-z0-9-]*')";
  const ask = () => run(`/usr/lib/watchword/node ${flags}`, 'fetch("https://localhost:8443/healthz")');
  t.match(ask().output, "SELF_SIGNED");
  succeed(
    "install -m 0644 /etc/watchword/keys/https.crt /usr/local/share/ca-certificates; update-ca-certificates",
  );
  t.same(ask(), { status: 0, output: "" });
});

t.test("an upgrade stops if its backup fails", async (t) => {
  const pid = service("MainPID");
  succeed(`install -d -m 0500 ${BACKUPS}`);
  const { status, output } = run("dpkg --install /root/later.deb");
  succeed(`rmdir ${BACKUPS}`);
  t.not(status, 0);
  t.match(output, "the backup before the upgrade failed, so nothing was changed");
  t.match(version(), /^[\d.]+ installed$/);
  t.equal(service("MainPID"), pid, "the daemon never stopped");
});

t.test("an upgrade backs up, then migrates, and leaves the configuration alone", async (t) => {
  const before = configuration();
  succeed("dpkg --install /root/later.deb");
  t.match(version(), /later installed$/);
  t.equal(configuration(), before);
  const ofUpgrade = newestBackup();
  succeed(`watchword backup verify ${ofUpgrade}`);
  succeed("watchword backup create --keys --output /root/whole.tar.gz");
  t.equal(schemaOf("/root/whole.tar.gz"), schemaOf(ofUpgrade) + 1);
  t.equal(replayLastCode(), "Access-Reject");
  t.equal(logIn(), "Access-Accept");
});

t.test("removal keeps the data, and sets the schedule aside", async (t) => {
  const before = configuration();
  succeed("echo '# jobs' >>/etc/cron.d/watchword; dpkg --remove watchword");
  t.equal(service("ActiveState"), "inactive");
  t.equal(run("systemctl is-active watchword-clients.socket").output, "inactive");
  t.same(["/usr/lib/watchword", "/etc/cron.d/watchword"].filter(has), []);
  succeed("dpkg --install /root/later.deb");
  t.equal(configuration(), before);
  t.ok(has("/etc/cron.d/watchword"));
  t.equal(logIn(), "Access-Accept");
});

t.test("without a backup, a purge deletes nothing and another release is refused", async (t) => {
  const before = configuration();
  succeed(`chmod 0500 ${BACKUPS}`);
  t.match(succeed("dpkg --remove watchword"), "the backup failed");
  t.match(run("dpkg --install /root/first.deb").output, "was removed without a backup");
  t.match(succeed("dpkg --purge watchword"), "keys, configuration and database all stay");
  succeed(`chmod 0700 ${BACKUPS}; dpkg --install /root/later.deb`);
  t.equal(configuration(), before);
  t.equal(logIn(), "Access-Accept");
});

function restore(backup) {
  succeed("dpkg --install /root/later.deb");
  succeed(`systemctl stop watchword; watchword backup restore ${backup} --yes; systemctl start watchword`);
}

t.test("a purge leaves keys and backups, and they bring everything back", async (t) => {
  t.match(succeed("dpkg --purge watchword"), "keys stay in /etc/watchword/keys");
  t.equal(
    succeed("find /etc/watchword /var/lib/watchword -mindepth 1 -maxdepth 1"),
    `/etc/watchword/keys\n${BACKUPS}`,
  );
  restore(newestBackup());
  t.equal(replayLastCode(), "Access-Reject", "the last code before the purge is still spent");
  t.equal(logIn(), "Access-Accept");
});

t.test("a backup with keys brings an empty host back", async (t) => {
  succeed("watchword backup create --keys --output /root/last.tar.gz");
  succeed("dpkg --purge watchword; rm -r /etc/watchword /var/lib/watchword");
  restore("/root/last.tar.gz");
  t.equal(replayLastCode(), "Access-Reject");
  t.equal(logIn(), "Access-Accept");
  succeed("watchword audit verify");
  t.notMatch(succeed("journalctl --unit=watchword"), "cannot notify systemd");
});
