import t from "tap";
import { openApi } from "../http/support.js";
import { appCode } from "../support/app.js";
import { startChromium } from "../support/chromium.js";
import { outcome } from "../support/engine.js";
import { needs } from "../support/peers.js";
import { DESKTOP, fill, openPage, press, review, sees, signIn } from "./support.js";

t.test(
  "the sign-in page enrolls an app or a passkey, and a user renews a key",
  needs("chromium"),
  async (t) => {
    const api = await openApi(t, { http: { pages: {} } });
    const ask = (type) =>
      api.policy(
        "enroll",
        "authentication",
        `passthru=userstore, enroll_via_multichallenge=${type}, enroll_via_multichallenge_optional`,
      );
    await api.policy("pages", "webui", "login_mode=token, token_rollover=hotp");
    await api.policy("party", "enrollment", "webauthn_relying_party_id=localhost");
    const url = api.url.replace("127.0.0.1", "localhost");
    const page = await openPage(t, await startChromium(t), url, { viewport: DESKTOP });
    const readLink = () => page.locator(".app-key a").getAttribute("href");

    await ask("hotp");
    await signIn(page, "alice", "alice-password");
    await press(page, "Not now");
    await press(page, "Sign out");
    await signIn(page, "alice", "alice-password");
    const link = await readLink();
    await review(t, page, "sign-in-enrollment");
    t.notMatch(await page.evaluate("JSON.stringify(sessionStorage)"), /otpauth|data:image/);
    await page.reload();
    await sees(page, "You have already begun");
    await fill(page, { "Code or answer": appCode(link, 0) });
    await press(page, "Continue");
    await sees(page, "Enrolled during a login");

    await api.policy("verify", "enrollment", "verify_enrollment=hotp");
    await press(page, "More");
    await press(page, "Renew the key");
    await press(page.getByRole("dialog"), "Continue");
    const renewed = await readLink();
    await fill(page, { "The code that your app shows": appCode(renewed, 0) });
    await page.keyboard.press("Enter");
    await press(page.getByRole("dialog"), "Done");
    t.equal(await outcome(api.login("alice", `alice-password${appCode(renewed, 1)}`)), "accept");
    await press(page, "Sign out");

    const devTools = await page.context().newCDPSession(page);
    await devTools.send("WebAuthn.enable");
    const abilities = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
    await devTools.send("WebAuthn.addVirtualAuthenticator", {
      options: { protocol: "ctap2", transport: "usb", ...abilities },
    });
    await ask("passkey");
    await signIn(page, "bob", "bob-password");
    await press(page, "Create a passkey");
    await press(page, "Sign out");
    await press(page, "Use a passkey");
    await sees(page, "bob");
    t.has((await api.admin("GET /token/", { user: "bob" })).value.tokens, [{ tokentype: "passkey" }]);
  },
);
