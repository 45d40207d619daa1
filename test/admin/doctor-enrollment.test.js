import t from "tap";
import { checkLoginEnrollment } from "#admin/doctor/login-enrollment.js";
import { openStaffEngine } from "../support/engine.js";

t.test("doctor names where a password enrolls a token, and where nobody can enroll", async (t) => {
  const { perform, policy, set } = await openStaffEngine(t);
  const config = { radius: { listen: [{ address: "127.0.0.1", port: 1812 }] }, http: { pages: {} } };
  const found = async () => (await checkLoginEnrollment({ perform, config })).map(({ problem }) => problem);
  await policy("through", "authentication", "passthru=userstore", { realm: "staff" });
  t.same(await found(), []);
  await policy("enroll", "authentication", "enroll_via_multichallenge=email");
  t.match(await found(), [
    /^a stolen password is enough to enroll a token, .* the policy through lets in$/,
    /email tokens are not set up/,
    /enrolls nobody over RADIUS/,
  ]);
  await policy("baseline", "enrollment", "changes_need_token");
  t.match(await found(), [/enroll a first token/]);
  await set("recovery.url", "https://2fa.example.com");
  await policy("enroll", "authentication", "enroll_via_multichallenge=totp");
  await policy("through", "authentication", "passthru=userstore", { active: false });
  t.same(await found(), []);
});
