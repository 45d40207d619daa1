import t from "tap";
import { addAdmin, deleteAdmin, listAdmins, setAdminRole } from "#engine/access/operations/admins.js";
import { createApiKey } from "#engine/access/operations/api-keys.js";
import { listAudit } from "#engine/audit/operations/audit.js";
import { addBypassCode } from "#engine/login/operations/bypass-codes.js";
import { listPolicies, savePolicy, setPolicyActive } from "#engine/policy/operations/policies.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { listTokens } from "#engine/tokens/operations/list-tokens.js";
import { saveRealm } from "#engine/users/operations/realms.js";
import { saveResolver } from "#engine/users/operations/resolvers.js";
import { addUser } from "#engine/users/operations/users.js";
import { openStaffEngine } from "../support/engine.js";

const FORBIDDEN = { code: "forbidden" };
const POLICY = { name: "mine", scope: "authentication", action: "otppin=none" };

/** With the admin root, and the admin realm ops of the user olga, whom the realm everyone holds too. */
async function openWithAdmins(t) {
  const world = await openStaffEngine(t, { adminRealms: ["ops"] });
  const { perform } = world;
  await perform(saveResolver, { name: "operators", type: "local" });
  await perform(saveRealm, { name: "ops", resolvers: "operators" });
  await perform(saveRealm, { name: "everyone", resolvers: "people,operators" });
  await perform(addUser, { user: "olga", realm: "ops" });
  const add = (name, role) => perform(addAdmin, { name, role, password: "four words at random" });
  await add("root");
  const as =
    (name, realm = "") =>
    (operation, input) =>
      perform(operation, input, { actor: { kind: "admin", name, realm }, origin: { action: "test" } });
  return { ...world, add, as };
}

t.test("the first role leaves every other admin, API key and admin realm all rights", async (t) => {
  const { perform, add, as } = await openWithAdmins(t);
  await perform(createApiKey, { name: "script", role: "admin" });
  await perform(createApiKey, { name: "wiki" });
  const { notes } = await add("dana", "helpdesk");
  t.match(notes, [/owners: root, script\.$/, /admins of ops keep/]);
  for (const owner of [as("root"), as("script"), as("olga", "ops")])
    await t.resolves(owner(savePolicy, POLICY));
  await t.rejects(as("dana")(savePolicy, POLICY), FORBIDDEN);
  t.same((await perform(listPolicies, { name: "role-owner" }))[0].action, { "*": true }, "also later rights");
  t.match(await add("late"), { notes: [], warnings: [/late has no rights yet/] });
  await t.rejects(as("late")(listTokens), FORBIDDEN);
});

t.test("a help desk helps users, and cannot get at an admin's account", async (t) => {
  const { perform, add, as, enroll } = await openWithAdmins(t);
  await add("dana", "helpdesk");
  const dana = as("dana");
  const token = { type: "totp", genkey: true, pin: "4711" };
  await enroll("olga", { realm: "ops" });
  for (const realm of ["staff", "everyone"]) {
    await t.resolves(dana(enrollToken, { ...token, user: "alice", realm }));
    await t.resolves(dana(addBypassCode, { user: "alice", realm }));
  }
  for (const realm of ["ops", "everyone"]) {
    await t.rejects(dana(enrollToken, { ...token, user: "olga", realm }));
    await t.rejects(dana(addBypassCode, { user: "olga", realm }));
  }
  t.equal((await perform(listTokens)).total, 3);
  t.same(
    (await dana(listTokens)).items.map((it) => it.ownerLogin),
    ["alice", "alice"],
  );
  await t.rejects(dana(setAdminRole, { name: "dana", role: "owner" }), FORBIDDEN);
});

t.test("a new role takes the place of the old one, and an empty role is nobody's", async (t) => {
  const { perform, add, as } = await openWithAdmins(t);
  await add("dana", "helpdesk");
  await perform(setAdminRole, { name: "dana", role: "auditor" });
  await t.resolves(as("dana")(listAudit));
  await t.rejects(as("dana")(addBypassCode, { user: "alice" }), FORBIDDEN);
  await perform(deleteAdmin, { name: "dana" });
  await add("dana");
  await t.rejects(as("dana")(listAudit), FORBIDDEN, "a later admin of the name inherits nothing");
  await perform(setAdminRole, { name: "dana", role: "helpdesk" });
  await t.resolves(as("dana")(addBypassCode, { user: "alice" }));
});

t.test("what would lock out, or not hold, is refused or named", async (t) => {
  const { perform, policy } = await openStaffEngine(t);
  const add = (name, role) => perform(addAdmin, { name, role, password: "four words at random" });
  await add("root");
  await t.rejects(perform(setAdminRole, { name: "root", role: "auditor" }), /the last admin who may change/);
  t.same(await perform(listPolicies), []);

  await policy("all", "admin", "*");
  t.match(await add("dana", "helpdesk"), {
    notes: [],
    warnings: [/more rights than the role gives.*: all$/],
  });
  t.match((await perform(listAdmins))[0], { name: "dana", rights: { escapePolicy: "all" } });

  await perform(setPolicyActive, { name: "role-helpdesk", active: false });
  await t.rejects(add("erik", "helpdesk"), /role-helpdesk, which holds this role, is switched off/);
  await policy("role-auditor", "admin", "auditlog");
  await t.rejects(add("erik", "auditor"), /no list of local admins/);
  t.same(
    (await perform(listAdmins)).map(({ name }) => name),
    ["dana", "root"],
  );
});
