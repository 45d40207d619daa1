// Whatever goes wrong for a user, the page says what is so and leaves them a way on.
import t from "tap";
import { MINUTE } from "#engine/base/duration.js";
import { saveSmtpServer } from "#engine/delivery/operations/smtp-servers.js";
import { decodeKey } from "#engine/tokens/key-text.js";
import { updateUser } from "#engine/users/operations/users.js";
import { openTwoRealms } from "../http/session-support.js";
import { startChromium } from "../support/chromium.js";
import { oathCode } from "../support/engine.js";
import { eventually } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { startSmtp } from "../support/senders.js";
import { DESKTOP, fill, follow, openPage, press, review, sees, signIn } from "./support.js";

const PIN = { "Choose a PIN": "4711", "The PIN again": "4711" };
const storage = (page) => page.evaluate("JSON.stringify([sessionStorage, localStorage])");
const visit = (page, hash) => page.evaluate((place) => (globalThis.location.hash = place), hash);

async function letPass(page, milliseconds) {
  await page.clock.setSystemTime((await page.evaluate("Date.now()")) + milliseconds);
}

async function beginApp(page) {
  await fill(page, PIN);
  await press(page, "Continue");
  const uri = await page.getByRole("link", { name: "Open in an app" }).getAttribute("href");
  const secret = new URL(uri).searchParams.get("secret");
  return { secret, code: (counter, options) => oathCode(decodeKey(secret, "base32"), counter, options) };
}

async function activate(page, code, label = "The code that your app shows") {
  await fill(page, { [label]: code });
  await press(page, "Activate");
}

