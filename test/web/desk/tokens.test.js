import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { saveMachineResolver } from "#engine/machines/operations/resolvers.js";
import { saveRealm } from "#engine/users/operations/realms.js";
import { startChromium } from "../../support/chromium.js";
import { needs } from "../../support/peers.js";
import { scratch } from "../../support/scratch.js";
import { fill, follow, HOSTILE, press, review, sees } from "../support.js";
import { answer, choose, command, downloaded, lists, openDesk, region, staysText, visit } from "./support.js";

t.test("an admin's token pages", needs("chromium"), async (t) => {
  const desk = await openDesk(t, await startChromium(t));
  const { enroll, tries, perform } = desk;
  await perform(saveRealm, { name: "guests", resolvers: "people" });
  await desk.policy("pages", "webui", "token_page_size=3, user_details");
  await desk.policy("codes", "gettoken", "max_count_hotp=5", { user: "helen" });
  await desk.policy("prompt", "authentication", "challenge_response=hotp");
  const key = await enroll("alice", { serial: "KEY1", description: HOSTILE });
  const bobs = await enroll("bob", { serial: "KEY2", pin: "bob-", description: "Blue key fob" });
  const spare = await enroll(undefined, { serial: "SPARE1", realm: "staff" });
  await enroll(undefined, { serial: "SPARE2", realm: "guests", type: "totp" });
  const page = await desk.as("helen", "/tokens", { timezoneId: "Europe/Berlin" });
  const dialog = page.getByRole("dialog");
  const state = () => desk.token("KEY1");

  await t.test("searching, sorting, paging and the download", async (t) => {
    await lists(t, page, ["KEY1", "KEY2", "SPARE1"], "token_page_size holds");
    await sees(page, `people · ${(await state()).owner.id}`);
    await sees(page, HOSTILE);
    await staysText(t, page);
    await review(t, page, "tokens");
    await page.keyboard.press(".");
    await lists(t, page, ["SPARE2"]);
    await press(page, "Serial");
    await lists(t, page, ["SPARE2", "SPARE1", "KEY2"]);
    await choose(page, "State", "Spare");
    await choose(page, "Realm", "staff");
    await lists(t, page, ["SPARE1"]);
    t.same(String(await downloaded(page, "Download CSV")).match(/KEY\d|SPARE\d/g), ["SPARE1"]);
    await fill(page.getByRole("search"), { "Serial, owner or description": "blue" });
    await sees(page, "Nothing matches");
    await review(t, page, "tokens-none");
    await choose(page, "State", "Any state");
    await lists(t, page, ["KEY2"]);
    await visit(page, "/tokens");
    await press(page, "More filters");
    await answer(page, { Owner: "alice" });
    await lists(t, page, ["KEY1"]);

    await press(page, "Find by code");
    await answer(page, { Code: bobs.code(2) });
    await page.getByRole("heading", { name: "KEY2" }).waitFor();
    t.equal((await bobs.state()).counter, 3);
  });

  await t.test("a locked token, its PIN and its codes", async (t) => {
    for (let attempt = 0; attempt < 10; attempt++) await tries("alice", "pin-000000");
    await visit(page, "/tokens?state=locked");
    await lists(t, page, ["KEY1"]);
    await follow(page, "KEY1");
    await sees(region(page, "Recent logins"), "Wrong code");
    await staysText(t, page);
    await review(t, page, "token");
    await press(page.locator(".remedy"), "Clear the failures");
    await sees(page, "0 of 10");
    await command(page, "Set the PIN", { PIN: "new-", "The PIN again": "new-" });
    t.equal(await tries("alice", `new-${key.code(0)}`), "accept");
    await command(page, "Resynchronise", { "A code": key.code(50), "The next code": key.code(51) });
    await command(page, "Show the next codes", { "How many": "2" });
    t.same(await dialog.locator("code").allInnerTexts(), [key.code(52), key.code(53)]);
    await page.keyboard.press("Escape");

    await command(page, "Test a login");
    await fill(dialog, { "PIN and code": "new-000000" });
    await press(dialog, "Test a login");
    await sees(dialog, "The login is refused");
    await fill(dialog, { "PIN and code": "new-" });
    await press(dialog, "Test a login");
    await region(page, "Open challenges").waitFor();
    await review(t, page, "token-challenge");
    await dialog.getByRole("textbox").fill(key.code(52));
    await press(dialog, "Continue");
    await sees(dialog, "The login is accepted");
    await dialog.getByLabel("Test the code alone").check();
    await fill(dialog, { Code: key.code(53) });
    await press(dialog, "Test a login");
    await sees(region(page, "Overview"), /^54$/);
    await review(t, page, "token-test");
    await page.keyboard.press("Escape");

    await command(page, "Copy a PIN", { "From the token": "KEY2" });
    t.equal(await tries("alice", `bob-${key.code(54)}`), "accept");
  });

  await t.test("its settings, info and machines", async (t) => {
    await command(page, "Limits and validity");
    await review(t, page, "token-limits");
    await answer(page, {
      "Valid until": "2031-07-01T14:00",
      "Maximum logins": "99",
      "Failures until it locks": "4",
    });
    t.has(await state(), {
      validUntil: Date.UTC(2031, 6, 1, 12),
      maxFailures: 4,
      info: { count_auth_success_max: "99" },
    });
    await sees(page, "1 Jul 2031, 14:00");
    await command(page, "Limits and validity", { "Valid until": "", "Maximum logins": "" });
    t.has(await state(), { validUntil: null, maxFailures: 4, info: { count_auth_success_max: undefined } });
    await command(page, "Change the description", { Description: "Red" });
    await command(page, "Change the realms");
    await dialog.getByLabel("guests").check();
    await answer(page);
    await press(page, "Add info");
    await answer(page, { "Info key": "room", "Info value": HOSTILE });
    t.has(await state(), { description: "Red", realms: ["guests", "staff"], info: { room: HOSTILE } });

    const filename = join(scratch(), "hosts");
    writeFileSync(filename, "192.0.2.9 laptop\n");
    await perform(saveMachineResolver, { name: "lan", type: "hosts", settings: { filename } });
    const attached = async () => (await desk.admin("GET /machine/token", { serial: "KEY1" })).value;
    await press(page, "Attach (offline)");
    await answer(page, { "Host name": "laptop" });
    await press(region(page, "Machines"), "Options");
    await answer(page, { Count: "7" });
    t.has(await attached(), [{ hostname: "laptop", options: { count: "7" } }]);
    await sees(page, "count=7");
    await staysText(t, page);
    await review(t, page, "token-machines");
    await press(page, "Detach");
    await answer(page);
    t.same(await attached(), []);
    await press(page.getByRole("row", { name: "room" }), "Delete");
    await answer(page);
    t.notOk("room" in (await state()).info);
  });

  await t.test("from one owner to the next, and to its end", async (t) => {
    await command(page, "Replace as lost", {});
    const password = await dialog.locator(".copyable code").innerText();
    t.equal(await tries("alice", `bob-${password}`), "accept");
    await page.keyboard.press("Escape");
    await sees(page, "This token was reported lost");
    await command(page, "Enable", {});
    await sees(page, "The token is enabled");
    t.equal((await state()).active, true);
    await command(page, "Disable");
    await sees(page, "This token is disabled");
    await command(page, "Unassign", {});
    t.has(await state(), { active: false, owner: null });
    await command(page, "Copy an owner", { "From the token": "KEY2" });
    t.equal((await state()).ownerLogin, "bob");
    await command(page, "Revoke", {});
    await sees(page, "revoked permanently");
    t.same(await region(page, "Actions").getByRole("button").allInnerTexts(), [
      "Move to a new phone",
      "Issue a link for a new phone",
      "Delete",
    ]);
    await command(page, "Delete", {});
    t.equal(await state(), undefined);
    await page.getByRole("heading", { name: "Tokens" }).waitFor();

    await visit(page, "/tokens/SPARE*");
    await sees(page, "There is no such token");
    await visit(page, "/tokens/SPARE1");
    await command(page, "Assign to a user");
    await fill(dialog, { User: "ali" });
    await dialog.locator("datalist [value=alice]").waitFor({ state: "attached" });
    await answer(page, { User: "alice", PIN: "two-", "The PIN again": "two-" });
    t.equal(await tries("alice", `two-${spare.code(0)}`), "accept");
  });
});
