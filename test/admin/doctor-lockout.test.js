import t from "tap";
import { checkLockout } from "#admin/doctor/lockout.js";
import { checkFirstFactors } from "#admin/doctor/tokens.js";
import { openDirectory } from "../engine/login/lockout/support.js";
import { slapdFor, withSlapd } from "../engine/users/ldap/support.js";
import { openStaffEngine } from "../support/engine.js";
import { person, SUFFIX } from "../support/slapd.js";

t.test("without lockout there is nothing to compare", async (t) => {
  t.same(await checkLockout(await openStaffEngine(t)), []);
});

t.test("doctor names what keeps lockout from doing its job", withSlapd, async (t) => {
  const rules = {
    dn: `cn=rules,${SUFFIX}`,
    objectClass: ["device", "pwdPolicy"],
    cn: "rules",
    pwdAttribute: "2.5.4.35",
    pwdLockout: "TRUE",
    pwdMaxFailure: "5",
    pwdFailureCountInterval: "3600",
  };
  const world = await openDirectory(t, await slapdFor(t, { entries: [rules, person("ann")] }));
  await world.policy("rate", "authorization", "auth_max_fail=5/1h");
  await world.policy("bare", "authentication", "otppin=none", { user: "bob" });
  const stations = { good: "198.51.100.7", mute: undefined, selfish: "192.0.2.1" };
  for (const [clientName, callingStation] of Object.entries(stations))
    await world.login("ann", "x", {
      origin: { action: "test", address: "192.0.2.1", clientName, callingStation },
    });
  t.match(await checkLockout(world), [
    {
      problem: /after 5 wrong passwords within 60 minutes/,
      remedy: /--resolver ldap --action lockout=5\/60m$/,
    },
    { problem: /client mute does not send/ },
    { problem: /client selfish does not send/ },
    { problem: /auth_max_fail in the policy rate/ },
  ]);
  t.notMatch(JSON.stringify(await checkLockout(world)), /otppin/, "the check of the factors has that");
  const problems = async () => (await checkFirstFactors(world)).map(({ problem }) => problem).join("\n");
  t.match(await problems(), /^under otppin=none in the policy bare.*$/);
  await world.policy("bare", "authentication", "otppin=none", { user: "ann" });
  await world.enroll("ann");
  t.match(await problems(), /^the code alone .* policy bare says otppin=none.*$/);
});
