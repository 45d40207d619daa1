import t from "tap";
import { Network } from "#engine/base/network.js";
import { openApi } from "../http/support.js";
import { startChromium } from "../support/chromium.js";
import { outcome } from "../support/engine.js";
import { needs } from "../support/peers.js";
import { DESKTOP, follow, HOSTILE, openPage, press, sees, signIn } from "./support.js";

t.test(
  "the pages honour the policies about texts, links, PINs and the audit log",
  needs("chromium"),
  async (t) => {
    const http = {
      pages: {},
      trustedProxies: [Network.parse("127.0.0.1")],
      remoteUserHeader: "X-Remote-User",
    };
    const { url, policy, admin, login, set } = await openApi(t, { http });
    await admin("POST /token/init", { type: "spass", serial: "S1", user: "alice", pin: "old" });
    await policy("looks", "webui", {
      login_text: `Staff only ${HOSTILE}`,
      privacy_statement_link: `${url}/privacy`,
      logout_redirect: `${url}/healthz`,
      show_custom_authenticator: `${url}/app`,
      audit_page_size: 2,
      remote_user: "force",
    });
    await policy(
      "desk",
      "admin",
      "*, otp_pin_set_random=6, otp_pin_contents=-n, hide_audit_columns=sig_check date",
    );
    await admin("POST /smsgateway", {
      name: "abroad",
      module: "http",
      "option.URL": url,
      "option.HTTP_METHOD": "POST",
      "option.text": "{otp}",
    });
    await set("sms.identifier", "abroad");
    await policy("own", "user", "enrollTOTP, enrollSMS, sms_gateways=abroad");
    const browser = await startChromium(t);
    const page = await openPage(t, browser, url, { viewport: DESKTOP });
    const target = (name) => page.getByRole("link", { name }).getAttribute("href");
    await sees(page, `Staff only ${HOSTILE}`);
    t.equal(await target("Privacy statement"), `${url}/privacy`);

    await signIn(page, "root", "root-password");
    await follow(page, "Audit");
    await page.locator("tbody tr").nth(1).waitFor();
    t.equal(await page.locator("tbody tr").count(), 2);
    t.equal(await page.locator("tbody .bad").count(), 0, "a hidden signature is not a broken one");

    await page.goto(`${url}/#/tokens/S1`);
    await press(page, "Set a random PIN");
    await press(page.getByRole("dialog"), "Set a random PIN");
    const pin = await page
      .getByRole("dialog")
      .getByText(/^\d{6}$/)
      .textContent();
    t.equal(await outcome(login("alice", pin)), "accept");
    await page.keyboard.press("Escape");
    await press(page, "Sign out");
    await page.waitForURL(`${url}/healthz`);

    const proxied = await openPage(t, browser, url, { extraHTTPHeaders: { "x-remote-user": "bob" } });
    await sees(proxied, "Continue as bob");
    t.equal(await proxied.getByLabel("Password").count(), 0);
    await press(proxied, "Continue as bob");
    await sees(proxied, "My tokens");
    await proxied.goto(`${url}/#/add-token?type=sms`);
    await proxied.getByLabel("Send the codes through").selectOption("abroad");
    await proxied.goto(`${url}/#/add-token?type=totp`);
    await press(proxied, "Continue");
    t.equal(await proxied.getByRole("link", { name: "Get the app" }).getAttribute("href"), `${url}/app`);
  },
);
