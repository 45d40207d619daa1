import t from "tap";
import { POLICY_ACTIONS } from "#engine/catalogue.js";
import { PUBLIC_PATHS, SAMPLES } from "./samples.js";
import { rememberState } from "./state.js";
import { HUSH, openWorld, PRIVATE, TOKEN_KEY } from "./world.js";

const world = await openWorld(t);
const { call, policy } = world;
await policy("root", "admin", "*", { adminuser: "root" });
await policy("outsider", "admin", "*", { adminuser: "outsider", realm: "guests" });
await policy("bob", "user", "*", { user: "bob" });
const sessions = {
  outsider: await world.newAdmin("outsider"),
  bob: await world.signIn("bob"),
  admin: await world.newAdmin("deputy"),
  user: await world.signIn("alice"),
};
const state = rememberState(t, world.storage);
/** A link makes a token, so it is no way around the right to enroll one. */
const ALSO_NEEDED = { "POST /enrollment/link": "enrollTOTP", "POST /enrollment/mail": "enrollTOTP" };

/** Rights that have a value. `*` does not grant them, so they need no exclusion. */
const VALUES = { set_custom_user_attributes: ":*: *", delete_custom_user_attributes: "*" };
const withValue = (name) => (name in VALUES ? `${name}=${VALUES[name]}` : name);

const HAVE_LINKS_MAILED = /^(POST|PUT) \/rollout\/<name>(?!\/(pause|sync))/;
for (const { name } of SAMPLES)
  if (HAVE_LINKS_MAILED.test(name)) ALSO_NEEDED[name] = ["enrollmentlink", "enrollTOTP"];

const guarded = SAMPLES.filter(({ route }) => route.access !== "public");

/** A list is also asked for without a filter. */
const unfiltered = (sample) =>
  sample.method === "GET" && !sample.path.includes("<") ? [{ ...sample, parameters: {} }] : [];

t.test("a route is known to be public, or declares a right that policies can grant", async (t) => {
  for (const { name, path, route } of SAMPLES) {
    if (route.access === "public") t.match(path, PUBLIC_PATHS, name);
    else {
      const fits = (role) =>
        route.needs[role].every(
          (need) => need === "none" || (POLICY_ACTIONS.includes(need) && need.scope === role),
        );
      t.ok(route.needs.admin.length > 0 && fits("admin") && fits("user"), name);
    }
  }
});

t.test("nobody gets past a guarded route, and no user into an admin's", async (t) => {
  for (const sample of guarded) {
    t.has(await call(sample), { status: 401, code: 4033 }, sample.name);
    if (sample.route.needs.user.length === 0)
      t.has(await call(sample, sessions.bob), { status: 401, code: 4306 }, sample.name);
  }
  t.same(state.undo(), []);
});

for (const [role, who] of Object.entries({ admin: { adminuser: "deputy" }, user: { user: "alice" } })) {
  t.test(`the declared right of the role ${role} is needed, and is enough`, async (t) => {
    async function replyWith(actions, sample) {
      await policy("subject", role, actions, who);
      const reply = await call(sample, sessions[role]);
      state.undo();
      return reply;
    }
    for (const sample of guarded.filter(({ route }) => route.needs[role].length > 0)) {
      const needs = sample.route.needs[role];
      const rights = needs.filter((need) => need !== "none").map(({ name }) => name);
      const isOpen = needs.includes("none");
      const granted = await replyWith(
        isOpen ? "auditlog_age=1d" : rights.map(withValue).concat(ALSO_NEEDED[sample.name] ?? []),
        sample,
      );
      t.notOk([401, 403].includes(granted.status), `${sample.name} with ${rights}`, granted);
      if (isOpen) continue;
      const denied = await replyWith(
        ["*", ...rights.flatMap((name) => (name in VALUES ? [] : `!${name}`))],
        sample,
      );
      t.equal(
        denied.status,
        403,
        `${sample.name} without ${rights}; a 400 wants a line in samples.js`,
        denied,
      );
    }
  });
}

t.test(
  "another user, and an admin of another realm, can neither read nor change what is not theirs",
  async (t) => {
    const { id: bobsId } = state.rows.map((row) => JSON.parse(row)[1]).find(({ login }) => login === "bob");
    // A token that bob has just enrolled for himself is also put into his realm.
    const isBobs = (row) =>
      row.includes(bobsId) || (row.startsWith('["token_realm"') && !state.rows.includes(row));
    for (const sample of guarded.flatMap((each) => [each, ...unfiltered(each)])) {
      for (const who of ["bob", "outsider"]) {
        const { text } = await call(sample, sessions[who]);
        const changed = state.undo().filter((row) => who !== "bob" || !isBobs(row));
        t.same(
          { changed, hasRead: text.includes(PRIVATE) },
          { changed: [], hasRead: false },
          `${sample.name} as ${who}`,
        );
      }
    }
  },
);

t.test("no route returns a stored secret or hash", async (t) => {
  const certificates = /BEGIN CERTIFICATE-----[^-]*/g;
  const stored = state.rows.flatMap((row) =>
    [...row.replace(certificates, "").matchAll(/[\w+/]{40,}/g)].map(([sealedOrHashed]) => sealedOrHashed),
  );
  t.ok(stored.length >= 10);
  const secrets = [HUSH, "-password", "$argon2", TOKEN_KEY.toString("hex"), "NB2XG2BNNNSXS", ...stored];
  let seen = "";
  for (const sample of SAMPLES.flatMap((each) => [each, ...unfiltered(each)])) {
    const { text } = await call(sample, world.session);
    state.undo();
    t.same(
      secrets.filter((secret) => text.includes(secret)),
      [],
      sample.name,
    );
    seen += text;
  }
  for (const marked of ["note", "base", "firewall"])
    t.ok(seen.includes(PRIVATE + marked), `root can read the ${marked}`);
});
