import t from "tap";
import { runCheck } from "#admin/doctor/doctor.js";
import { Operator } from "#admin/operator.js";
import { folderAt } from "#daemon/config/folder.js";
import { savePolicy } from "#engine/policy/operations/policies.js";
import { testEnvironment } from "../support/environment.js";
import { install } from "../support/product.js";

t.test("the doctor names a gateway whose passwords are readable, or cannot be checked", async (t) => {
  const product = await install(t);
  const operator = new Operator(folderAt(product.dir), testEnvironment(Date.now()), "test");
  t.teardown(() => operator.close());
  const found = async () => (await runCheck(operator, "gateways")).map(({ problem }) => problem).join("\n");

  await product.succeed("client add near --address 127.0.0.9 --set eap_without_tunnel=gtc");
  t.equal(await found(), "");
  await product.succeed("client add vpn --address 192.0.2.1 --set eap_without_tunnel=mschapv2,gtc");
  t.match(await found(), /^vpn may send EAP-GTC .*\n.*behind vpn .*cannot check a hashed PIN[^\n]*$/);

  await product.succeed("client set vpn --set eap_without_tunnel=mschapv2");
  await operator.perform(savePolicy, { name: "chap", scope: "enrollment", action: "encrypt_pin" });
  t.equal(await found(), "");
});
