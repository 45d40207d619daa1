import t from "tap";
import { addAdmin } from "#engine/access/operations/admins.js";
import { startChromium } from "../../support/chromium.js";
import { outcome } from "../../support/engine.js";
import { eventually } from "../../support/environment.js";
import { needs } from "../../support/peers.js";
import { startWeb } from "../../support/senders.js";
import { fill, follow, HOSTILE, press, review, sees } from "../support.js";
import { choose, markupIn, openConsole, row, tick } from "./support.js";

t.test("the editors of policies and event handlers", needs("chromium"), async (t) => {
  const browser = await startChromium(t);

  await t.test("a policy is made, switched, exported, deleted and imported", async (t) => {
    const site = await openConsole(t, browser);
    const { page, main, dialog, stored } = site;
    const alice = () => outcome(site.login("alice", "alice-password"));
    await site.visit("Policies");
    await follow(main, "Add a policy");
    await sees(main, "Help desk");
    await review(t, page, "policy-choice");
    await site.add("Rollout");
    await fill(main, {
      Name: "patient",
      Description: HOSTILE,
      Users: "*, !bob",
      "Search: Actions": "otppin",
    });
    await tick(main, "otppin");
    await choose(main, "Value of otppin", "userstore");
    await press(main, "Add staff");
    await press(main, "Save");
    await sees(main, "The name patient is taken");
    await fill(main, { Name: "grace" });
    await site.save();
    t.has(stored()["policy grace"], { description: HOSTILE, realm: ["staff"], user: ["*", "!bob"] });
    t.same(
      stored()["policy grace"].action,
      { passthru: "userstore", otppin: "userstore" },
      "a search hides nothing from the save",
    );
    t.equal(await alice(), "accept");
    t.not(await outcome(site.login("bob", "bob-password")), "accept");
    await sees(main, HOSTILE);
    t.equal(await markupIn(page), 0);

    await main.getByRole("switch", { name: "grace is active" }).click();
    await press(dialog, "Turn off");
    await main.getByRole("switch", { name: "grace is active", checked: false }).waitFor();
    t.not(await alice(), "accept");

    const before = stored();
    const file = await site.downloaded("Export");
    await site.remove("grace");
    t.notOk(stored()["policy grace"]);
    await press(main, "Import");
    const upload = (text) =>
      dialog
        .getByLabel("File")
        .setInputFiles({ name: "all #1.cfg", mimeType: "text/plain", buffer: Buffer.from(text) });
    await upload("[broken]\nscope");
    await press(dialog, "Import");
    await sees(dialog, "all #1.cfg:2");
    await review(t, page, "policy-import");
    await upload(file);
    await press(dialog, "Import");
    await sees(page, "Policies imported: 2");
    t.strictSame(stored(), before);
  });

  await t.test("no condition of a policy is lost", async (t) => {
    const site = await openConsole(t, browser);
    const { page, main, stored } = site;
    const limits = {
      realm: ["staff", "gone"],
      resolver: ["*", "!other"],
      user: ["Doe, John", "adm.{1,3}", "-bob"],
      client: ["192.0.2.0/24", "!192.0.2.7", "edge@portal"],
      time: "Mon-Fri: 8-17:30, Sat: 22-6",
      user_agents: ["PAM"],
      conditions: [["HTTP Request header", "X-Site", "!in", 'a, "b, c"', false, "condition_is_true"]],
      priority: 7,
    };
    await site.define("/policy/odd", {
      ...limits,
      scope: "authentication",
      action: { passthru: true, otppin: "USERSTORE", smstext: " a, b=\n{otp} ", passOnNoUser: "1" },
      check_all_resolvers: true,
      active: false,
      description: "two\nlines",
    });
    await site.policy("root", "admin", "*", { adminuser: "root" });
    await site.policy("desk", "admin", "enroll.*, !enrollPW, init, auditlog_age=3d", {
      ...limits,
      adminuser: "eve",
      adminrealm: "staff",
    });
    await site.visit("Policies");
    for (const name of ["odd", "desk"]) await site.saveUnchanged(t, name);
    await review(t, page, "policies");

    const before = stored();
    await site.edit("odd");
    await review(t, page, "policy");
    await fill(main, { Users: `${limits.user.join("\n")}\ncarol, dave` });
    await tick(main, "smsautosend");
    await press(main, "Limit to a group");
    await fill(main.getByRole("group", { name: "Condition 2" }), { "Compared with": "pilot" });
    await review(t, page, "policy-conditions");
    await site.save();
    const odd = before["policy odd"];
    t.strictSame(stored()["policy odd"], {
      ...odd,
      user: [...odd.user, "carol", "dave"],
      conditions: [...limits.conditions, ["userinfo", "groups", "contains", "pilot", true, "raise_error"]],
      action: { ...odd.action, smsautosend: true },
    });

    await site.edit("desk");
    await site.add("Make a copy");
    await fill(main, { Name: "desk2", "Search: Actions": "!enrollSPASS" });
    await tick(main, "!enrollSPASS");
    await site.save();
    const desk = before["policy desk"];
    t.strictSame(stored()["policy desk2"], { ...desk, action: { ...desk.action, "!enrollSPASS": true } });

    await site.edit("odd");
    await site.define("/policy/odd", { client: "192.0.2.1" });
    await fill(main, { Priority: "2" });
    await press(main, "Save");
    await sees(main, "Someone has changed this");
    t.same(stored()["policy odd"].client, ["192.0.2.1"], "nor by a form that was open meanwhile");

    await follow(main, "Policies");
    await press(site.dialog, "Leave");
    await main.getByRole("switch", { name: "root is active" }).click();
    await press(site.dialog, "Turn off");
    await sees(site.dialog, "no admin could change policies");
    t.equal(stored()["policy root"].active, true);
  });

  await t.test("an event handler is made, runs, and keeps its secrets", async (t) => {
    const site = await openConsole(t, browser);
    const { page, main, stored } = site;
    const web = await startWeb(t);
    await site.visit("Event handlers");
    await sees(main, "There is no event handler yet");
    await review(t, page, "events-empty");
    await site.add("Add a handler", "WebHook");
    await fill(main, { Name: HOSTILE });
    for (const name of ["validate_check", "result_value", "realm", "staff"]) await tick(main, name);
    await choose(main, "Action", "post_webhook");
    await fill(main, { URL: `${web.url}/hush`, Authorization: "Bearer hush" });
    await press(main, "Save");
    await sees(main, "The condition result_value needs a value");
    await choose(main, "Value of result_value", "No");
    await site.save();
    t.same(stored()["event_handler 1"].conditions, { result_value: "False", realm: "staff" });

    await site.define("/event/", {
      ...{
        name: "count",
        event: "validate_check,auth",
        handlermodule: "Counter",
        action: "increase_counter",
        position: "pre",
        ordering: 3,
      },
      options: { counter_name: HOSTILE },
    });
    await site.define("/smtpserver/mail", { server: "127.0.0.1" });
    await site.define("/event/", {
      ...{
        name: "tell",
        event: "token_init",
        handlermodule: "UserNotification",
        action: "sendmail",
        active: false,
      },
      conditions: { token_locked: "False", tokentype: "hotp,totp", serial: "^A{1,3}" },
      options: {
        emailconfig: "mail",
        To: "email",
        "To email": "a@example.com,b@example.com",
        body: "a\r\nb",
      },
    });
    await page.reload();
    for (const name of [HOSTILE, "count", "tell"]) await site.saveUnchanged(t, name);
    await site.login("alice", "wrong");
    await eventually(() => web.requests.length > 0);
    t.has(web.requests[0], { url: "/hush", headers: { authorization: "Bearer hush" } });

    await site.edit(HOSTILE);
    t.notMatch(await page.content(), /hush|CENSORED/);
    await review(t, page, "event");
    await tick(main, "Remove the stored value of Authorization");
    await site.save();
    t.same(stored()["event_handler 1"].sealedOptions, ["URL"]);
    await sees(main, "Counters");
    t.equal(await markupIn(page), 0);
    await review(t, page, "events");
    await site.confirm(main, "Reset");
    t.same((await site.admin("GET /event/counters")).value, []);
    await row(main, "sendmail").getByRole("switch").click();
    await press(site.dialog, "Turn on");
    await site.remove("count");
    t.same([stored()["event_handler 2"], stored()["event_handler 3"].active], [undefined, true]);
  });

  await t.test("a template for the pages takes effect in them", async (t) => {
    const site = await openConsole(t, browser);
    const greets = async (username) => {
      const page = await site.signInAs({ username, password: `${username}-password` });
      await sees(page, "Choose a PIN");
      return (await page.getByText(/Welcome/).count()) > 0;
    };
    await site.visit("Policies");
    await site.add("Add a policy", "First-token wizard");
    await site.save();
    t.equal(await greets("alice"), true);
    await site.edit("wizard");
    await tick(site.main, "hide_welcome_info");
    await site.save();
    t.equal(await greets("bob"), false);
  });

  await t.test("pages and buttons follow the rights", async (t) => {
    const site = await openConsole(t, browser);
    const deputy = { username: "deputy", password: "deputy-password" };
    await site.perform(addAdmin, { name: deputy.username, password: deputy.password });
    await site.policy("reads", "admin", "policyread, configread", { adminuser: "deputy" });
    await site.policy("staff", "admin", "resolverread, resolverwrite, smtpserver_read", {
      adminuser: "deputy",
      realm: "staff",
    });
    const page = await site.signInAs(deputy, { colorScheme: "dark" });
    const main = page.getByRole("main");
    const menu = page.getByRole("navigation");
    const controls = () => main.locator("button, .button").allInnerTexts();
    t.same(await menu.locator("a[href^='#/settings']").allInnerTexts(), ["Realms", "Policies", "System"]);
    await follow(menu, "Realms");
    await sees(main, "people");
    t.same(await controls(), []);
    await follow(menu, "System");
    await sees(main, "PIN comes first");
    t.same(await controls(), []);

    await page.keyboard.type("gp");
    await main.getByRole("link", { name: "reads" }).waitFor();
    t.same(await controls(), ["Export"]);
    await page.getByLabel("Language").selectOption("de");
    await sees(main, "Gilt für");
    await review(t, page, "policies-dark-german");
    await follow(main, "reads");
    await sees(main, "Wann sie gilt");
    t.same(await controls(), []);
    t.equal(await main.locator(":is(input, textarea):not([readonly], [disabled])").count(), 0);
    await review(t, page, "policy-read-only");
  });
});
