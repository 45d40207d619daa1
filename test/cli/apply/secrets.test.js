import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { planApply } from "#admin/config/file/apply.js";
import { exportConfig, writeExport } from "#admin/config/file/export.js";
import { saveSmtpServer } from "#engine/delivery/operations/smtp-servers.js";
import { installedHost, RADIUS } from "../../admin/backup/support.js";
import { scratch } from "../../support/scratch.js";

const files = { "watchword.toml": `${RADIUS}[schedule]\nfile = "cron"\n` };

async function exportAndPlan(t, site) {
  const [operator, file] = [site.operator(), join(scratch(), "site.yaml")];
  t.teardown(() => operator.close());
  const warnings = await writeExport(operator, file, await exportConfig(operator), { withSecrets: true });
  const { changes } = await planApply(operator, file, { prune: true });
  return { text: readFileSync(file, "utf8"), warnings, changes };
}

t.test("an SMS option that release 0.1.0 stored in clear is exported as a reference", async (t) => {
  const site = await installedHost(t, { files });
  const options = { URL: "http://127.0.0.1:1/", HTTP_METHOD: "POST", data: '{"key":"hush","to":"{phone}"}' };
  const body = JSON.stringify({ provider: "http", options, sealedOptions: {}, description: "" });
  await site.sql("insert into definition (kind, name, body) values ('sms_gateway', 'old', ?)", body);
  const { text, changes } = await exportAndPlan(t, site);
  t.notMatch(text, "hush");
  t.match(text, "data: {file: secrets/sms_gateways/old/options/data}");
  t.same(changes, []);
});

t.test("a secret with line ends, such as a key file's text, is not changed by its own export", async (t) => {
  const site = await installedHost(t, { files });
  const server = { identifier: "mail", server: "127.0.0.1", username: "joe", password: "one\r\ntwo\r\n" };
  await site.world.perform(saveSmtpServer, server);
  const { warnings, changes } = await exportAndPlan(t, site);
  t.same({ warnings, changes }, { warnings: [], changes: [] });
});
