import t from "tap";
import { checkWeakTypeRights } from "#admin/doctor/weak-types.js";
import { openStaffEngine } from "../support/engine.js";

t.test("doctor names replayable types that a wildcard grants where a PIN alone is excluded", async (t) => {
  const { perform, policy } = await openStaffEngine(t);
  async function remedies(action) {
    await policy("own", "user", action);
    return (await checkWeakTypeRights({ perform })).map(({ remedy }) => remedy);
  }
  t.same(await remedies("*"), []);
  t.same(await remedies("enrollTOTP, enrollAPPLSPEC"), []);
  t.match(await remedies("*, !enrollSPASS, !enrollAPPLSPEC"), [/!enrollDAYPASSWORD, !enrollINDEXEDSECRET/]);
});
