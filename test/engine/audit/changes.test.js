import { userInfo } from "node:os";
import t from "tap";
import { localCaller } from "#admin/operator.js";
import { shellUser } from "#admin/shell-user.js";
import { describeChanges, findChanges, flattenFields } from "#engine/base/changes.js";
import { writeSystemConfig } from "#engine/config/operations/system-config.js";
import { deletePolicy } from "#engine/policy/operations/policies.js";
import { saveRadiusServer } from "#engine/remote/operations/radius-servers.js";
import { saveResolver } from "#engine/users/operations/resolvers.js";
import { openStaffEngine } from "../../support/engine.js";

const stateOf = (things) => new Map(Object.entries(things).map(([title, it]) => [title, flattenFields(it)]));
const describe = (before, after, maxLength) =>
  describeChanges(findChanges(stateOf(before), stateOf(after)), maxLength);

t.test("the row of a change says what was added, changed and removed", async (t) => {
  const { policy, perform, lastAudit } = await openStaffEngine(t);
  const detail = async () => (await lastAudit()).detail;
  await policy("vpn", "authentication", "otppin=userstore");
  t.match(await detail(), /^policy vpn added: .*action\.otppin="userstore"/);
  await policy("vpn", "authentication", "passOnNoToken", { priority: 7 });
  t.equal(
    await detail(),
    'policy vpn changed: action.passOnNoToken=true, priority from 1 to 7, action.otppin removed (was "userstore")',
  );
  await perform(deletePolicy, { name: "vpn" });
  t.equal(await detail(), "policy vpn removed");
});

t.test("a secret is named, and neither it nor its ciphertext is shown", async (t) => {
  const { perform, lastAudit } = await openStaffEngine(t);
  const server = { name: "nps", server: "127.0.0.1" };
  await perform(saveRadiusServer, { ...server, secret: "first-secret-0123456789" });
  await perform(saveRadiusServer, { ...server, secret: "second-secret-0123456789" });
  t.match((await lastAudit()).detail, /; radius server nps changed: sealedSecret set \(not shown\)$/);
});

t.test("a setting's values are shown, and those of an unknown key are not", async (t) => {
  const { set, perform, lastAudit } = await openStaffEngine(t);
  for (const length of [12, 14]) await set("admin.password_length", length);
  t.match((await lastAudit()).detail, 'setting admin.password_length changed: value from "12" to "14"');
  await perform(writeSystemConfig, { entries: [{ key: "own.note", value: "hush" }] });
  t.equal((await lastAudit()).detail, "own.note; setting own.note added: value set (not shown)");
});

t.test("the requests of a web user store are not shown, since they may hold a key", async (t) => {
  const { perform, lastAudit } = await openStaffEngine(t);
  const simple = {
    endpoint: "http://127.0.0.1:1/users",
    method: "GET",
    requestMapping: '{"user": "{username}", "key": "hush"}',
    responseMapping: '{"username": "{login}"}',
  };
  const advanced = {
    base_url: "http://127.0.0.1:1",
    config_get_user_by_name: '{"endpoint": "/users/{username}", "headers": {"Authorization": "hush"}}',
    config_get_user_by_id: '{"endpoint": "/users/{userid}?key=hush"}',
    attribute_mapping: '{"username": "login", "userid": "id"}',
  };
  for (const [name, settings] of Object.entries({ simple, advanced })) {
    await perform(saveResolver, { name, type: "httpresolver", settings });
    const { detail } = await lastAudit();
    t.match(detail, "set (not shown)");
    t.notMatch(detail, "hush");
  }
});

t.test("a URL is shown without its password and query", async (t) => {
  t.equal(
    describe({}, { store: { url: "https://joe:p@ss@example.com/a?key=k" } }),
    'store added: url="https://***@example.com/a?***"',
  );
});

t.test("a long description loses its values first, then its fields, and says how much is left", async (t) => {
  const after = { one: { text: "x".repeat(50) }, two: { text: "y" }, three: { text: "z" } };
  t.equal(describe({}, after, 60), "one added: text; two added: text; three added: text");
  t.equal(describe({}, after, 45), "one added; two added; three added");
  t.equal(describe({}, after, 25), "one added; and 2 more");
});

t.test("a command is recorded under the person, not under root", async (t) => {
  const [own, noLogin] = [userInfo().username, 2 ** 32 - 1];
  t.equal(localCaller("test", { SUDO_USER: "carol" }).actor.name, "carol");
  t.equal(shellUser({}, 1), "daemon", "after su");
  t.equal(shellUser({ SUDO_USER: "root" }, 1), "daemon", "after sudo in a root shell");
  t.equal(shellUser({}, 3_999_999), "uid 3999999");
  t.equal(shellUser({}, noLogin), own);
  t.equal(localCaller("test", { SUDO_USER: "carol", WATCHWORD_EVENT: "x" }).actor.name, own);
});
