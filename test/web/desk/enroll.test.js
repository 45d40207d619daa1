import { execFileSync } from "node:child_process";
import { hash, pbkdf2Sync, X509Certificate } from "node:crypto";
import t from "tap";
import { Secret } from "#engine/base/secret.js";
import { createCa } from "#engine/ca/operations/authorities.js";
import { saveSmtpServer } from "#engine/delivery/operations/smtp-servers.js";
import { savePrivacyideaServer } from "#engine/remote/operations/privacyidea-servers.js";
import { saveRadiusServer } from "#engine/remote/operations/radius-servers.js";
import { decodeKey, encodeBase32Key } from "#engine/tokens/key-text.js";
import { TOKEN_TYPES } from "#engine/tokens/types.js";
import { startChromium } from "../../support/chromium.js";
import { oathCode } from "../../support/engine.js";
import { enrollPhone, inProcess } from "../../support/phone.js";
import { needs } from "../../support/peers.js";
import { startSmtp } from "../../support/senders.js";
import { fill, follow, press, review, scan, sees } from "../support.js";
import { choose, command, downloaded, openDesk, visit } from "./support.js";

const KEY = Buffer.from("12345678901234567890");
const PIN = { PIN: "pin-", "The PIN again": "pin-" };
const SSH_KEY = Buffer.concat([Buffer.from("\0\0\0\x0bssh-ed25519\0\0\0\x20"), Buffer.alloc(32, 7)]);

/** What a type cannot do without. */
const NEEDED = {
  spass: PIN,
  email: { "Email address": "bob@example.com" },
  sms: { "Mobile number": "+447700900123" },
  motp: { "The app's PIN": "1234" },
  yubico: { "The key's ID": "cccccccccccb" },
  question: { "Questions and answers": "Pet? = a = b\n\nTown? = Ulm" },
  applspec: { Service: "mail" },
  remote: { "User there": "robert" },
  "4eyes": { "People by realm": "staff:2" },
  sshkey: { "Public key": `ssh-ed25519 ${SSH_KEY.toString("base64")} bob` },
};
const SERVERS = { radius: "RADIUS server", remote: "Remote server" };

