// The same words must bind the same people, or the run must ask.
import t from "tap";
import { oathCode } from "../../support/engine.js";
import { newInstallation, OldInstallation, openDecisions, SEED } from "./support.js";

t.test("words that mean something else here are asked about", async (t) => {
  const [old, ours] = [new OldInstallation("2.22"), await newInstallation(t)];
  const changed = {
    spelling: ["authentication", "passonnotoken"],
    alias: ["admin", "remove"],
    enroll: ["user", "enroll"],
    cache: ["authentication", "auth_cache=4h"],
    capitals: ["authentication", "passOnNoUser", { realm: "Staff" }],
    night: ["authentication", "otppin=none", { time: "Mon-Fri: 22-6" }],
    weekend: ["authentication", "otppin=none", { time: "Sat-Mon: 8-18" }],
    exclusion: ["authorization", "tokentype=totp", { user: "*, !adm.*" }],
    either: ["authorization", "tokentype=totp", { user: "adm|root" }],
    serial: ["authorization", "serial=^UB", { realm: "staff" }],
    resolvers: ["authorization", "tokentype=totp", { resolver: "files", check_all_resolvers: true }],
    pins: ["user", "setpin, otp_pin_contents=+cn"],
    gateway: ["authorization", "tokentype=totp", { client: "192.0.2.1" }],
  };
  const same = {
    day: ["authentication", "passOnNoToken", { time: "Mon-Sun: 0-23:59", realm: "staff" }],
    grouped: ["authorization", "serial=^UB", { user: "*" }],
    names: ["admin", "*, -delete", { user: "(adm|root), !boss" }],
    label: ["enrollment", "tokenlabel=<u>", { realm: "Staff" }],
  };
  for (const [name, policy] of Object.entries({ ...changed, ...same })) old.policy(name, ...policy);
  old.add("clientapplication", { ip: "192.0.2.1", clienttype: "FreeRADIUS" });
  t.same(
    openDecisions(await ours.migrate(old)),
    Object.keys(changed).map((name) => `policy:${name}`),
  );
});

t.test("a restriction still binds those whom its regular expression named", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  for (const owner of [1001, 1002, 1003]) old.token(`H${owner}`, { owner });
  old.policy("totp-only", "authorization", "tokentype=totp", { user: String.raw`al\w\we, b.., CORP\user` });
  await ours.migrate(old);
  const isAdmitted = async (user) => (await ours.login(user, `pin${oathCode(SEED, 0)}`)) === "accept";
  t.same(
    [await isAdmitted("alice"), await isAdmitted("bob"), await isAdmitted("carol")],
    [false, false, true],
  );
});

t.test("a token gains no realm, and its loss opens none, unasked", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  const lab = old.add("realm", { name: "lab" });
  old.add("resolverrealm", { resolver_id: 1, realm_id: lab.id });
  old.policy("grace", "authentication", "passOnNoToken");
  old.token("MOVED", { owner: 1002 });
  old.tables.tokenrealm[0].realm_id = lab.id;
  old.token("H1", { owner: 1001 });
  const vasco = old.token("VASCO1", { owner: 1001, tokentype: "vasco" });
  t.same(openDecisions(await ours.migrate(old)), ["tokens:realm"]);
  old.add("tokenrealm", { token_id: vasco.id, realm_id: lab.id });
  t.same(openDecisions(await ours.migrate(old)), ["tokens:realm", "tokens:tokenless"]);
});
