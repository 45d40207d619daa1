import t from "tap";
import { openTwoRealms } from "./session-support.js";

t.test("a token that its user gives up lets nobody in until it is enabled again", async (t) => {
  const { admin, as, enroll, policy, tries } = await openTwoRealms(t);
  const { serial, code, state } = await enroll("alice");
  await policy("claim", "enrollment", "autoassignment=any_pin");
  t.equal((await (await as("alice"))("POST /token/unassign", { serial })).value, 1);
  t.match(await state(), { owner: null, active: false });
  t.equal(await tries("bob", `pin-${code(0)}`), "no_token", "alice cannot claim it in bob's name");
  await admin("POST /token/assign", { serial, user: "bob" });
  t.not(await tries("bob", code(1)), "accept");
  await admin("POST /token/enable", { serial });
  t.equal(await tries("bob", code(2)), "accept");
});