t.test("an admin enrolls and imports tokens", needs("chromium"), async (t) => {
  const desk = await openDesk(t, await startChromium(t));
  const { perform, tries, set } = desk;
  const smtp = await startSmtp(t);
  await perform(saveSmtpServer, smtp.definition);
  await perform(saveRadiusServer, { name: "other", server: "127.0.0.1", secret: "a-shared-secret" });
  await perform(savePrivacyideaServer, { name: "other", identifier: "other", url: desk.url });
  await perform(createCa, { name: "other", key_type: "p256" });
  await set("email.identifier", "mail");
  await set("question.num_answers", 2);
  await set("u2f.appId", "https://localhost");
  await set("tiqr.regServer", "https://localhost/ttype/tiqr");
  await set("recovery.url", "https://2fa.example.com");
  await desk.policy("keys", "enrollment", "webauthn_relying_party_id=localhost");
  await desk.policy("first", "webui", "default_tokentype=totp");
  const page = await desk.as("helen", "/new-token");
  const shown = (label) => page.getByRole("group", { name: label, exact: true }).locator("code").innerText();
  async function enrolled() {
    await press(page, "Enroll");
    await page.locator(".wizard, [role=alert]").waitFor();
    t.same(await page.getByRole("alert").allInnerTexts(), []);
    return page.locator(".wizard code").first().innerText();
  }

  await t.test("an app, from the QR code to a login", async (t) => {
    t.equal(await page.getByLabel("Type").inputValue(), "totp", "default_tokentype holds");
    await choose(page, "Type", "hotp");
    await fill(page, { User: "alice", ...PIN });
    await page.getByLabel("only after a first right code").check();
    await page.getByText("More settings").click();
    await choose(page, "Digits", "8");
    await review(t, page, "enroll");
    const serial = await enrolled();
    await review(t, page, "enroll-qr");
    const key = decodeKey(
      new URL(await scan(page.getByAltText("QR code"))).searchParams.get("secret"),
      "base32",
    );
    const code = (counter) => oathCode(key, counter, { digits: 8 });
    t.equal(await tries("alice", `pin-${code(0)}`), "token_half_enrolled");
    await follow(page, "Show the token");
    await command(page, "Activate", { Code: code(0) });
    t.equal(await tries("alice", `pin-${code(1)}`), "accept");

    await visit(page, "/new-token");
    await page.getByText("More settings").click();
    await fill(page, { Serial: serial });
    await choose(page, "Type", "hotp");
    await press(page, "Enroll");
    await sees(page, "exists already");

    await visit(page, `/tokens/${serial}`);
    await press(page.getByRole("dialog"), "Leave");
    await command(page, "Enroll again");
    await sees(page, "Its current key will be lost");
    await page.getByText("More settings").click();
    await fill(page, { "The device's own key": KEY.toString("hex") });
    await enrolled();
    t.equal(await page.getByAltText("QR code").count(), 0);
    t.equal(await tries("alice", `pin-${oathCode(KEY, 0)}`), "accept", "with the PIN that it had");
  });

  await t.test("every type", async (t) => {
    const devTools = await page.context().newCDPSession(page);
    await devTools.send("WebAuthn.enable");
    await devTools.send("WebAuthn.addVirtualAuthenticator", {
      options: {
        protocol: "ctap2",
        transport: "usb",
        hasResidentKey: true,
        hasUserVerification: true,
        isUserVerified: true,
      },
    });
    const only = (serial, password) => tries("bob", password, { serial });
    const afterwards = {
      pw: async (serial) => t.equal(await only(serial, await shown("Password")), "accept"),
      spass: async (serial) => t.equal(await only(serial, "pin-"), "accept"),
      registration: async (serial) => t.equal(await only(serial, await shown("Registration code")), "accept"),
      async paper(serial) {
        await sees(page, "Use the codes in order");
        t.equal(await only(serial, await page.locator("li code").first().innerText()), "accept");
      },
      async tan(serial) {
        await sees(page, "Use the codes in any order");
        t.equal(await only(serial, await page.locator("li code").last().innerText()), "accept");
      },
      applspec: async (serial) =>
        t.equal(await tries("bob", await shown("Password"), { serial, serviceId: "mail" }), "accept"),
      daypassword: async () => t.match(await scan(page.getByAltText("QR code")), /^otpauth:\/\/daypassword/),
      indexedsecret: async () => t.equal((await shown("Password")).length, 20),
      motp: async () => t.match(await scan(page.getByAltText("QR code")), /^motp:/),
      tiqr: async () => t.match(await shown("Key"), /^tiqrenroll:/),
      approver: async () =>
        t.match(await scan(page.getByAltText("QR code")), "https://2fa.example.com/approver/#serial=APPR"),
      async push(serial) {
        await enrollPhone(inProcess(desk.engine), await scan(page.getByAltText("QR code")), desk.environment);
        await sees(page, "The token is enrolled");
        for (let count = 0; count < 10; count++)
          await desk.admin("POST /validate/triggerchallenge", { serial });
        await follow(page, "Show the token");
        await sees(page, "this phone gets none until");
        await review(t, page, "token-paused");
        await command(page, "End the pause");
        await page.getByText("this phone gets none until").waitFor({ state: "hidden" });
      },
      yubikey: async () => t.match(await shown("Key"), /^[\da-f]{32}$/),
      u2f: async () => t.match(await shown("Request"), "U2F_V2"),
      async webauthn(serial) {
        await press(page, "Register the key");
        await sees(page, "The token is enrolled");
        t.equal((await desk.token(serial)).obstacle, null);
      },
      async passkey(serial) {
        await press(page, "Create the passkey");
        await sees(page, "The token is enrolled");
        t.equal((await desk.token(serial)).obstacle, null);
      },
      async certificate() {
        const input = await downloaded(page, "Download the key (PKCS #12)");
        const password = `pass:${await shown("The file's password")}`;
        t.match(
          String(execFileSync("openssl", ["pkcs12", "-nodes", "-passin", password], { input })),
          "PRIVATE KEY",
        );
        await review(t, page, "enroll-certificate");
        await follow(page, "Show the token");
        await sees(page, "Overview");
        t.match(new X509Certificate(await downloaded(page, "Download the certificate")).subject, "bob");
      },
    };
    const serials = {};
    for (const { name } of TOKEN_TYPES) {
      await visit(page, `/new-token?type=${name}&user=bob`);
      await page.locator(`select[name=type]:has([value="${name}"]:checked)`).waitFor();
      await fill(page, NEEDED[name] ?? {});
      if (SERVERS[name]) await choose(page, SERVERS[name], "other");
      const serial = (serials[name] = await enrolled());
      t.has(await desk.token(serial), { type: name, ownerLogin: "bob" }, name);
      await afterwards[name]?.(serial);
    }

    const dialog = page.getByRole("dialog");
    for (const [type, answer] of Object.entries({
      email: () => /\d{6}/.exec(smtp.mails[0].body)[0],
      question: async () => ((await dialog.innerText()).includes("Pet?") ? "a = b" : "Ulm"),
    })) {
      await visit(page, `/tokens/${serials[type]}`);
      await page.getByRole("heading", { name: serials[type] }).waitFor();
      await command(page, "Send a challenge");
      await dialog.waitFor();
      await dialog.getByRole("textbox").fill(await answer());
      await press(dialog, "Continue");
      await sees(dialog, "The login is accepted");
      t.equal((await desk.token(serials[type])).successes, 1, `a challenge of ${type} is answered`);
    }
  });

  await t.test("in two steps, where a policy demands it", async (t) => {
    await desk.policy("steps", "admin", "*, hotp_2step=force");
    const page = await desk.as("helen", "/new-token?type=hotp&user=alice");
    await press(page, "Enroll");
    const uri = new URL(await scan(page.getByAltText("QR code"))).searchParams;
    const part = Buffer.alloc(Number(uri.get("2step_salt")), 1);
    const checked = Buffer.concat([hash("sha1", part, "buffer").subarray(0, 4), part]);
    await fill(page, { "The key that your app now shows": encodeBase32Key(new Secret(checked)).reveal() });
    await press(page, "Continue");
    await sees(page, "The token is enrolled");
    const serversPart = decodeKey(uri.get("secret"), "base32").toString("hex");
    const key = pbkdf2Sync(serversPart, part, Number(uri.get("2step_difficulty")), 20, "sha1");
    t.equal(await tries("alice", oathCode(key, 0)), "accept");
  });

  await t.test("a seed file is stored only after its preview", async (t) => {
    await desk.enroll("alice", { serial: "OLD1" });
    const upload = (text) =>
      page
        .getByLabel("Seed file")
        .setInputFiles({ name: "seeds.csv", mimeType: "text/csv", buffer: Buffer.from(text) });
    const line = (serial) => `${serial},${KEY.toString("hex")},hotp\n`;
    await visit(page, "/import");
    await upload(`${line("NEW1")}NEW2,no key,hotp\n`);
    await press(page, "Preview");
    await sees(page.getByRole("alert"), "line 2");
    await upload(
      `<Tokens><Token serial="S"><Application><Seed>${KEY.toString("hex")}</Seed></Application></Token>`,
    );
    await press(page, "Preview");
    await sees(page, "check that no token is missing");
    await upload(["NEW1", "NEW1", "OLD1"].map(line).join(""));
    await press(page, "Preview");
    await sees(page, "which will be lost: OLD1");
    await review(t, page, "import");
    t.equal(await desk.token("NEW1"), undefined);

    await upload(["NEW1", "NEW2"].map(line).join(""));
    await page.getByRole("region", { name: "Preview" }).waitFor({ state: "hidden" });
    await press(page, "Preview");
    await sees(page, "Serials of the new tokens");
    t.same(await page.locator(".codes li").allInnerTexts(), ["NEW1", "NEW2"]);
    await press(page, "Import 2 tokens");
    await page.getByRole("region", { name: "Imported" }).waitFor();
    await press(page, "Preview");
    await sees(page, "This file would change nothing");
    t.equal(await page.getByRole("button", { name: /^Import \d/ }).count(), 0);
    await upload(line("NEW3"));
    await press(page, "Preview");
    await press(page, "Import 1 token");
    await follow(page, "Show the spare tokens");
    await sees(page, "NEW2");
    t.has(await desk.token("NEW1"), { realms: ["staff"], owner: null });
  });
});
