import t from "tap";
import { addAlice, CODES, logIn, refused } from "../cli/support.js";
import { eventually } from "../support/environment.js";
import { install } from "../support/product.js";
import { startWeb } from "../support/senders.js";

t.test("two daemons federate, and a command, a route and RADIUS reach the same handlers", async (t) => {
  const [parent, child] = await Promise.all([install(t), install(t)]);
  const web = await startWeb(t);
  const heard = () => web.requests.map(({ body }) => body);
  await addAlice(child);

  const hook =
    "event add tell --on token_disable,validate_check --handler webhook --set data={event}/{username} --set content_type=urlencoded";
  refused(t, await child.run(`${hook} --set URL=${web.url}`), 2, /others can see a command line/);
  await child.succeed(`${hook} --ask URL --password-stdin`, web.url);
  await child.succeed("token disable H1");
  t.same(heard(), ["token_disable/alice"], "a command sends its own before it ends");
  await child.succeed("token enable H1");

  await parent.succeed(`remote-server add child --url ${child.url}`);
  await parent.succeed(
    "event add branch --on validate_check --handler Federation --set privacyIDEA=child --if realm=local",
  );
  await Promise.all([parent.start(), child.start()]);
  t.equal((await logIn(parent, "alice", `pin${CODES[0]}`)).status, 0);
  t.equal((await logIn(parent, "alice", `pin${CODES[0]}`)).status, 1);
  const post = async (url, fields, headers) =>
    (await fetch(url, { method: "POST", body: new URLSearchParams(fields), headers })).json();
  t.has(await post(`${parent.url}/validate/check`, { user: "alice", pass: `pin${CODES[1]}` }), {
    result: { value: true },
    detail: { origin: child.url },
  });
  const { token } = (await post(`${child.url}/auth`, child.admin)).result.value;
  await post(`${child.url}/token/disable/H1`, {}, { authorization: token });
  await eventually(() => heard().length === 5);
  t.same(heard().sort(), [...Array(2).fill("token_disable/alice"), ...Array(3).fill("validate_check/alice")]);

  await parent.succeed("event set branch --if realm= --set forward_client_ip=yes");
  const { conditions, options } = await parent.json("event show branch");
  t.same([conditions, options], [{}, { privacyIDEA: "child", forward_client_ip: "True" }]);
});
