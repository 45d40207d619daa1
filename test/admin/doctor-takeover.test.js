import t from "tap";
import { checkTakeover } from "#admin/doctor/takeover.js";
import { saveRadiusServer } from "#engine/remote/operations/radius-servers.js";
import { openStaffEngine } from "../support/engine.js";

t.test(
  "doctor says how often passthru_assign can give a wrong token, and where it does nothing",
  async (t) => {
    const { perform, policy, enroll } = await openStaffEngine(t);
    const problems = async () => (await checkTakeover({ perform })).map(({ problem }) => problem);
    await policy("move", "authentication", "passthru, passthru_assign=pin:6:1000");
    t.match(await problems(), [/has no effect/]);
    await perform(saveRadiusServer, { name: "former", server: "former", secret: "a-shared-secret" });
    await policy("move", "authentication", "passthru=former, passthru_assign=pin:6:1000");
    await enroll("alice");
    t.same(await problems(), []);
    for (let count = 0; count < 2; count++) await enroll(undefined, { realm: "staff" });
    t.match(await problems(), [/realm staff .* 1 login in 500/]);
    await policy("move", "authentication", "passthru=former, passthru_assign=pin:6:10");
    t.same(await problems(), []);
  },
);
