import { createHash, randomBytes } from "node:crypto";
import t from "tap";
import { listAuthorizedKeys } from "#engine/machines/operations/items.js";
import { deleteTokens } from "#engine/tokens/operations/change-token.js";
import { addTokenToGroup, serviceIds, tokenGroups } from "#engine/tokens/operations/token-groups.js";
import { getUser } from "#engine/users/operations/list-users.js";
import { publicKeyLine } from "../../engine/machines/support.js";
import { oathCode, outcome } from "../../support/engine.js";
import { newInstallation, OldInstallation, openDecisions, SEED } from "./support.js";

function hashTan(code) {
  const salt = randomBytes(4).toString("hex");
  return `${salt}:${createHash("sha256")
    .update(code + salt)
    .digest("hex")}`;
}

const tanInfo = (codes) => Object.fromEntries(codes.map((code, place) => [`tan.tan${place}`, hashTan(code)]));

for (const [what, codes] of Object.entries({
  "that privacyIDEA made": [0, 1, 2, 3].map((place) => oathCode(SEED, place)),
  "that was given": ["111111", "222222", "333333", "444444"],
})) {
  t.test(`a TAN list ${what} keeps codes spent on either side`, async (t) => {
    const [old, ours] = [new OldInstallation(), await newInstallation(t)];
    old.token("LIST", { tokentype: "tan", owner: 1001, count: 7, info: tanInfo(codes) });
    const useThere = (place) => {
      old.tables.tokeninfo = old.tables.tokeninfo.filter(({ Key }) => Key !== `tan.tan${place}`);
    };
    const login = (place) => ours.login("alice", `pin${codes[place]}`);
    await ours.migrate(old);
    t.notMatch(JSON.stringify((await ours.token("LIST")).info), /tan\.tan/, "no hash is listed");
    t.equal(await login(2), "accept");
    useThere(0);
    await ours.migrate(old);
    t.not(await login(2), "accept", "used here");
    t.not(await login(0), "accept", "used there");
    t.equal(await login(3), "accept");
    t.equal((await ours.token("LIST")).info["tan.count"], "1");

    const hashed = { method: "CHAP", alternative: "PAP", fits: (each) => each.reveal() === codes[1] };
    const byChap = await outcome(ours.check({ user: "alice" }, "", { hashed, codeOnly: true }));
    t.equal(byChap, what.includes("made") ? "accept" : "needs_pap");

    await ours.perform(deleteTokens, { serial: "LIST" });
    useThere(1);
    await ours.migrate(old);
    t.notOk(await ours.token("LIST"), "a login there does not bring back a list that was deleted here");
  });
}

t.test("day passwords, application passwords and indexed secrets go on working", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  old.token("DAY", { tokentype: "daypassword", owner: 1001, info: { timeStep: "1y" } });
  old.token("APP", { tokentype: "applspec", owner: 1002, key: "for my mail", info: { service_id: "mail" } });
  old.token("ASK", { tokentype: "indexedsecret", owner: 1003, key: "abcdefgh" });
  old.token("SINGLY", { tokentype: "indexedsecret", key: "abcdefgh", info: { multichallenge: "1" } });
  await ours.migrate(old);
  t.equal((await ours.token("SINGLY")).info.multichallenge, "1");
  t.equal(await ours.login("alice", `pin${oathCode(SEED, Math.floor(Date.now() / 31_536e6))}`), "accept");
  t.equal(await ours.login("bob", "pinfor my mail"), "no_token");
  t.equal(await outcome(ours.check({ user: "bob" }, "pinfor my mail", { serviceId: "mail" })), "accept");
  const asked = await ours.check({ user: "carol" }, "pin");
  const [, ...positions] = /positions (\d),(\d)/.exec(JSON.stringify(asked));
  const answer = positions.map((position) => "abcdefgh"[position - 1]).join("");
  t.equal(
    await outcome(ours.check({ user: "carol" }, answer, { transactionId: asked.transactionId })),
    "accept",
  );
});

t.test("an SSH key of a service comes over, and one without machine or service does not", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  const line = publicKeyLine("alice");
  const [ssh_type, ssh_key, ssh_comment] = line.split(" ");
  const { id } = old.token("SSH", {
    tokentype: "sshkey",
    owner: 1001,
    info: { ssh_type, ssh_key, ssh_comment },
  });
  for (const options of [{ user: "deploy", service_id: "web" }, { user: "root" }]) {
    const attached = old.add("machinetoken", { token_id: id, application: "ssh" });
    for (const [mt_key, mt_value] of Object.entries(options))
      old.add("machinetokenoptions", { machinetoken_id: attached.id, mt_key, mt_value });
  }
  await ours.migrate(old);
  const keysOf = (user) => ours.perform(listAuthorizedKeys, { hostname: "any", service_id: "web", user });
  t.same([await keysOf("deploy"), await keysOf("root")], [[line], []]);
});

t.test("groups, service ids and attributes are added by a later run, and follow privacyIDEA", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  const token = old.token("ONE", { owner: 1001 });
  await ours.migrate(old);
  await ours.perform(tokenGroups.save, { name: "ours" });
  await ours.perform(addTokenToGroup, { serial: "ONE", group: "ours" });
  const group = old.add("tokengroup", { name: "Field staff", Description: "On the road" });
  old.add("tokentokengroup", { token_id: token.id, tokengroup_id: group.id });
  old.add("serviceid", { name: "mail", Description: "IMAP" });
  const alices = { user_id: "1001", resolver: "files", realm_id: 1 };
  old.add("customuserattribute", { ...alices, Key: "floor", Value: "3" });
  const floor = async () => (await ours.perform(getUser, { user: "alice" })).attributes.floor;
  await ours.migrate(old);
  t.same((await ours.token("ONE")).groups, ["Field staff", "ours"]);
  t.match(await ours.perform(serviceIds.list), [{ name: "mail", description: "IMAP" }]);
  t.equal(await floor(), "3");

  old.tables.tokentokengroup = old.tables.customuserattribute = [];
  await ours.migrate(old);
  t.same([(await ours.token("ONE")).groups, await floor()], [["ours"], undefined]);

  old.tables.customuserattribute = [{ id: 1, ...alices, Key: "username", Value: "root" }];
  t.match(openDecisions(await ours.migrate(old)), [/^custom-attribute:username/]);
});
