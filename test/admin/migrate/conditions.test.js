import t from "tap";
import { listPolicies } from "#engine/policy/operations/policies.js";
import { newInstallation, OldInstallation, openDecisions } from "./support.js";

t.test("conditions come over, and a policy that would lose one does not", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  function add(name, conditions, more) {
    const { id } = old.policy(name, "authentication", "passOnNoToken", more);
    for (const [section, Key, comparator, Value, active, handle_missing_data] of conditions)
      old.add("policycondition", {
        policy_id: id,
        section,
        Key,
        comparator,
        Value,
        active,
        handle_missing_data,
      });
  }
  const kept = [
    ["userinfo", "username", "!in", "bob, carol", true],
    ["tokeninfo", "hashlib", "equals", "sha1", false, "condition_is_true"],
  ];
  add("some", [...kept, ["container", "type", "equals", "smartphone", false]], {
    user_agents: "FreeRADIUS, PAM",
  });
  add("boxed", [["container", "type", "equals", "smartphone", true, "condition_is_true"]]);
  add("ahead", [["userinfo", "username", "matches", "(?!alice).*", true]]);
  add("node", [], { pinode: "first" });
  add("custom", [["userinfo", "floor", "equals", "3", true, "condition_is_false"]]);

  const accept = ["policy:boxed", "policy:ahead", "policy:node"];
  t.same(openDecisions(await ours.migrate(old)), accept);
  await ours.migrate(old, { accept });
  const [custom, some, ...others] = await ours.perform(listPolicies);
  t.same([custom.name, others], ["custom", []]);
  t.same(
    [some.conditions, some.user_agents],
    [
      [[...kept[0], "raise_error"], kept[1]],
      ["FreeRADIUS", "PAM"],
    ],
  );
  t.same([await ours.login("alice", "x"), await ours.login("bob", "x")], ["accept", "no_token"]);
});
