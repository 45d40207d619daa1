// The real daemon, a real browser and a real RADIUS client.
import t from "tap";
import { lastLogin, logIn, totp } from "../e2e/support.js";
import { startChromium } from "../support/chromium.js";
import { needs } from "../support/peers.js";
import { install } from "../support/product.js";
import { fill, follow, openPage, press, review, scan, sees, signIn } from "./support.js";

async function choosePinAndScan(page, pin) {
  await fill(page, { "Choose a PIN": pin, "The PIN again": pin });
  await press(page, "Continue");
  const uri = await scan(page.getByAltText("QR code"));
  return { uri, key: new URL(uri).searchParams.get("secret") };
}

async function activate(page, code) {
  await fill(page, { "The code that your app shows": code });
  await press(page, "Activate");
}

t.test("a first token", needs("chromium", "radclient", "oathtool"), async (t) => {
  const product = await install(t);
  await product.succeed("user add alice --no-token --password-stdin", "alice-password");
  await product.succeed("user add bob --no-token");
  await product.succeed("policy set wizard --scope webui --action tokenwizard");
  await product.start();
  const browser = await startChromium(t);

  await t.test("from sign-in, through the QR code, to an Access-Accept", async (t) => {
    const page = await openPage(t, browser, product.url);
    await sees(page, "User name");
    await review(t, page, "sign-in");
    await signIn(page, "alice", "alice-password");
    await sees(page, "Welcome, alice");
    await review(t, page, "wizard-pin");
    const { uri, key } = await choosePinAndScan(page, "4711");
    t.equal(await page.getByRole("link", { name: "Open in an app" }).getAttribute("href"), uri);
    await page.getByText("Type the key by hand").click();
    t.equal((await page.locator("code").innerText()).replaceAll(" ", ""), key);
    await review(t, page, "wizard-scan");

    t.equal(
      (await logIn(product, "alice", `4711${totp(key)}`)).code,
      "Access-Reject",
      "not before a first code",
    );
    t.equal((await lastLogin(product)).reason, "token_half_enrolled");
    await activate(page, totp(key, { stepsAhead: 1000 }));
    await sees(page, "That code is not right");
    const first = totp(key);
    await activate(page, first.replace(/.../, "$& "));
    await sees(page, "Your token is ready");
    await review(t, page, "wizard-ready");

    t.equal((await logIn(product, "alice", `4711${first}`)).code, "Access-Reject", "the first code is spent");
    t.equal((await logIn(product, "alice", `4711${totp(key, { stepsAhead: 1 })}`)).code, "Access-Accept");

    await follow(page, "Done");
    await sees(page, "Last used");
    await press(page, "Menu");
    await review(t, page, "menu");
    await follow(page, "Recent logins");
    await sees(page, "The code was used before");
    t.same(await page.locator("tbody .badge").allInnerTexts(), [
      "Accepted",
      "Refused",
      "Refused",
      "Accepted",
    ]);
    await review(t, page, "logins");
  });

  await t.test("by a link from the command, for someone without a password", async (t) => {
    const { url } = await product.json("link add bob --valid 1h");
    const page = await openPage(t, browser, url);
    const asked = [];
    page.on("request", (request) => asked.push(request.url(), request.headers().referer));
    await sees(page, "For bob");
    await review(t, page, "link");
    const { key } = await choosePinAndScan(page, "0815");
    await review(t, page, "link-scan");
    await activate(page, totp(key));
    await sees(page, "Your token is ready");
    t.equal((await logIn(product, "bob", `0815${totp(key, { stepsAhead: 1 })}`)).code, "Access-Accept");

    await page.reload();
    await sees(page, "This link no longer works");
    await review(t, page, "link-spent");
    t.notMatch(asked.join(), url.split("/").at(-1), "the secret is in no URL that a server sees");
  });
});