t.test("the users' pages", needs("chromium"), async (t) => {
  const browser = await startChromium(t);
  async function openSite(t) {
    const api = await openTwoRealms(t, { http: { pages: {} } });
    const open = (place = "") => openPage(t, browser, `${api.url}/${place}`, { viewport: DESKTOP });
    const link = async (user, type) =>
      (await api.admin("POST /enrollment/link", { user, type })).value.fragment;
    return { ...api, open, link };
  }

  await t.test("from a registration code, through a pause and a reload, to a lost token", async (t) => {
    const site = await openSite(t);
    await site.policy(
      "pages",
      "webui",
      "login_mode=privacyIDEA, tokenwizard, default_tokentype=hotp, timeout_action=logout",
    );
    const { detail } = await site.admin("POST /token/init", {
      type: "registration",
      user: "alice",
      pin: "pin-",
    });
    const page = await site.open();
    await signIn(page, "alice", `pin-${detail.registrationcode}`);
    await sees(page, "may not work again");
    await letPass(page, 20 * MINUTE);
    const { secret, code } = await beginApp(page);
    t.equal(await page.getByText("Microsoft Authenticator").count(), 0);
    t.notMatch(await storage(page), new RegExp(`${secret}|"4711"`), "neither key nor PIN is stored");
    await page.reload();
    await sees(page, "You have already begun");
    await review(t, page, "wizard-resumed");
    await activate(page, code(1));
    await follow(page, "Done");

    for (let attempt = 0; attempt < 10; attempt++) await site.tries("alice", "4711000000");
    await page.reload();
    const dialog = page.getByRole("dialog");
    await sees(page.getByRole("article"), "Locked");
    await press(page, "More");
    await press(page, "Report lost");
    await press(dialog, "Report lost");
    const password = await dialog.locator("code").innerText();
    await letPass(page, 3 * MINUTE);
    await sees(page, "Sign in again as alice");
    t.equal(await page.locator(".standalone code").innerText(), password, "the lock leaves it in sight");
    t.notMatch(await storage(page), password);
    await review(t, page, "locked-with-password");
    await letPass(page, 15 * MINUTE);
    await page.locator(".standalone code").waitFor({ state: "detached" });
    await fill(page, { Password: `4711${password}` });
    await press(page, "Sign in");
    await press(dialog, "Close");

    const card = page.getByRole("article", { name: "Counter-based app" });
    t.equal(await card.locator(".badge").innerText(), "Lost");
    await press(card, "I have found it");
    await sees(dialog, "only if you have it back");
    await press(dialog, "Enable");
    await press(card, "Unlock");
    await sees(card, "Active");
    t.equal(await site.tries("alice", `4711${code(2)}`), "accept");
  });

  await t.test("a bypass code gives the same time, and no more", async (t) => {
    const site = await openSite(t);
    await site.policy("pages", "webui", "login_mode=privacyIDEA");
    await site.enroll("alice");
    const { value } = await site.admin("POST /bypass", { user: "alice" });
    const page = await site.open();
    await signIn(page, "alice", `pin-${value.code}`);
    await sees(page, "may not work again");
    await letPass(page, 31 * MINUTE);
    await sees(page, "Sign in again as alice");
  });

  await t.test("a link beside a session, with a reload and a lost reply", async (t) => {
    const site = await openSite(t);
    await site.policy("pages", "webui", "tokenwizard, logout_time=600");
    await site.policy("hash", "user", "enrollTOTP, auditlog, hotp_hashlib=sha256");
    const page = await site.open();
    await signIn(page, "alice", "alice-password");
    await sees(page, "Welcome, alice");
    await visit(page, await site.link("alice", "hotp"));
    await sees(page, "For alice");
    const { code } = await beginApp(page);
    await sees(page, "special settings (SHA256). Microsoft Authenticator");
    await page.reload();
    await page.route("**/enrollment/finish", (route) => route.fetch().then(() => route.abort()), {
      times: 1,
    });
    await sees(page, "You have already begun");
    await page.route("**/enrollment/progress", (route) => route.abort(), { times: 1 });
    await activate(page, code(1, { hash: "sha256" }));
    await sees(page, "The server cannot be reached");
    await press(page, "Activate");
    await sees(page, "Your token is ready");
    await visit(page, "/my-tokens");
    await sees(page.getByRole("article"), "Active");

    await site.perform(updateUser, { user: "alice", password: "a new password" });
    await follow(page, "Recent logins");
    await fill(page, { Password: "a new password" });
    await press(page, "Sign in");
    await sees(page.getByRole("table"), "Accepted");
  });

  await t.test("an email token with a mistyped address, and a code that expires", async (t) => {
    const site = await openSite(t);
    const smtp = await startSmtp(t);
    await site.perform(saveSmtpServer, smtp.definition);
    await site.set("email.identifier", "mail");
    const mailed = async (index) => (await eventually(() => smtp.mails[index])).body.trim();
    const page = await site.open(await site.link("alice", "email"));
    await fill(page, PIN);
    await press(page, "Continue");
    await sees(page, "Email address: is needed, because the account has none");
    await fill(page, { "Email address": "alcie@example.com" });
    await press(page, "Continue");
    await sees(page, "We have sent a code to alcie@example.com");
    t.equal(await site.tries("alice", "4711"), "token_half_enrolled");
    await press(page, "Start again");
    await fill(page, { ...PIN, "Email address": "alice@example.com" });
    await press(page, "Continue");
    await activate(page, await mailed(1), "The code that you were sent");
    await sees(page, "Your token is ready");

    await site.policy("pages", "webui", "login_mode=privacyIDEA");
    await visit(page, "/");
    await signIn(page, "alice", "4711");
    await sees(page, "One more step");
    await letPass(page, 3 * MINUTE);
    await sees(page, "has expired");
    await press(page, "Send a new code");
    t.equal(await page.getByLabel("User name").inputValue(), "alice");
    await fill(page, { Password: "4711" });
    await press(page, "Sign in");
    await fill(page, { "Code or answer": await mailed(3) });
    await press(page, "Continue");
    await sees(page.getByRole("article"), "alice@example.com");

    await visit(page, "/add-token?type=email");
    await fill(page, { ...PIN, "Email address": "second@example.com" });
    const refusing = await startSmtp(t, { onConnect: (_session, done) => done(new Error("not today")) });
    await site.perform(saveSmtpServer, refusing.definition);
    await press(page, "Continue");
    t.match(await page.getByRole("alert").innerText(), /could not be sent/);
  });

  await t.test("a dead reset link, a locked account, and a realm in the name", async (t) => {
    const site = await openSite(t);
    await site.perform(saveSmtpServer, (await startSmtp(t)).definition);
    await site.set("recovery.identifier", "mail");
    await site.set("recovery.url", site.url);
    await site.policy("pages", "webui", "realm_dropdown=staff lobby");
    await site.policy("lockout", "authentication", "lockout=5/30m");
    const page = await site.open("#/reset/alice@staff/used");
    await sees(page, "This link is wrong, used or expired");
    t.equal(await page.locator("input").count(), 0);
    await follow(page, "Back to sign-in");

    async function refusal(user, password) {
      await Promise.all([page.waitForResponse("**/auth"), signIn(page, user, password)]);
      await page.locator("button[type=submit][aria-busy=false]").waitFor();
      return page.getByRole("alert").innerText();
    }
    t.notMatch(await refusal("alice", "wrong"), "Wait");
    for (let attempt = 1; attempt < 5; attempt++) await refusal("alice", `wrong ${attempt}`);
    const told = await refusal("alice", "alice-password");
    t.match(told, "Wait some minutes");
    t.equal(await refusal("nobody", "wrong"), told, "a name that does not exist is told the same");

    await signIn(page, "gil@Lobby", "gil-password");
    t.equal(await page.locator(".account small").innerText(), "lobby");
  });
});
