// What only privacyIDEA 3 has, and a later run by a release that can bring more of it over.
import t from "tap";
import { importOperation } from "#engine/backup/operations/import.js";
import { listEventHandlers } from "#engine/events/operations/event-handlers.js";
import { listPolicies, savePolicy } from "#engine/policy/operations/policies.js";
import { OldCipher } from "#admin/migrate/old-cipher.js";
import { ENCKEY, newInstallation, OldInstallation, openDecisions } from "./support.js";

const noted = ({ report }, subject) =>
  report.notes.flatMap(({ subjects, text }) => (subjects.includes(subject) ? [text] : [])).join("\n");

t.test("actions without a meaning are dropped unasked, and no policy allows more", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  old.add("nodename", { name: "one" });
  old.add("nodename", { name: "two" });
  old.policy("news", "webui", "rss_feeds=x, logout_time=90", { pinode: "one, two" });
  old.policy("boxes", "user", "container_create, hide_container_info=pin");
  old.policy("desk", "admin", "*, -setpin, -container_delete");
  old.policy("boss", "admin", "*", { adminuser: "boss" });
  const done = await ours.migrate(old);
  t.ok(done.isStored);
  t.match(noted(done, "policy news"), /rss_feeds is left out: the pages show no news/);
  const policies = Object.fromEntries((await ours.perform(listPolicies)).map((each) => [each.name, each]));
  t.has(policies["migrated-user-scope"], { scope: "user", active: true });
  t.has(policies.desk.action, { "!setpin": true, "!bypasscode": true, "!enrollmentlink": true });
  t.same(policies.boss.action, { "*": true });

  old.policy("node", "authentication", "passOnNoToken", { pinode: "one" });
  old.policy("session", "webui", "logout_time=soon");
  old.policy("lists", "enrollment", "tan_max_token_per_user=few");
  t.same(openDecisions(await ours.migrate(old)), ["policy:node", "policy:session", "policy:lists"]);
});

t.test("a pattern gains no token type that the old version lacked", async (t) => {
  const rightsFrom = async (version) => {
    const [old, ours] = [new OldInstallation(version), await newInstallation(t)];
    old.policy("own", "user", "*, -enrollSPASS, -enrollPW");
    await ours.migrate(old, { accept: openDecisions(await ours.migrate(old)) });
    return (await ours.perform(listPolicies, { name: "own" }))[0].action;
  };
  const weak = { "!enrollAPPLSPEC": true, "!enrollDAYPASSWORD": true, "!enrollINDEXEDSECRET": true };
  t.has(await rightsFrom("2.22"), { ...weak, "!enrollPASSKEY": true });
  t.notOk("!enrollAPPLSPEC" in (await rightsFrom("3.x")));
});

t.test("a token that is no second factor here opens passthru only after a question", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  old.token("APP", { tokentype: "applspec", owner: 1002, key: "for my mail", info: { service_id: "mail" } });
  const policy = old.policy("grace", "authentication", "passOnNoToken");
  t.same(openDecisions(await ours.migrate(old)), []);
  policy.action = "passthru";
  t.same(openDecisions(await ours.migrate(old)), ["tokens:tokenless"]);
  old.token("H1", { owner: 1002 });
  t.same(openDecisions(await ours.migrate(old)), []);
});

t.test("a container stays behind, and its tokens come over", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  const { id } = old.add("tokencontainer", { serial: "SMPH1", type: "smartphone" });
  old.add("tokencontainertoken", { container_id: id, token_id: old.token("H1", { owner: 1001 }).id });
  const state = old.add("tokencontainerstates", { container_id: id, state: "active" });
  t.match(noted(await ours.migrate(old), "container SMPH1"), /left out.*\n.*synchronise/);
  t.ok((await ours.token("H1")).active);
  state.state = "lost";
  t.same(openDecisions(await ours.migrate(old)), ["tokens:container"]);
});

