import t from "tap";
import { checkChallenges } from "#admin/doctor/challenges.js";
import { openStaffEngine } from "../support/engine.js";
import { writeScratchFile } from "../support/scratch.js";

t.test("doctor names challenge policies that do nothing, or that a client cannot follow", async (t) => {
  const { perform, policy, set } = await openStaffEngine(t);
  const clientsFile = writeScratchFile(
    "client old {\nipaddr = 192.0.2.1\nsecret = a-long-enough-secret\nchallenge = no\n}\n",
  );
  const config = { radius: { listen: [{}], accounting: { listen: [] } }, folder: { clientsFile } };
  const problems = async () => (await checkChallenges({ perform, config })).map(({ problem }) => problem);
  const actions = "resync_via_multichallenge, challenge_text_footer=Bye, change_pin_via_validate";
  await policy("steps", "authentication", actions);
  t.match(await problems(), [/without AutoResync/, /without a header/, /at old, which cannot prompt/]);
  await set("AutoResync", true);
  await policy("steps", "authentication", `${actions}, challenge_text_header=Hello`, { client: "*, !old" });
  t.same(await problems(), []);
});
