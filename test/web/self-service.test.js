import t from "tap";
import { saveSmtpServer } from "#engine/delivery/operations/smtp-servers.js";
import { decodeKey } from "#engine/tokens/key-text.js";
import { addUser } from "#engine/users/operations/users.js";
import { openApi } from "../http/support.js";
import { startChromium } from "../support/chromium.js";
import { oathCode, outcome } from "../support/engine.js";
import { eventually } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { startSmtp } from "../support/senders.js";
import { DESKTOP, fill, follow, HOSTILE, openPage, press, review, sees, signIn } from "./support.js";

t.test("the self-service pages", needs("chromium"), async (t) => {
  const browser = await startChromium(t);

  /** Under a prefix, and by a name, which security keys insist on. */
  async function openSite(t, pages = {}) {
    const api = await openApi(t, { http: { prefix: "/2fa", pages } });
    const url = api.url.replace("127.0.0.1", "localhost");
    const visit = (options) => openPage(t, browser, url, options);
    async function as(name, options) {
      const page = await visit(options);
      await signIn(page, name, "alice-password");
      await page.getByRole("heading", { name: "My tokens" }).waitFor();
      return page;
    }
    return { ...api, url, visit, as, tries: (...login) => outcome(api.login(...login)) };
  }

  async function withMail(t, site) {
    const smtp = await startSmtp(t);
    await site.perform(saveSmtpServer, smtp.definition);
    await site.set("email.identifier", "mail");
    return smtp;
  }

  await t.test("looking after a token, with hostile text all over", async (t) => {
    const site = await openSite(t);
    const name = "<b>eve<b>";
    await site.perform(addUser, { user: name, password: "alice-password" });
    await site.policy("look", "webui", {
      custom_baseline: `${HOSTILE} [Help desk](https://help.example.com)`,
      custom_menu: "[<i>Wiki</i>](https://wiki.example.com)",
    });
    const token = await site.enroll(name, { description: HOSTILE });
    const page = await site.as(name);
    const [card, dialog] = [page.getByRole("article", { name: HOSTILE }), page.getByRole("dialog")];
    await press(card, "More");
    t.equal(await page.locator("img[onerror], b, i").count(), 0, "text stays text");
    t.match(await page.locator("footer").innerText(), HOSTILE);
    t.equal(await page.locator(".account strong").textContent(), name);
    t.equal(await page.locator("nav a[href^='https://wiki']").textContent(), "<i>Wiki</i>");
    await review(t, page, "my-tokens");

    await press(card, "Change PIN");
    await fill(dialog, { "Choose a PIN": "new-", "The PIN again": "neu-" });
    await press(dialog, "Save");
    await sees(dialog, "The two entries differ");
    await review(t, page, "change-pin");
    await fill(dialog, { "The PIN again": "new-" });
    await press(dialog, "Save");
    await sees(page, "The PIN is changed");
    t.equal(await site.tries(name, `new-${token.code(0)}`), "accept");

    await press(card, "Resynchronise");
    await fill(dialog, { "A code": token.code(50), "The next code": token.code(51) });
    await press(dialog, "Resynchronise");
    await sees(page, "synchronised again");
    t.equal(await site.tries(name, `new-${token.code(52)}`), "accept");

    await press(card, "Disable");
    await press(dialog, "Disable");
    await sees(card, "Disabled");
    t.equal(await site.tries(name, `new-${token.code(53)}`), "token_disabled");
    await press(card, "Enable");

    await press(card, "Report lost");
    await press(dialog, "Report lost");
    const password = await dialog.locator("code").innerText();
    await review(t, page, "lost");
    t.equal(await site.tries(name, `new-${password}`), "accept");
    await page.keyboard.press("Escape");

    await press(card, "Delete");
    await press(dialog, "Delete");
    await card.waitFor({ state: "detached" });
    t.equal(await token.state(), undefined);
  });

  await t.test("a paper list with a random PIN, and then a security key that signs in", async (t) => {
    const site = await openSite(t);
    await site.policy(
      "enrolling",
      "enrollment",
      "otp_pin_random=6, papertoken_count=40, webauthn_relying_party_id=localhost",
    );
    const page = await site.as("alice");
    await sees(page, "You have no token yet");
    await review(t, page, "no-tokens");
    await follow(page, "Set up your first token");
    await sees(page, "Paper list");
    t.equal(await page.getByText("Text message").count(), 0, "what is not set up is not offered");
    await review(t, page, "add-token");
    await follow(page, "Paper list");
    await press(page, "Continue");
    const shownPin = () => page.getByRole("group", { name: "Your PIN" }).locator("code").innerText();
    const [pin, codes] = [await shownPin(), await page.locator("li").allInnerTexts()];
    await review(t, page, "paper");
    t.equal(codes.length, 40);
    t.equal(await site.tries("alice", pin + codes[0]), "accept");
    await page.emulateMedia({ media: "print" });
    const printed = await page.locator("body").innerText();
    t.ok(printed.includes(codes[39]) && !printed.includes(pin), "the list is printed without the PIN");
    await review(t, page, "paper-printed");
    await page.emulateMedia({ media: null });

    const devTools = await page.context().newCDPSession(page);
    await devTools.send("WebAuthn.enable");
    await devTools.send("WebAuthn.addVirtualAuthenticator", {
      options: { protocol: "ctap2", transport: "usb" },
    });
    await follow(page, "Other kinds");
    await follow(page, "Security key");
    await press(page, "Continue");
    await sees(page, "Register your security key");
    await review(t, page, "security-key");
    await press(page, "Register the key");
    const keyPin = await shownPin();

    await site.policy("tokens", "webui", "login_mode=privacyIDEA");
    await press(page, "Menu");
    const told = page.waitForResponse((reply) => reply.request().method() === "DELETE");
    await press(page, "Sign out");
    await told;
    t.has(await site.lastAudit(), { action: "DELETE /auth", login: "alice" }, "the server ends the session");
    await signIn(page, "alice", "alice-password");
    await sees(page, "That did not work");
    await signIn(page, "alice", keyPin);
    await sees(page, "One more step");
    await review(t, page, "challenge-key");
    await press(page, "Use my security key");
    await page.getByRole("article", { name: "Paper list" }).waitFor();
    t.equal(await page.getByRole("article").count(), 2);
  });

  await t.test("a mailed code signs in, and rights and policies shape the pages", async (t) => {
    const site = await openSite(t);
    const smtp = await withMail(t, site);
    await site.enroll("alice", { type: "email", email: "alice@example.com", pin: "mail-pin" });
    await site.enroll("alice");
    await site.policy(
      "pages",
      "webui",
      "login_mode=privacyIDEA, token_page_size=1, default_tokentype=hotp, tokenwizard_2nd_token",
    );
    await site.policy("rights", "user", "enrollTOTP, enrollHOTP, enrollpin, disable, otp_pin_minlength=6");
    const page = await site.visit({ viewport: DESKTOP });
    await signIn(page, "alice", "mail-pin");
    await sees(page, "Enter the OTP from the Email");
    await review(t, page, "challenge-code");
    await fill(page, { "Code or answer": (await eventually(() => smtp.mails[0])).body });
    await page.keyboard.press("Enter");
    await sees(page, "1–1 of 2");
    t.same(await page.getByRole("article").getByRole("button").allInnerTexts(), [
      "Move to a new phone",
      "Disable",
    ]);
    t.same(await page.locator("nav a").allInnerTexts(), ["My tokens", "Add a token"]);

    await page.keyboard.press(".");
    await sees(page, "2–2 of 2");
    await page.keyboard.press("?");
    await sees(page.getByRole("dialog"), "Add a token");
    await review(t, page, "shortcuts");
    await page.keyboard.press("Escape");
    await page.getByRole("dialog").waitFor({ state: "detached" });
    await page.keyboard.type("ga");
    await sees(page, "At least 6 characters");
    t.equal(await page.locator("h1").innerText(), "Counter-based app");
    await page.goto(`${site.url}/#/my-logins`);
    await sees(page, "This page is not available");
    await review(t, page, "not-available");
  });

  await t.test("a setup that is finished later, and a hardware token", async (t) => {
    const site = await openSite(t);
    const spare = await site.enroll(undefined, { realm: "staff" });
    await site.policy("pins", "enrollment", "otp_pin_random=6");
    const page = await site.as("alice");
    await page.goto(`${site.url}/#/add-token?type=hotp`);
    await press(page, "Continue");
    const pin = await page.getByRole("group", { name: "Your PIN" }).locator("code").innerText();
    const uri = await page.getByRole("link", { name: "Open in an app" }).getAttribute("href");
    const key = decodeKey(new URL(uri).searchParams.get("secret"), "base32");
    await page.goto(`${site.url}/#/my-tokens`);
    await press(page.getByRole("article"), "Activate");
    await fill(page, { "The code that your app shows": oathCode(key, 1) });
    await press(page.getByRole("dialog"), "Activate");
    await sees(page, "The token is active");
    t.equal(await site.tries("alice", pin + oathCode(key, 2)), "accept");

    await follow(page, "Add a token");
    await page.getByRole("button", { name: "Hardware token" }).click();
    await fill(page, {
      "The serial number on the device": ` ${spare.serial} `,
      "Choose a PIN": "mine",
      "The PIN again": "mine",
    });
    await review(t, page, "hardware");
    await press(page, "Use this token");
    await sees(page.getByRole("article"), spare.serial);
    t.equal(await site.tries("alice", `mine${spare.code(0)}`), "accept");
  });

  await t.test("an idle session locks, or ends", async (t) => {
    const site = await openSite(t);
    await site.policy("idle", "webui", "logout_time=600");
    const page = await site.as("alice");
    const storage = () => page.evaluate("JSON.stringify(sessionStorage)");
    await page.goto(`${site.url}/#/add-token?type=totp`);
    await fill(page, { "A name for this token": "half typed" });
    t.match(await storage(), /eyJ/);
    await page.clock.setSystemTime(Date.now() + 700_000);
    await sees(page, "Sign in again as alice");
    t.notMatch(await storage(), /eyJ/, "the session's token is gone");
    await review(t, page, "locked");

    await site.policy("idle", "webui", "logout_time=600, timeout_action=logout");
    await fill(page, { Password: "alice-password" });
    await press(page, "Sign in");
    t.equal(await page.getByRole("textbox", { name: "A name for this token" }).inputValue(), "half typed");
    await page.clock.setSystemTime(Date.now() + 1_400_000);
    await sees(page, "User name");
    t.notMatch(await storage(), /alice/);
  });

  await t.test("registering and resetting a password", async (t) => {
    const site = await openSite(t);
    const smtp = await withMail(t, site);
    await site.set("recovery.identifier", "mail");
    await site.set("recovery.url", site.url);
    await site.policy("join", "register", "resolver=people");
    await site.policy("realms", "webui", "realm_dropdown=staff");
    await site.perform(addUser, {
      user: "zoë",
      password: "forgotten",
      attributes: { email: "zoe@example.com" },
    });
    const page = await site.visit();
    await follow(page, "Create an account");
    await sees(page, "Given name");
    await review(t, page, "register");
    const passwords = { Password: "a new password", "The password again": "a new password" };
    await fill(page, {
      "User name": "carol",
      "Given name": "C",
      Surname: "D",
      "Email address": "carol@example.com",
      ...passwords,
    });
    await press(page, "Create an account");
    t.same((await eventually(() => smtp.mails[0])).to, ["carol@example.com"]);

    await follow(page, "Back to sign-in");
    await follow(page, "Forgot your password?");
    await sees(page, "We will mail you");
    await fill(page, { "User name": "zoë", "Email address": "zoe@example.com" });
    await review(t, page, "recover");
    await press(page, "Send the link");
    await page.goto(/http\S+/.exec((await eventually(() => smtp.mails[1])).body)[0]);
    await sees(page, "For zoë");
    await review(t, page, "reset");
    await fill(page, passwords);
    await press(page, "Save");
    await sees(page, "Your password is changed");
    await follow(page, "Back to sign-in");
    await signIn(page, "zoë", "a new password");
    await sees(page, "You have no token yet");
  });

  await t.test(
    "in German and in the dark, with the admin's own style and a server that is gone",
    async (t) => {
      const site = await openSite(t, {
        styleSheet: { type: "text/css", body: Buffer.from(":root { --radius: 3px }") },
      });
      await site.enroll("alice", { description: "Diensthandy" });
      await site.enroll("alice", { type: "totp", verify_first: true });
      const page = await site.visit({ locale: "de-DE", colorScheme: "dark" });
      const style = (property) =>
        page.evaluate(`getComputedStyle(document.querySelector("footer select")).${property}`);
      await fill(page, { Benutzername: "alice", Passwort: "alice-password" });
      await press(page, "Anmelden");
      await sees(page, "Nicht aktiviert");
      t.equal(await style("borderRadius"), "3px");
      await review(t, page, "german-dark");
      const dark = await style("backgroundColor");
      await page.getByLabel("Darstellung").selectOption("light");
      await page.getByLabel("Sprache").selectOption("en");
      await sees(page, "Not activated");
      t.not(await style("backgroundColor"), dark, "both choices outlast a reload");

      await page.context().setOffline(true);
      await page.keyboard.type("gl");
      await sees(page, "The server cannot be reached");
      await review(t, page, "offline");
      await page.context().setOffline(false);
      await press(page, "Try again");
      await sees(page, "These pages");
    },
  );
});
