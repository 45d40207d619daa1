import t from "tap";
import { oathCode } from "../../support/engine.js";
import { newInstallation, OldInstallation, openDecisions, SEED } from "./support.js";

t.test("the actions that limit or shape a login come over without a question", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  for (const owner of [1001, 1002, 1003]) old.token(`H${owner}`, { owner });
  old.policy(
    "texts",
    "authentication",
    String.raw`challenge_text=Hello\, {user} {unknown}, question_number=2`,
  );
  old.policy("steps", "authentication", "change_pin_via_validate, preferred_client_mode=poll u2f");
  old.policy("types", "authentication", "disabled_token_types=vasco hotp", { user: "alice" });
  old.policy("closed", "authorization", "authorized=deny_access, require_auth_for_resolver_details", {
    user: "bob",
  });
  t.same(openDecisions(await ours.migrate(old)), []);
  const isAdmitted = async (user) => (await ours.login(user, `pin${oathCode(SEED, 0)}`)) === "accept";
  t.same(
    [await isAdmitted("alice"), await isAdmitted("bob"), await isAdmitted("carol")],
    [false, false, true],
  );
});
