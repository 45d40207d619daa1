import t from "tap";
import { mergeRadiusSessionQueries } from "#engine/accounting/store.js";
import { saveRealm } from "#engine/users/operations/realms.js";
import { saveResolver } from "#engine/users/operations/resolvers.js";
import { addUser } from "#engine/users/operations/users.js";
import { connect } from "../../engine/db/support.js";
import { startChromium } from "../../support/chromium.js";
import { FIREWALL } from "../../support/engine.js";
import { needs } from "../../support/peers.js";
import { follow, HOSTILE, PHONE, press, review, sees } from "../support.js";
import { answer, choose, command, downloaded, lists, openDesk, region, staysText, visit } from "./support.js";

t.test("the dashboard, the audit log, clients, and a limited admin", needs("chromium"), async (t) => {
  const desk = await openDesk(t, await startChromium(t));
  const { perform, enroll, tries, policy, environment } = desk;
  const page = await desk.as("root");
  const figures = async (scope) => (await scope.locator(".figure strong").allInnerTexts()).join(" ");

  await t.test("before anything has happened", async (t) => {
    await sees(page, "There were no logins in this period");
    await review(t, page, "dashboard-empty");
  });

  await perform(saveResolver, { name: "visitors", type: "local" });
  await perform(saveRealm, { name: "guests", resolvers: "visitors" });
  await perform(addUser, { user: "gina@guests" });
  const [alices, ginas] = [
    await enroll("alice", { serial: "STAFF1" }),
    await enroll("gina@guests", { serial: "GUEST1" }),
  ];
  await tries("alice", alices.pass(0));
  await tries("gina@guests", ginas.pass(0));
  await tries("gina@guests", ginas.pass(0));
  environment.advance(10 * 60_000);
  for (const name of [HOSTILE, "nobody"])
    await tries(name, "x", { origin: { ...FIREWALL, clientName: HOSTILE } });

  await t.test("from a figure to its rows", async (t) => {
    await press(page, "7 days");
    await sees(page, "Unknown user");
    t.equal(await figures(page), "2 3 2 0");
    await page.getByText("Show as a table").click();
    t.match(await page.getByRole("row", { name: "7 Jan" }).innerText(), /7 Jan\s+2\s+3\s+0/);
    await review(t, page, "dashboard");
    await follow(page, "Unknown user");
    await sees(page, "Reason: Unknown user");
    await lists(t, page, Array(2).fill("7 Jan 2030, 12:10:00"));
    await page.locator("tbody button").last().click();
    await sees(page.getByRole("dialog"), "Intact");
    await staysText(t, page);
    await review(t, page, "audit-row");
    await page.keyboard.press("Escape");
    await press(page, "Reason: Unknown user");
    await page.getByRole("link", { name: "STAFF1" }).waitFor();
    await review(t, page, "audit");

    await choose(page, "Show", "Refused logins");
    await press(page, "More filters");
    await answer(page, { Until: "2030-01-07T12:05" });
    await lists(t, page, ["7 Jan 2030, 12:00:00"]);
    const lines = String(await downloaded(page, "Download CSV"))
      .trim()
      .split("\n");
    t.match(lines, { length: 2, 1: /code_reused.*gina/ });

    await (
      await connect(t, desk.storage)
    ).sql("update audit set login = 'mallory' where reason = 'code_reused'");
    await page.keyboard.press("r");
    await sees(page, "Invalid signature");
  });

  await t.test("clients, and who is online", async (t) => {
    const now = environment.now();
    const session = {
      ...{ client: "firewall", address: "192.0.2.1", nas: "", session_id: "1", handle: "" },
      ...{ user_name: "alice", login: "alice", realm: "staff", framed_address: "10.8.0.5", station: HOSTILE },
      ...{ started: now, updated: now, ended: null, end_cause: "", bytes_in: 0, bytes_out: 0 },
    };
    const { database } = await connect(t, desk.storage);
    await database.transaction((transaction) => transaction.run(mergeRadiusSessionQueries(session)));
    await page.keyboard.type("go");
    await lists(t, region(page, "Clients that asked for logins"), [HOSTILE, "firewall"]);
    await sees(region(page, "Online now"), "10.8.0.5");
    await staysText(t, page);
    await review(t, page, "clients");

    await page.keyboard.press("?");
    const keys = await page.locator(".shortcuts dd").allInnerTexts();
    t.equal(new Set(keys).size, keys.length, "no shortcut has two meanings");
    await page.keyboard.press("Escape");
  });

  await t.test("in German, in the dark, on a phone", async (t) => {
    await page.evaluate("localStorage.setItem('watchword / language', '\"de\"')");
    await page.emulateMedia({ colorScheme: "dark" });
    await page.setViewportSize(PHONE);
    await page.reload();
    for (const [place, text] of [
      ["dashboard", "Unbekannter Benutzer"],
      ["tokens/STAFF1", "Angenommen"],
      ["tokens", "GUEST1"],
    ]) {
      await visit(page, `/${place}`);
      await sees(page, text);
      await review(t, page, `german-${place.replace("/", "-")}`);
    }
    await press(page, "Menü");
    await review(t, page, "german-menu");
    const { y, height } = await page.getByRole("button", { name: "Abmelden" }).boundingBox();
    t.ok(y + height <= PHONE.height, "the whole menu is in sight");
  });

  await t.test("an admin of one realm sees that realm, and what they may do there", async (t) => {
    await policy("root", "admin", "*", { adminuser: "root" });
    const rights = "tokenlist, userlist, auditlog, disable, setpin, enrollTOTP, totp_otplen=8";
    await policy("guests", "admin", rights, { adminuser: "helen", realm: "guests" });
    const page = await desk.as("helen");
    const refused = [];
    page.on("response", (response) => response.status() === 403 && refused.push(response.url()));
    const buttons = () => page.locator("main :is(.heading, .commands) :is(button, .button)").allInnerTexts();
    await sees(page, "Tokens by type");
    t.same(await page.locator("nav a").allInnerTexts(), [
      "Dashboard",
      "Users",
      "Tokens",
      "Enroll a token",
      "Lockouts",
      "Audit log",
      "Second factor",
    ]);
    t.equal(await figures(page), "1 1 1 0");
    await review(t, page, "limited-dashboard");
    await visit(page, "/tokens");
    await lists(t, page, ["GUEST1"]);
    t.same(await buttons(), ["Download CSV", "Enroll a token"]);
    await visit(page, "/tokens?user=gina");
    await sees(page, "Owner: gina");
    await follow(page, "GUEST1");
    await sees(page, "Overview");
    t.same(await buttons(), ["Test a login", "Set the PIN", "Disable"]);
    await command(page, "Disable");
    await sees(page, "This token is disabled");
    t.equal((await ginas.state()).active, false);
    await visit(page, "/users");
    await lists(t, page, ["gina"]);
    t.same(await buttons(), []);
    await visit(page, "/audit");
    await sees(page, "GUEST1");
    t.notMatch(await page.locator("main").innerText(), /alice|STAFF1|Download/);
    await visit(page, "/new-token");
    await sees(page, "More settings");
    t.same(
      await page
        .locator("form select")
        .evaluateAll((all) => all.map(({ name, length }) => `${name} ${length}`)),
      ["type 1", "realm 1", "hashlib 4", "timeStep 3"],
    );
    await visit(page, "/tokens/STAFF1");
    await sees(page, "There is no such token");
    await visit(page, "/import");
    await sees(page, "This page is not available");
    t.same(refused, [], "no page asks for what it may not have");
    await visit(page, "/users/staff/alice");
    await sees(page.getByRole("alert"), "An admin can allow it with the right userlist");

    await policy("staff", "admin", "tokenlist", { adminuser: "helen", realm: "staff" });
    await page.reload();
    await visit(page, "/tokens/STAFF1");
    await sees(page, "Overview");
    t.same(await buttons(), ["Test a login"], "a right in one realm shows no button in another");

    await policy("guests", "admin", rights, { adminuser: "helen", realm: "guests", user: "gina" });
    await visit(page, "/dashboard");
    await sees(page, "Tokens by type");
    t.equal(await figures(page), "1 0", "a right over one user gives no count of logins, and no error");
  });
});
