import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { needs, PEERS } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { install } from "../support/product.js";
import { radclient } from "../support/radclient.js";
import { scratch } from "../support/scratch.js";
import { group, PEOPLE, person, startSlapd } from "../support/slapd.js";
import { openTerminal, watchword } from "../support/tmux.js";
import { scan } from "./support.js";

/** A network of its own, in which the daemon may listen on every address. */
const OWN_NETWORK = ["unshare", "--net", ...(process.getuid() === 0 ? [] : ["--map-root-user"])];
const hasOwnNetwork = spawnSync(OWN_NETWORK[0], [...OWN_NETWORK.slice(1), "true"]).status === 0;
const [SERVER, FIREWALL] = ["192.0.2.10", "192.0.2.1"];

const hotp = (key, counter) =>
  execFileSync(PEERS.oathtool.path, ["--base32", `--counter=${counter}`, key], { encoding: "utf8" }).trim();

const options = hasOwnNetwork
  ? needs("tmux", "zbarimg", "oathtool", "radclient", "ip")
  : { skip: "needs a network namespace" };
t.test("the wizard leads from no installation to a firewall that logs a user in", options, async (t) => {
  const dir = join(scratch(), "new");
  const terminal = await openTerminal(t, { under: OWN_NETWORK });
  t.equal(
    await terminal.output(
      `ip link set lo up && ip address add ${SERVER} dev lo && ip address add ${FIREWALL} dev lo`,
    ),
    "",
  );
  const tool = await terminal.start(dir);
  await terminal.see("There is no installation in", "y yes");
  await terminal.keep("wizard-0-welcome");
  await terminal.press("y");

  await terminal.see("Step 1 of 7", "1812");
  await terminal.fill("", "2fa.example.com");
  await terminal.see("must be like");
  await terminal.keep("wizard-1-addresses");
  await terminal.fill("\x15https://2fa.example.com");
  await terminal.see("The baseline is on", "password alone is enough to add a token");
  await terminal.keep("wizard-1-baseline");
  await terminal.press("Enter");

  await terminal.see("Step 2 of 7", "Esc skip");
  await terminal.beside(`exec ${watchword(dir, "serve")}`);
  await terminal.fill("", "", "short", "short");
  await terminal.see(/Password +│.*\n.*! needs at least \d+ characters/);
  await terminal.keep("wizard-1-admin");
  await terminal.fill("long enough phrase", "long enougj phrase");
  await terminal.see("! the two entries differ");
  await terminal.fill("long enough phrase", "long enough phrase");

  await terminal.see("Step 3 of 7", "Active Directory");
  await terminal.keep("wizard-2-users");
  await terminal.press("Enter");

  await terminal.see("Step 4 of 7", "a PIN and a code");
  await terminal.press("Right", "Enter");
  await terminal.see("The six digits alone will log a user in");
  await terminal.keep("wizard-4-code-alone");
  await terminal.press("n", "Right", "Enter");

  await terminal.see("Step 5 of 7");
  t.match(
    await terminal.output(`until ${watchword(dir, "status")} | grep "this host only"; do sleep 0.2; done`),
    "127.0.0.1:1812 (this host only)",
  );
  await terminal.fill("firewall", FIREWALL, "", "", "");
  await terminal.see("Enter add");
  await terminal.keep("wizard-3-device");
  await terminal.press("Enter");
  await terminal.see("Listen on every address (*:1812)");
  await terminal.keep("wizard-3-listen");
  await terminal.press("y");
  const [, secret] = /Secret +(\w{31})/.exec(await terminal.see("Enter this on firewall", `${SERVER}:1812`));
  await terminal.keep("wizard-3-secret");
  await terminal.press("Enter");

  await terminal.see("Step 6 of 7");
  await terminal.keep("wizard-4-token");
  await terminal.fill("alice", "h", "", "");
  await terminal.see("The code alone will log this user in");
  await terminal.press("n");
  await terminal.see("Enter enroll");
  await terminal.press("Up");
  await terminal.fill("4711", "4711");
  await terminal.see("There is no user alice. Add one?");
  await terminal.press("y");
  const screen = await terminal.see("Scan the code", "Enter done");
  await terminal.keep("wizard-4-qr-code");
  const uri = new URL(scan(screen));
  const key = uri.searchParams.get("secret");
  t.match(decodeURIComponent(uri.pathname), /^\/Watchword:alice/);
  t.match(screen.replace(/[█▀▄\s]/g, ""), key, "the key is there as text too");
  await terminal.press("Enter");

  await terminal.see("Add it as localhost?");
  await terminal.press("y");
  await terminal.see("Step 7 of 7", "alice@local");
  await terminal.fill(`0000${hotp(key, 0)}`);
  await terminal.see("wrong_pin");
  await terminal.keep("wizard-5-test");
  await terminal.fill(`4711${hotp(key, 0)}`);
  await terminal.see("Access-Accept");
  await terminal.press("Enter");
  await terminal.see("Watchword is ready", "Start a roll-out");
  await terminal.keep("wizard-6-ready");

  const request = `User-Name=alice,User-Password=4711${hotp(key, 1)},Message-Authenticator=0x00,Packet-Src-IP-Address=${FIREWALL}`;
  t.match(
    await terminal.output(`echo ${request} | radclient ${SERVER} auth ${secret}`),
    "Received Access-Accept",
  );
  t.match(readFileSync(join(dir, "watchword.toml"), "utf8"), /# To let devices in.*\nlisten = \["\*:1812"\]/);
  t.match(await terminal.output(watchword(dir, "policy", "list")), "baseline-changes");
  t.match(readFileSync(join(dir, "watchword.toml"), "utf8"), 'public_url = "https://2fa.example.com"');
  await terminal.press("Enter");
  await terminal.see("2 accepted, 1 failed", "self-signed, until");
  await terminal.press("q");
  t.same(await tool.ended(), { status: 0, hasModesBack: true });
});

t.test("declining leaves no trace", needs("tmux"), async (t) => {
  const dir = join(scratch(), "new");
  const terminal = await openTerminal(t);
  const tool = await terminal.start(dir);
  await terminal.see("Make one there");
  await terminal.press("n");
  t.equal((await tool.ended()).status, 0);
  t.notOk(existsSync(dir));
});

t.test("every step can be skipped, and the baseline still holds", needs("tmux"), async (t) => {
  const product = await install(t, { bare: true });
  const terminal = await openTerminal(t);
  await terminal.start(product.dir);
  await terminal.see("Nobody can log in yet");
  await terminal.press("y");
  const steps = [
    "Step 1 of 7",
    "The baseline is on",
    "Step 2 of 7",
    "Step 3 of 7",
    "Step 5 of 7",
    "Step 6 of 7",
  ];
  for (const text of [...steps, "The daemon is not running. Start it"]) {
    await terminal.see(text);
    await terminal.press("Escape");
  }
  await terminal.see("Still to do", "No device may ask yet", "No login was tested");
  t.ok((await product.json("policy list")).some(({ name }) => name === "baseline-changes"));
});

t.test(
  "a directory gets password and code, a prompt and a group, and the port may change",
  needs("tmux", "slapd", "zbarimg", "oathtool", "radclient"),
  async (t) => {
    const bob = person("bob");
    const slapd = await startSlapd({ entries: [bob, group("VPN", [bob])] });
    t.teardown(() => slapd.stop());
    const product = await install(t);
    const [typedPort, port] = [await freePort(), await freePort()];
    const terminal = await openTerminal(t);
    await terminal.start(product.dir);
    await terminal.see("Nobody can log in yet");
    await terminal.press("y");
    await terminal.see("Step 1 of 7");
    await terminal.fill(`\x15${typedPort}`, "");
    await terminal.see("The baseline is on");
    await terminal.press("Enter");
    await terminal.see("Choose a new password for admin");
    await terminal.press("Escape");
    await terminal.see("Step 3 of 7");
    await terminal.press("Down", "Down", "Enter");
    await terminal.see("Add a resolver: OpenLDAP");
    await terminal.fill("", slapd.uri, "no dn", slapd.settings.BINDDN, slapd.settings.BINDPW, "n", "");
    await terminal.see(/Base DN +no dn .*\n.*! /);
    await terminal.keep("wizard-2-directory");
    await terminal.type(`\x15${PEOPLE}\x13`);
    await terminal.see("The test passed", "1 user");
    await terminal.press("Enter");
    await terminal.see("Make openldap the default realm?");
    await terminal.press("y");
    await terminal.see("Step 4 of 7", "their password and a code");
    await terminal.keep("wizard-4-logins");
    await terminal.press("Enter");
    await terminal.see("Step 5 of 7");
    await terminal.fill("vpn", "127.0.0.2", product.secret, product.secret, "", "i");
    await terminal.see("is asked for in a second prompt", "Letter case matters");
    await terminal.keep("wizard-5-access");
    await terminal.fill("vpn");
    await terminal.see("Enter this on vpn", `127.0.0.1:${typedPort}`);
    await terminal.press("Enter");
    t.notMatch(await terminal.see("Step 6 of 7"), "PIN");
    await terminal.fill("bobby", "h");
    await terminal.see(/User +bobby .*\n.*! there is no such user/);
    await terminal.type("\x7f\x7f\x13");
    const key = new URL(scan(await terminal.see("for bob", "Enter done"))).searchParams.get("secret");
    await terminal.press("Enter");
    await terminal.see("The daemon is not running. Start it");
    await terminal.keep("wizard-5-daemon-stopped");
    await product.succeed(`config set radius.listen 127.0.0.1:${port}`);
    await product.start();
    await terminal.see("Step 7 of 7", "bob@openldap");
    await terminal.fill(hotp(key, 0));
    await terminal.see("rejected");
    await terminal.fill(`bob-password${hotp(key, 0)}`);
    await terminal.see(`Access-Accept from 127.0.0.1:${port}`);
    await terminal.press("Enter");
    await terminal.see(`On the device, enter 127.0.0.1:${port}`, "vpn will refuse bob@openldap", "is in VPN");
    await terminal.keep("wizard-7-to-do");

    const device = { "User-Name": "bob", "Packet-Src-IP-Address": "127.0.0.2" };
    const ask = (more) => radclient({ port, secret: product.secret }, { ...device, ...more });
    t.equal((await ask({ "User-Password": "bob-password" })).code, "Access-Reject");
    await product.succeed("client set vpn --set require_group=VPN");
    const [State] = (await ask({ "User-Password": "bob-password" })).all("State");
    t.equal((await ask({ "User-Password": hotp(key, 1), State })).code, "Access-Accept");
  },
);
