import t from "tap";
import { openApi } from "../http/support.js";
import { startChromium } from "../support/chromium.js";
import { outcome } from "../support/engine.js";
import { needs } from "../support/peers.js";
import { fill, openPage, press, sees, signIn } from "./support.js";

t.test("the sign-in page replaces a due PIN, and hides what is typed", needs("chromium"), async (t) => {
  const api = await openApi(t, { http: { pages: {} } });
  await api.policy("first", "enrollment", "change_pin_on_first_use");
  await api.policy("change", "authentication", "change_pin_via_validate");
  await api.policy("tokens", "webui", "login_mode=token");
  await api.policy("rules", "user", "otp_pin_minlength=6");
  const token = await api.enroll("alice");
  const page = await openPage(t, await startChromium(t), api.url);
  await signIn(page, "alice", token.pass(0));
  for (const [prompt, pin] of [
    ["Please enter a new PIN", "short"],
    ["The minimum OTP PIN length is 6", "longer"],
    ["Please enter the new PIN again", "longer"],
  ]) {
    await sees(page, prompt);
    t.equal(await page.getByLabel("Code or answer").getAttribute("type"), "password");
    await fill(page, { "Code or answer": pin });
    await press(page, "Continue");
  }
  await sees(page, token.serial);
  t.equal(await outcome(api.login("alice", `longer${token.code(1)}`)), "accept");

  const bobs = await api.enroll("bob");
  const german = await openPage(t, page.context().browser(), api.url, { locale: "de-DE" });
  for (const [prompt, ...typed] of [
    ["Bitte geben Sie eine neue PIN ein", "bob", bobs.pass(0)],
    ["Die PIN muss mindestens 6 Zeichen haben", "short"],
    ["Bitte geben Sie die neue PIN noch einmal ein", "longer"],
    ["Die PINs stimmen nicht überein", "another"],
  ]) {
    const fields = german.locator("form input:visible");
    for (const [index, text] of typed.entries()) await fields.nth(index).fill(text);
    await german.keyboard.press("Enter");
    await sees(german, prompt);
  }
});
