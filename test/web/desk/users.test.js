import t from "tap";
import { saveSmtpServer } from "#engine/delivery/operations/smtp-servers.js";
import { getUser } from "#engine/users/operations/list-users.js";
import { addUser } from "#engine/users/operations/users.js";
import { startChromium } from "../../support/chromium.js";
import { needs } from "../../support/peers.js";
import { startSmtp } from "../../support/senders.js";
import { fill, follow, HOSTILE, press, review, sees } from "../support.js";
import { answer, command, lists, openDesk, region, staysText, visit } from "./support.js";

t.test("an admin's user pages", needs("chromium"), async (t) => {
  const desk = await openDesk(t, await startChromium(t));
  const { perform, tries } = desk;
  const eve = "<b>e/ve?#%<b>";
  await perform(addUser, { user: eve, attributes: { surname: HOSTILE } });
  await perform(addUser, {
    user: "carol",
    attributes: { givenname: "Carol", surname: "Example", email: "carol@example.com" },
  });
  await desk.policy("pages", "webui", "user_page_size=3, search_on_enter");
  const page = await desk.as("helen", "/users");
  const dialog = page.getByRole("dialog");

  await t.test("searching", async (t) => {
    await lists(t, page, [eve, "alice", "bob"], "user_page_size holds");
    await staysText(t, page);
    await review(t, page, "users");
    await page.keyboard.press("/");
    await page.keyboard.type("amp");
    await page.waitForTimeout(600);
    t.notMatch(page.url(), "search", "search_on_enter holds");
    await page.keyboard.press("Enter");

    await lists(t, page, [eve, "carol"]);
    await follow(page, eve);
    await sees(region(page, "Account"), HOSTILE);
    await staysText(t, page);
  });

  await t.test("from a new account to its deletion", async (t) => {
    await visit(page, "/users");
    await press(page, "Add a user");
    await fill(dialog, {
      "User name": "dave",
      "Given name": "Dave",
      Email: "dave@example.com",
      Mobile: "+447700900123",
    });
    await review(t, page, "user-add");
    await answer(page, { Password: "dave-password", "The password again": "dave-password" });
    await sees(page, "This user has no token");
    await command(page, "Edit the user", { Surname: "Example", Mobile: "" });
    const { attributes } = await perform(getUser, { user: "dave" });
    t.same(attributes, { givenname: "Dave", surname: "Example", email: "dave@example.com" });
    t.equal((await desk.send("POST /auth", { username: "dave", password: "dave-password" })).status, 200);

    const spare = await desk.enroll(undefined, { serial: "SPARE1", realm: "staff" });
    await command(page, "Assign a spare token", { Serial: "SPARE1", PIN: "4711", "The PIN again": "4711" });
    t.equal(await tries("dave", `4711${spare.code(0)}`), "accept");
    await tries("dave", "4711000000");
    await command(page, "Enroll a token");
    await press(page, "Enroll");
    await follow(page, "Show the token");
    await follow(region(page, "Overview"), "dave");
    await sees(region(page, "Recent logins"), "Wrong code");
    t.equal(await region(page, "Tokens").locator("tbody tr").count(), 2);
    await review(t, page, "user");
    await command(page, "Clear all failures");
    await sees(page, "The failures are cleared");
    await command(page, "Disable all tokens", {});
    t.has(await spare.state(), { failures: 0, active: false });
    await command(page, "Delete the user", {});
    await t.rejects(perform(getUser, { user: "dave" }), { code: "user_not_found" });
    await visit(page, "/users/staff/dave");
    await sees(page, "There is no such user");
  });

  await t.test("a long form asks before the back button or a link throws it away", async (t) => {
    const question = page.getByRole("dialog", { name: "Leave without saving?" });
    await visit(page, "/users/staff/carol");
    await command(page, "Edit the user");
    await fill(dialog, { Surname: "Other" });
    await page.evaluate("history.back()");
    await press(question, "Cancel");
    t.equal(await dialog.getByLabel("Surname").inputValue(), "Other");
    await answer(page);

    await command(page, "Enroll a token");
    await fill(page, { PIN: "4711" });
    await follow(page.getByRole("navigation"), "Users");
    await press(question, "Cancel");
    t.match(page.url(), "#/new-token");
    await page.evaluate("history.back()");
    await press(question, "Leave");
    await sees(region(page, "Account"), "Other");
  });

  await t.test("enrollment links", async (t) => {
    await visit(page, "/users/staff/alice");
    await command(page, "Issue an enrollment link", {});
    const [base, code] = (await dialog.locator("code").innerText()).split("#/enroll/");
    t.equal(base, `${desk.url}/`);
    await review(t, page, "user-link");
    t.has((await desk.send("POST /enrollment/open", { code })).value, { username: "alice", type: "totp" });
    await page.keyboard.press("Escape");
    await command(page, "Revoke the link");
    await sees(page, "The link no longer works");
    t.ok((await desk.send("POST /enrollment/open", { code })).error);

    await follow(page.locator("main"), "Users");
    await follow(page, "Mail enrollment links");
    await press(page, "Preview");
    await sees(page.getByRole("alert"), "http.public_url");
    const smtp = await startSmtp(t);
    await perform(saveSmtpServer, smtp.definition);
    await desk.set("email.identifier", "mail");
    await desk.set("recovery.url", desk.url);
    await press(page, "Preview");
    await sees(page, "carol@example.com");
    await staysText(t, page);
    await review(t, page, "mail-links");
    t.same(smtp.mails, []);
    await press(page, "Send 1 mail");
    await region(page, "Result").waitFor();
    t.match(smtp.mails, [{ to: ["carol@example.com"], body: "#/enroll/" }]);
  });
});
