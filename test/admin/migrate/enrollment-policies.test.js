import t from "tap";
import { listPolicies } from "#engine/policy/operations/policies.js";
import { newInstallation, OldInstallation } from "./support.js";

t.test("the policies about enrollment come over", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  const kept =
    "totp_max_token_per_user=1, pw.contents=-s, email_validation=privacyidea.lib.utils.emailvalidation";
  old.policy("new", "enrollment", `${kept}, require_description=totp vasco, certificate_ca_connector=our ca`);
  old.policy(
    "login",
    "authentication",
    "enroll_via_multichallenge=TOTP, enroll_via_multichallenge_template=x",
  );
  old.policy("pages", "webui", "token_rollover=hotp vasco");
  t.equal((await ours.migrate(old)).isStored, true);
  const actionsOf = async (name) => (await ours.perform(listPolicies, { name }))[0].action;
  t.match(await actionsOf("new"), {
    totp_max_token_per_user: "1",
    "pw.contents": "-s",
    require_description: /^totp$/,
    certificate_ca_connector: /^our.ca$/,
  });
  t.same(await actionsOf("login"), { enroll_via_multichallenge: "TOTP" });
  t.same(await actionsOf("pages"), { token_rollover: "hotp" });
});

t.test("what cannot be honoured is the admin's decision", async (t) => {
  for (const [scope, action] of [
    ["authentication", "enroll_via_multichallenge=smartphone"],
    ["enrollment", "email_validation=our.module"],
  ]) {
    const [old, ours] = [new OldInstallation(), await newInstallation(t)];
    old.policy("old", scope, action);
    t.equal((await ours.migrate(old)).isStored, false, action);
  }
});
