import t from "tap";
import { listBypassCodes } from "#engine/login/operations/bypass-codes.js";
import { LDAP_PRESETS } from "#engine/users/ldap/presets.js";
import { saveRealm } from "#engine/users/operations/realms.js";
import { saveResolver } from "#engine/users/operations/resolvers.js";
import { addUser } from "#engine/users/operations/users.js";
import { change } from "../../engine/users/ldap/support.js";
import { startChromium } from "../../support/chromium.js";
import { testStorage } from "../../support/engine.js";
import { needs } from "../../support/peers.js";
import { createSharedDatabase } from "../../support/postgres.js";
import { person, startSlapd } from "../../support/slapd.js";
import { DESKTOP, fill, follow, openPage, press, review, sees, signIn } from "../support.js";
import { answer, choose, command, lists, openDesk, region, visit } from "./support.js";

const HOUR = 3_600_000;
const LONG_NAME = "x".repeat(200);

t.test(
  "the help desk on PostgreSQL, with users in LDAP",
  needs("chromium", "slapd", "postgres"),
  async (t) => {
    const [ann, lars, dora] = [
      person("ann", { givenName: "Ann", sn: "Smith" }),
      person("lars"),
      person("dora", { objectClass: ["inetOrgPerson", "extensibleObject"], nsAccountLock: "TRUE" }),
    ];
    const slapd = await startSlapd({ entries: [ann, lars, dora], config: "overlay ppolicy" });
    t.teardown(() => slapd.stop());
    await change(slapd, lars.dn, "pwdAccountLockedTime", "000001010000Z");
    const browser = await startChromium(t);
    const desk = await openDesk(t, browser, {
      storage: testStorage(await createSharedDatabase()),
    });
    const { perform, enroll, tries, policy, environment } = desk;
    const settings = { ...LDAP_PRESETS.openldap, ...slapd.settings };
    await perform(saveResolver, { name: "directory", type: "ldapresolver", settings });
    await perform(saveRealm, { name: "corp", resolvers: "directory" });
    await perform(addUser, { user: "a*" });
    await policy("patient", "webui", "logout_time=3600");
    const anns = await enroll("ann@corp", { serial: "OATH0001", description: "Werkstattschlüssel" });
    await enroll(undefined, { serial: "BARE1", realm: "corp", pin: "" });

    // Hours before now, which is 17:30 in Kolkata: outside each period, and on both sides of each one's start.
    let counter = 0;
    const now = environment.now() + 40 * 24 * HOUR;
    for (const ago of [900, 714, 713, 162, 161, 23.75, 23.25, 18, 17]) {
      environment.advance(now - ago * HOUR - environment.now());
      await tries("ann@corp", anns.pass(counter++));
      await tries("ann@corp", "pin-000000");
    }
    environment.advance(now - environment.now());
    for (const name of ["alice", LONG_NAME]) await tries(name, "x");
    const page = await openPage(t, browser, desk.url, { viewport: DESKTOP, timezoneId: "Asia/Kolkata" });
    // Before the sign-in, or the page would take the jump for idle time and lock.
    await page.clock.setFixedTime(now);
    await signIn(page, "helen", "helen-password");
    await page.locator(".shell h1").waitFor();
    page.setDefaultTimeout(20_000);
    const dialog = page.getByRole("dialog");
    const search = (text) => page.getByRole("searchbox").fill(text);
    const counts = (rows) => sees(page.locator(".row-count"), new RegExp(`^${rows} rows?$`));

    await t.test("a figure of the dashboard has as many rows", async (t) => {
      for (const [days, wrong] of Object.entries({ 1: 3, 7: 5, 30: 7 })) {
        for (const [label, figure] of Object.entries({ "Refused logins": wrong + 2, "Wrong code": wrong })) {
          await visit(page, `/dashboard?days=${days}`);
          await page.getByRole("link", { name: `${label} ${figure}`, exact: true }).click();
          await counts(figure);
        }
      }
      await press(page, "More filters");
      await choose(dialog, "Reason", { label: "No token" });
      t.equal(await dialog.getByLabel("From", { exact: true }).inputValue(), "2030-01-18T00:00");
      await answer(page);
      await counts(1);
    });

    await t.test("the audit log of one user, today", async (t) => {
      await visit(page, "/audit?view=refused");
      await sees(page, LONG_NAME);
      t.ok(
        await page.locator(".table").evaluate((it) => it.scrollWidth <= it.clientWidth),
        "a long name cuts nothing off",
      );
      await search("Ann@corp");
      await counts(9);
      await choose(page, "Period", "Today");
      await counts(1);
      await visit(page, "/users/staff/a*");
      await sees(region(page, "Recent logins"), "Nothing yet");
    });

    await t.test("finding a caller, and what the directory says of them", async (t) => {
      await visit(page, "/users");
      await lists(t, page, ["a*", "alice", "ann", "bob", "dora Disabled", "lars Locked"]);
      await review(t, page, "users-of-all-realms");
      await search("Ann Smith");
      await lists(t, page, ["ann"]);
      await visit(page, "/users/corp/lars");
      await sees(page, "The account is locked in the user store");
      await visit(page, "/users/corp/dora");
      await sees(page, "The account is disabled in the user store");
      await visit(page, "/tokens");
      await search("smith");
      await lists(t, page, ["OATH0001"]);
      const lines = await page.getByText("Werkstattschlüssel").evaluate((it) => {
        const range = it.ownerDocument.createRange();
        range.selectNodeContents(it);
        return range.getClientRects().length;
      });
      t.equal(lines, 1, "a word is not broken");

      await visit(page, "/bypass");
      await press(page, "Issue a bypass code");
      await answer(page, { User: "ann@corp" });
      t.has(await perform(listBypassCodes), [{ user: "ann", realm: "corp" }], "the typed realm counts");
    });

    await t.test("a new user's realm and address", async (t) => {
      await visit(page, "/users");
      await press(page, "Add a user");
      await fill(dialog, { "User name": "x@corp", Email: "not an email" });
      await press(dialog, "Save");
      await sees(dialog, "That is not an email address");
      await fill(dialog, { Email: "" });
      await press(dialog, "Save");
      await sees(dialog, "User name: names the realm corp");
      await answer(page, { "User name": "x@staff" });
      await sees(page, "This user has no token");
      t.match(page.url(), "/users/staff/x?");
    });

    await t.test("a token without a PIN, and a pasted serial", async (t) => {
      await visit(page, "/tokens/BARE1");
      await sees(region(page, "Overview"), "No PIN");
      await command(page, "Assign to a user");
      await sees(dialog, "This token has no PIN");
      await fill(dialog, { User: "nobody" });
      await press(dialog, "Save");
      await sees(dialog, "There is no user of this name");
      await visit(page, "/users/corp/lars");
      await command(page, "Assign a spare token", { Serial: " bare 1" });
      await sees(page, "assigned, but it has no PIN");
      t.equal((await desk.token("BARE1")).ownerLogin, "lars");
    });

    await t.test("a lost token and its temporary password", async (t) => {
      await visit(page, "/tokens/OATH0001");
      await command(page, "Replace as lost", {});
      const password = await dialog.locator(".copyable code").innerText();
      await page.keyboard.press("Escape");
      await sees(page, "Its owner has a temporary password until");
      await review(t, page, "token-lost");
      await command(page, "Replace as lost");
      await sees(dialog, "The one that they have now stops working");
      await page.keyboard.press("Escape");
      await press(page, "End the temporary password");
      await answer(page);
      t.not(await tries("ann@corp", `pin-${password}`), "accept");

      await command(page, "Enroll again");
      await press(page, "Enroll");
      await sees(page, "enrolled, but it cannot log in yet");
      await press(page, "Enable");
      await sees(page, /^The token is enrolled$/);
      t.equal((await anns.state()).obstacle, null);

      await visit(page, "/tokens/OATH0001");
      await command(page, "Replace as lost", {});
      await visit(page, "/new-token?serial=OATH0001&type=hotp");
      await press(page, "Enroll");
      await sees(page, /^The token is enrolled$/);
      t.equal((await anns.state()).obstacle, null, "a new key takes over from a password that still works");
    });

    await t.test("while the directory is down", async (t) => {
      await slapd.stop();
      await visit(page, "/users?search=b");
      await sees(page, "No answer from directory");
      await lists(t, page, ["bob"]);
      await visit(page, "/users/corp/ann");
      await sees(page.getByRole("alert"), "The user store or directory does not answer");
      await visit(page, "/tokens?search=ann@corp");
      await follow(page, "OATH0001");
      await command(page, "Disable");
      await sees(page, "This token is disabled");
      t.equal((await anns.state()).active, false);
    });

    await t.test("the help desk of one realm is offered only what works", async (t) => {
      await policy("desk", "admin", "tokenlist, clienttype, blocked_sources", {
        adminuser: "helen",
        realm: "staff",
      });
      const page = await desk.as("helen", "/lockouts");
      await region(page, "Locked users").waitFor();
      t.equal(await page.getByRole("region").count(), 1);
      t.notMatch(await page.locator("nav").innerText(), "Clients");
    });
  },
);
