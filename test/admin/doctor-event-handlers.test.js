import t from "tap";
import { checkEventHandlers } from "#admin/doctor/event-handlers.js";
import { openEvents } from "../engine/events/support.js";

t.test("doctor names a handler that a stranger can set off, and one that can never enroll", async (t) => {
  const { on, perform, policy } = await openEvents(t);
  const found = async () => (await checkEventHandlers({ perform })).map((each) => JSON.stringify(each));
  await on("validate_check", "Token", "enable", {}, { result_value: true });
  await on("token_reset", "Token", "enable");
  t.same(await found(), []);
  await on("validate_check", "Token", "enable");
  const enroll = ["enroll", { tokentype: "totp", user: true }, { user_token_number: 0 }];
  await on("validate_check", "Token", ...enroll, { position: "pre" });
  t.match(await found(), { length: 2, 0: /after a failed login.*event set 3/, 1: /never enrolls/ });
  await policy("passwords", "authentication", "otppin=userstore");
  t.equal((await found()).length, 1);
});
