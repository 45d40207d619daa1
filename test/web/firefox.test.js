// The main paths in a second browser. The other tests of the pages use Chromium.
import t from "tap";
import { decodeKey } from "#engine/tokens/key-text.js";
import { openApi, ROOT } from "../http/support.js";
import { oathCode, outcome } from "../support/engine.js";
import { startFirefox } from "../support/firefox.js";
import { needs } from "../support/peers.js";

t.test("the pages in Firefox", needs("firefox"), async (t) => {
  const api = await openApi(t, { http: { pages: {} } });
  await api.policy("wizard", "webui", "tokenwizard, default_tokentype=hotp, logout_time=600");
  const page = await (await startFirefox(t)).newPage();
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.setDefaultTimeout(60_000);
  await page.setViewport({ width: 1280, height: 800 });

  const find = (path) => page.locator(`::-p-xpath(${path})`);
  const sees = (text) => find(`//main//*[contains(text(), "${text}")]`).wait();
  const press = (name) => find(`//*[self::button or self::a][normalize-space() = "${name}"]`).click();
  async function type(label, text) {
    await find(
      `//input[@id = //label[normalize-space(text()) = "${label}"]/@for or @aria-label = "${label}"]`,
    ).click();
    await page.keyboard.type(text);
  }
  async function signIn(username, password) {
    await type("User name", username);
    await type("Password", password);
    await press("Sign in");
  }
  async function setUpApp(t, user) {
    await type("Choose a PIN", "4711");
    await type("The PIN again", "4711");
    await press("Continue");
    const link = await page.waitForSelector("a[href^='otpauth:']");
    const uri = new URL(await link.evaluate((element) => element.href));
    const key = decodeKey(uri.searchParams.get("secret"), "base32");
    await page.waitForFunction("document.querySelector('.app-key img').naturalWidth > 0");
    await type("The code that your app shows", oathCode(key, 1));
    await press("Activate");
    await sees("Your token is ready");
    t.equal(await outcome(api.login(user, `4711${oathCode(key, 2)}`)), "accept");
    return key;
  }

  let key;
  await t.test("a user signs in and sets up an app", async (t) => {
    await page.goto(api.url);
    await signIn("alice", "alice-password");
    key = await setUpApp(t, "alice");
    await press("Sign out");
  });

  await t.test("another does so by a link", async (t) => {
    const { value } = await api.admin("POST /enrollment/link", { user: "bob", type: "hotp" });
    await page.evaluate((hash) => (globalThis.location.hash = hash), value.fragment);
    await setUpApp(t, "bob");
  });

  await t.test("the help desk finds a locked token and resets it", async (t) => {
    for (let attempt = 0; attempt < 10; attempt++) await api.login("alice", "4711000000");
    const logIn = () => outcome(api.login("alice", `4711${oathCode(key, 3)}`));
    t.equal(await logIn(), "token_locked");
    await page.evaluate("location.hash = '/users'");
    await signIn(ROOT.username, ROOT.password);
    await page.locator("input[type=search]").click();
    await page.keyboard.type("ali");
    await page.waitForFunction("document.querySelectorAll('tbody tr').length === 1");
    await press("alice");
    await page.locator("main a[href^='#/tokens/OATH']").click();
    await press("Clear the failures");
    await page.locator("::-p-text(The failures are cleared)").wait();
    t.equal(await logIn(), "accept");
  });
  t.same(problems, []);
});