t.test("event handlers keep their position, and one that cannot is asked about", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  function handler(name, position, event, handlermodule, action, options) {
    const { id } = old.add("eventhandler", { name, active: true, position, event, handlermodule, action });
    old.pairs("eventhandleroption", { eventhandler_id: id }, options);
  }
  old.file("etc/privacyidea/scripts/tell.sh", "#!/bin/sh\n", 0o755);
  old.add("smtpserver", { identifier: "mail", server: "127.0.0.1", sender: "a@example.com" });
  const realm = { parameter: "realm", value: "staff", reset_user: "True" };
  handler("realm", "pre", "validate_check", "RequestMangler", "set", realm);
  handler("log", "pre", "token_init, container_init", "Logging", "logging", { level: "INFO" });
  handler("tell", "post", "token_init", "Script", "tell.sh", { background: "wait", raise_error: "False" });
  const mail = { emailconfig: "mail", To: "tokenowner", attach_qrcode: "False" };
  const replyTo = { reply_to: "email", "reply_to email": "desk@example.com" };
  handler("mail", "post", "token_init", "UserNotification", "sendmail", { ...mail, ...replyTo });
  handler("box", "post", "container_init", "Container", "delete", {});
  t.ok((await ours.migrate(old)).isStored);
  t.match(await ours.perform(listEventHandlers), {
    length: 4,
    0: { position: "pre", handlermodule: "RequestMangler" },
    1: { position: "pre", event: { length: 1 } },
    2: { position: "post" },
    3: { options: { reply_to: "desk@example.com" } },
  });

  handler("deny", "post", "validate_check", "ResponseMangler", "set", {
    "JSON pointer": "/result/value",
    value: "0",
  });
  handler("late", "post", "validate_check", "RequestMangler", "set", realm);
  handler("wait", "pre", "validate_check", "Script", "tell.sh", { background: "wait" });
  t.same(
    openDecisions(await ours.migrate(old)),
    ["6-deny", "7-late", "8-wait"].map((name) => `event-handler:${name}`),
  );
});

t.test("a later run adds what the first release left behind, and undoes no edit unasked", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  // As that release saved and recorded them. It knew no right tokengroups.
  const saved = {
    ...{ scope: "admin", action: { tokenlist: true }, active: true, priority: 1, time: "" },
    ...{ realm: [], resolver: [], client: [], user: [], adminuser: [], adminrealm: [] },
    ...{ check_all_resolvers: false, description: "" },
  };
  const digest = new OldCipher(ENCKEY).digest(saved);
  const names = ["whole", "cut", "cut-edited"];
  for (const name of names) {
    old.policy(name, "admin", name === "whole" ? "tokenlist" : "tokenlist, tokengroups");
    await ours.perform(savePolicy, { ...saved, name, client: name === "cut" ? [] : ["192.0.2.1"] });
  }
  const record = async (importer) => {
    await importer.saveRecords(
      "policy",
      names.map((name) => ({ name, digest, result: "" })),
    );
    return "the first release's run";
  };
  await ours.perform(importOperation((session) => session.transact(old.root, record)));

  const accept = ["policy:cut-edited"];
  const asked = openDecisions(await ours.migrate(old));
  t.same(asked, accept);
  await ours.migrate(old, { accept });
  t.match(await ours.perform(listPolicies, { name: "whole" }), [{ client: ["192.0.2.1"] }]);
  t.match(await ours.perform(listPolicies, { name: "cut" }), [{ action: { tokengroups: true } }]);
});

t.test("words that mean something else in privacyIDEA 3 keep their meaning", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  old.policy("pins", "user", "setpin, otp_pin_contents=-s, hotp_otp_pin_contents=[123], enrollRADIUS");
  old.policy("texts", "authentication", "smstext=Dear {user} ({username}): {otp}");
  old.policy("looks", "webui", "hide_buttons, show_seed, jwt_validity=600");
  const done = await ours.migrate(old);
  t.same(openDecisions(done), []);
  t.match(noted(done, "policy pins"), /enrollRADIUS is left out: a user could claim/);
  const actions = Object.fromEntries(
    (await ours.perform(listPolicies)).map(({ name, action }) => [name, action]),
  );
  t.same(actions.pins, { setpin: true, otp_pin_contents: "!s", hotp_otp_pin_contents: "[123]" });
  t.same(actions.texts, { smstext: "Dear {givenname} ({username}): {otp}" });
  t.same(actions.looks, { jwt_validity: "600" });
});
