import t from "tap";
import { openApi } from "../http/support.js";
import { startChromium } from "../support/chromium.js";
import { needs } from "../support/peers.js";
import { DESKTOP, follow, openPage, press, review, sees, signIn } from "./support.js";

t.test("passkeys in the pages, with Chromium's virtual authenticator", needs("chromium"), async (t) => {
  const site = await openApi(t, { http: { pages: {} } });
  const url = site.url.replace("127.0.0.1", "localhost");
  const browser = await startChromium(t);
  await site.policy("party", "enrollment", "webauthn_relying_party_id=localhost, changes_need_token");

  async function visit(address) {
    const page = await openPage(t, browser, address, { viewport: DESKTOP });
    const devTools = await page.context().newCDPSession(page);
    await devTools.send("WebAuthn.enable");
    const abilities = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
    await devTools.send("WebAuthn.addVirtualAuthenticator", {
      options: { protocol: "ctap2", transport: "usb", ...abilities },
    });
    return page;
  }
  async function create(page) {
    await press(page, "Continue");
    await press(page, "Create the passkey");
    await sees(page, "Your token is ready");
  }
  const isSignedIn = (page) => page.getByRole("article", { name: "Passkey" }).waitFor();

  const page = await visit(url);
  await sees(page, "Use a passkey");
  await review(t, page, "sign-in-passkey");
  await signIn(page, "alice", "alice-password");
  await page.getByRole("heading", { name: "My tokens" }).waitFor();
  await page.goto(`${url}/#/add-token?type=passkey`);
  await create(page);
  await page.goto(`${url}/#/add-token?type=paper`);
  await page.getByLabel("Choose a PIN", { exact: true }).fill("1234");
  await page.getByLabel("The PIN again").fill("1234");
  await press(page, "Continue");
  await press(page.getByRole("dialog"), "Use a passkey");
  await sees(page, "Your token is ready");
  await press(page, "Sign out");
  await press(page, "Use a passkey");
  await follow(page, "My tokens");
  await isSignedIn(page);

  await site.policy("make", "enrollment", "webauthn_authenticator_attestation_level=untrusted");
  const { fragment } = (await site.admin("POST /enrollment/link", { user: "bob", type: "passkey" })).value;
  const other = await visit(`${url}/${fragment}`);
  await create(other);
  const [{ info }] = (await site.admin("GET /token/", { user: "bob" })).value.tokens;
  t.match(info, { attestation_level: "untrusted", attestation_subject: /Chromium/ });

  await site.policy("pages", "webui", "login_mode=token");
  await site.policy("pin", "authentication", "passkey_trigger_by_pin, otppin=userstore");
  await site.admin("PUT /user/", { user: "bob", resolver: "people", password: "bobs-password" });
  await other.goto(url);
  await signIn(other, "bob", "bobs-password");
  await sees(other, "One more step");
  await press(other, "Use a passkey");
  await isSignedIn(other);
});
