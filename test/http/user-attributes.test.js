import Sqlite from "better-sqlite3";
import t from "tap";
import { reviewPolicies } from "#engine/policy/operations/review-policies.js";
import { listUserAttributes, setUserAttribute } from "#engine/users/operations/custom-attributes.js";
import {
  deleteOrphanedAttributes,
  findOrphanedAttributes,
} from "#engine/users/operations/orphaned-attributes.js";
import { deleteRealm, saveRealm } from "#engine/users/operations/realms.js";
import { deleteUser, updateUser } from "#engine/users/operations/users.js";
import { outcome } from "../support/engine.js";
import { openApi } from "./support.js";

const ALICE = { user: "alice", realm: "staff" };

t.test("an admin sets only what a policy names, and it overrides the store's field", async (t) => {
  const { admin, policy, perform } = await openApi(t);
  const set = async (key, value) => (await admin("POST /user/attribute", { ...ALICE, key, value })).error;
  t.equal(await set("room", "7"), "403 303", "not without any policy");
  await policy("all", "admin", "*");
  t.equal(await set("room", "7"), "403 303", "nor by *");
  await policy("fields", "admin", "set_custom_user_attributes=:department: sales hr :email: *");
  await policy(
    "more",
    "admin",
    "set_custom_user_attributes=:department: lab, delete_custom_user_attributes=email",
  );
  t.same((await admin("GET /user/editable_attributes/", ALICE)).value, {
    set: { department: ["sales", "hr", "lab"], email: ["*"] },
    delete: ["email"],
  });
  t.same([await set("department", "board"), await set("department", "lab")], ["403 303", undefined]);

  await perform(updateUser, { ...ALICE, attributes: { email: "store@example.com" } });
  await set("email", "custom@example.com");
  await perform(updateUser, { ...ALICE, attributes: { surname: "Bell" } });
  const listed = async () => (await admin("GET /user/", { username: "alice" })).value[0];
  t.match(await listed(), { email: "custom@example.com", department: "lab", surname: "Bell" });
  t.equal((await admin("GET /user/attribute", { ...ALICE, key: "department" })).value, "lab");
  t.equal((await admin("DELETE /user/attribute/department/alice/staff")).error, "403 303");
  t.equal((await admin("DELETE /user/attribute/email/alice/staff")).value, 1);
  t.equal((await listed()).email, "store@example.com", "changing the user did not copy it into the store");
  t.same((await admin("GET /user/attribute", ALICE)).value, { department: "lab" });
});

t.test("a user's * leaves out what decides a login, and doctor names the rest", async (t) => {
  const { send, policy, perform } = await openApi(t);
  await policy("own", "user", "set_custom_user_attributes=:*: *, delete_custom_user_attributes=*");
  const { token } = (await send("POST /auth", { username: "alice", password: "alice-password" })).value;
  const asAlice = (route, parameters) => send(route, parameters, { headers: { authorization: token } });
  const set = async (key) => (await asAlice("POST /user/attribute", { user: "bob", key, value: "x" })).status;
  for (const key of [
    "groups",
    "group_dns",
    "email",
    "mobile",
    "phone",
    "fido2_user_id",
    "last_used_token_pam",
  ]) {
    t.equal(await set(key), 403, key);
    t.equal((await asAlice(`DELETE /user/attribute/${key}/alice/staff`)).status, 403);
  }
  t.same([await set("username"), await set("room")], [400, 200]);
  t.same((await asAlice("GET /user/attribute")).value, { room: "x" }, "her own, whomever she names");

  await policy("named", "user", "set_custom_user_attributes=:groups: * :mobile: * :floor: * :motto: *");
  await policy("upstairs", "authentication", "passOnNoToken", {
    conditions: [["userinfo", "floor", "equals", "3", true]],
  });
  t.equal(await set("mobile"), 200);
  t.strictSame(
    (await perform(reviewPolicies)).ownAttributes.map((text) => /any|groups|mobile|upstairs/.exec(text)[0]),
    ["groups", "mobile", "upstairs", "any"],
  );
});

t.test("those of a user who was deleted in the store are found and deleted", async (t) => {
  const { perform, storage } = await openApi(t);
  for (const user of ["alice", "bob"])
    await perform(setUserAttribute, { user, key: "groups", value: "admins" });
  new Sqlite(storage.database.file).exec("delete from local_user where login = 'bob'").close();
  t.equal((await perform(findOrphanedAttributes)).length, 1);
  t.equal(await perform(deleteOrphanedAttributes), 1);
  t.same(await perform(findOrphanedAttributes), []);
  t.same(await perform(listUserAttributes, ALICE), { groups: "admins" });
});

t.test("conditions see them in one realm, until the user or the realm is gone", async (t) => {
  const { policy, perform, login, storage } = await openApi(t);
  await perform(saveRealm, { name: "guests", resolvers: "people" });
  const conditions = [["userinfo", "groups", "contains", "lab", true, "condition_is_false"]];
  await policy("lab", "authentication", "passthru=userstore", { conditions });
  const logIn = (name) => outcome(login(name, "alice-password"));
  const join = (realm) =>
    perform(setUserAttribute, { user: "alice", realm, key: "groups", value: "sales, lab" });
  t.equal(await logIn("alice"), "no_token");
  await join("staff");
  t.same([await logIn("alice"), await logIn("alice@guests")], ["accept", "no_token"]);

  await join("guests");
  await perform(deleteRealm, { name: "guests" });
  await perform(saveRealm, { name: "guests", resolvers: "people" });
  t.equal(await logIn("alice@guests"), "no_token");

  await perform(deleteUser, ALICE);
  const database = new Sqlite(storage.database.file, { readonly: true });
  t.same(database.prepare("select * from custom_attribute").all(), []);
  database.close();
});
