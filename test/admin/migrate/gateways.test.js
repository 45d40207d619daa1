import t from "tap";
import { listSmsGateways, testSmsGateway } from "#engine/delivery/operations/sms-gateways.js";
import { startWeb } from "../../support/senders.js";
import { newInstallation, OldInstallation, openDecisions } from "./support.js";

t.test("a gateway sends what it sent in privacyIDEA, or the report names it", async (t) => {
  const [old, ours, web] = [new OldInstallation(), await newInstallation(t), await startWeb(t)];
  const http = { URL: web.url, HTTP_METHOD: "POST", SEND_DATA_AS_JSON: "yes", TIMEOUT: "30" };
  for (const [identifier, kind, options] of [
    ["json", "Http", { ...http, to: '["{phone}"]', flash: "true", REGEXP: "/[+]//" }],
    ["tagged", "Http", { ...http, text: "{message}" }],
    ["xmlrpc", "Sipgate", { USERNAME: "me", PASSWORD: "secret" }],
  ]) {
    const providermodule = `privacyidea.lib.smsprovider.${kind}SMSProvider.${kind}SMSProvider`;
    old.pairs(
      "smsgatewayoption",
      { gateway_id: old.add("smsgateway", { identifier, providermodule }).id },
      options,
    );
  }
  const report = await ours.migrate(old);
  t.same(openDecisions(report), ["SMS-gateway:tagged", "SMS-gateway:xmlrpc"]);
  await ours.migrate(old, { accept: openDecisions(report) });
  t.match(await ours.perform(listSmsGateways), { length: 1 });
  await ours.perform(testSmsGateway, { name: "json", phone: "+447700900123" });
  t.strictSame(JSON.parse(web.requests[0].body), { to: ["447700900123"], flash: true });
});
