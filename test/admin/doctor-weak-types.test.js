import t from "tap";
import { checkIndexedSecrets } from "#admin/doctor/tokens.js";
import { checkWeakTypeRights } from "#admin/doctor/weak-types.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { setTokenInfo } from "#engine/tokens/operations/token-details.js";
import { openStaffEngine } from "../support/engine.js";

t.test("doctor names indexed secrets that confirm each character", async (t) => {
  const { perform } = await openStaffEngine(t);
  await perform(enrollToken, { type: "indexedsecret", serial: "IX1", otpkey: "correct-horse-battery" });
  t.same(await checkIndexedSecrets({ perform }), []);
  await perform(setTokenInfo, { serial: "IX1", key: "multichallenge", value: "1" });
  t.match(await checkIndexedSecrets({ perform }), [{ problem: /one at a time: IX1$/ }]);
});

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
