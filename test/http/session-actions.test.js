// The actions of the scope webui that the server itself honours, and the choice of an SMS gateway.
import t from "tap";
import { HOUR, SECOND } from "#engine/base/duration.js";
import { startWeb } from "../support/senders.js";
import { openApi } from "./support.js";

t.test("jwt_validity sets how long a session lasts, and a long one stays ended", async (t) => {
  const { send, policy, environment, engine } = await openApi(t);
  async function signIn(username) {
    const { token } = (await send("POST /auth", { username, password: `${username}-password` })).value;
    return async (route = "GET /token/") =>
      (await send(route, {}, { headers: { authorization: token } })).error;
  }
  await policy("long", "webui", "jwt_validity=36000", { realm: "staff" });
  await policy("short", "webui", "jwt_validity=60", { user: "bob" });
  const [alice, ended, bob, root] = [
    await signIn("alice"),
    await signIn("alice"),
    await signIn("bob"),
    await signIn("root"),
  ];
  await ended("DELETE /auth");
  environment.advance(61 * SECOND);
  t.same([await alice(), await bob(), await root()], [undefined, "401 4305", undefined]);
  environment.advance(9 * HOUR);
  await engine.sweep();
  t.same([await alice(), await ended(), await root()], [undefined, "401 4304", "401 4305"]);
  environment.advance(HOUR);
  t.equal(await alice(), "401 4305");
});

t.test("a link in a policy must be a web address", async (t) => {
  const { policy } = await openApi(t);
  for (const action of ["logout_redirect", "privacy_statement_link", "show_custom_authenticator"])
    await t.rejects(policy("links", "webui", `${action}=javascript:alert(1)`), /http or https URL/);
});

t.test("sms_gateways lets a token have its own gateway, until that is deleted", async (t) => {
  const { admin, set, policy, login } = await openApi(t);
  const web = await startWeb(t);
  for (const name of ["usual", "abroad", "costly"]) {
    const options = {
      "option.URL": `${web.url}/${name}`,
      "option.HTTP_METHOD": "POST",
      "option.text": "{otp}",
    };
    await admin("POST /smsgateway", { name, module: "http", ...options });
  }
  await set("sms.identifier", "usual");
  const token = { type: "sms", serial: "S1", user: "alice", phone: "+447700900123", pin: "pin" };
  const enroll = async (gateway) =>
    (await admin("POST /token/init", { ...token, "sms.identifier": gateway })).error;
  t.same([await enroll("abroad"), await enroll("usual")], ["403 303", undefined]);
  await policy("all", "admin", "*, sms_gateways=gone");
  await policy("more", "admin", "sms_gateways=abroad");
  t.same(
    [await enroll("costly"), await enroll("gone"), await enroll("abroad")],
    ["403 303", "400 905", undefined],
  );

  await policy("text", "authentication", "smstext={username}.{userrealm}.{tokentype}.{otp}");
  await login("alice", "pin");
  t.match(web.requests, [{ url: "/abroad", body: /alice\.staff\.sms\.\d{6}/ }]);
  t.ok((await admin("DELETE /smsgateway/abroad")).value);
  await login("alice", "pin");
  t.equal(web.requests[1].url, "/usual");
});
