import t from "tap";
import { openApi } from "../http/support.js";
import { install } from "../support/product.js";
import { refused } from "./support.js";

t.test("another server is added, tried and deleted", async (t) => {
  const { url, enroll } = await openApi(t);
  const { pass } = await enroll("alice");
  const product = await install(t, { bare: true });
  await product.succeed(`remote-server add office --url ${url}`);
  const logIn = () => product.run("remote-server test office alice --password-stdin", `${pass(0)}\n`);
  t.has(await logIn(), { status: 0, stdout: "The server accepted the login.\n" });
  refused(t, await logIn(), 1, /refused the login: wrong otp value/);
  t.has(JSON.parse(await product.succeed("remote-server list --json")), [{ name: "office", url }]);
  t.match(await product.succeed("remote-server delete office --yes"), /Deleted/);
});
