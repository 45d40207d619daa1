import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { createCa } from "#engine/ca/operations/authorities.js";
import { saveMachineResolver } from "#engine/machines/operations/resolvers.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { startChromium } from "../../support/chromium.js";
import { needs } from "../../support/peers.js";
import { scratch } from "../../support/scratch.js";
import { fill, follow, press, sees } from "../support.js";
import { choose, openConsole, row } from "./support.js";

const SSH_KEY = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIOMqqnkVzrm0SdG6UOoqKLsabgH5C9okWi0dh2l9GKJl";

t.test("the settings pages guard against mistakes", needs("chromium"), async (t) => {
  const site = await openConsole(t, await startChromium(t));
  const { page, main, dialog, perform, stored, visit, edit, define } = site;

  await t.test("attachments of an SSH key", async (t) => {
    const filename = join(scratch(), "hosts");
    writeFileSync(filename, "192.0.2.9 web\n");
    await perform(saveMachineResolver, { name: "lan", type: "hosts", settings: { filename } });
    await perform(enrollToken, { type: "sshkey", serial: "SSHK01", user: "alice", sshkey: SSH_KEY });
    await define("/machine/token", { serial: "SSHK01", application: "ssh", hostname: "web" });
    await visit("Machines");
    await press(main, "Attach a token");
    await choose(dialog, "Application", "ssh");
    t.equal(await dialog.getByLabel("User", { exact: true }).inputValue(), "root");
    await fill(dialog, { "Host name": "web", "Serial of the token": "sshk 01 ", User: "deploy" });
    await press(dialog, "Attach");
    await press(row(main, "user=deploy"), "Options");
    await fill(dialog, { User: "" });
    t.equal(await dialog.locator("input:invalid").count(), 1, "an empty account does not become root");
    await press(dialog, "Cancel");
    await press(row(main, "user=deploy"), "Detach");
    await sees(dialog, "This ends ssh (deploy). The token stays attached to web: ssh (root).");
    writeFileSync(filename, "192.0.2.10 other\n");
    await define("/machine/token", { serial: "SSHK01", application: "ssh", service_id: "git" });
    await press(dialog, "Detach");
    await sees(main, "Its resolver no longer has this machine");
    await site.confirm(row(main, "Any machine"), "Detach");
    t.has((await site.admin("GET /machine/token")).value, { length: 1, 0: { options: { user: "root" } } });
  });

  await t.test("the back button, and a setting that someone else has changed", async (t) => {
    await visit("System");
    await fill(main, { "Length of serials": "10" });
    await page.evaluate("history.back()");
    await sees(dialog, "Leave without saving?");
    await press(dialog, "Cancel");
    t.match(page.url(), "#/settings/system");
    await define("/system/setConfig", { SerialLength: 12 });
    const before = stored();
    await press(main, "Save");
    await sees(main, "Someone has changed this");
    t.strictSame(stored(), before);
    await page.evaluate("history.back()");
    await press(dialog, "Leave");
    await main.getByRole("heading", { name: "Machines", exact: true }).waitFor();
  });

  await t.test("deleting the default realm", async (t) => {
    await site.policy("staff-pins", "user", "setpin", { realm: "staff" });
    await visit("Realms");
    await edit("staff");
    await press(main, "Delete");
    t.match(await dialog.innerText(), /It is the default realm.*These policies name it.*: staff-pins\./);
    await press(dialog, "Cancel");
  });

  await t.test("a copy of an event handler needs a name of its own", async (t) => {
    const handler = { event: "token_init", handlermodule: "Counter", action: "increase_counter" };
    await define("/event/", { ...handler, name: "Count", "option.counter_name": "tokens" });
    await visit("Event handlers");
    await edit("Count");
    await site.add("Make a copy");
    await main.getByRole("heading", { name: "Add a handler" }).waitFor();
    await fill(main, { Name: "Count" });
    await press(main, "Save");
    await sees(main, "The name Count is taken");
    t.equal((await site.admin("GET /event/")).value.length, 1);
    await press(main, "Cancel");
    await main.getByRole("heading", { name: "Event handlers" }).waitFor();
  });

  await t.test("an empty file of policies is called by its name, in its own letter case", async (t) => {
    await visit("Policies");
    await press(main, "Import");
    await dialog
      .locator("[type=file]")
      .setInputFiles({ name: "old.cfg", mimeType: "text/plain", buffer: Buffer.from("\n") });
    await press(dialog, "Import");
    t.equal(await dialog.getByRole("alert").innerText(), "old.cfg is empty");
    await press(dialog, "Cancel");
  });

  await t.test("a CA's subject, templates and certificates", async (t) => {
    await perform(createCa, { name: "firm", common_name: "Söhne, Root CA", key_type: "p256" });
    await visit("CAs");
    await sees(main, "Söhne, Root CA");
    await edit("firm");
    await press(row(main, "webserver"), "Change");
    for (const name of ["digitalSignature", "keyEncipherment"]) await dialog.getByLabel(name).uncheck();
    await press(dialog, "Save");
    t.match(await dialog.getByRole("alert").innerText(), /^[A-Z][a-z ]+: needs at least one entry$/);
    await press(dialog, "Cancel");
    await follow(main, "Issue a certificate");
    t.equal(await main.getByLabel("CA", { exact: true }).inputValue(), "firm");
  });
});
