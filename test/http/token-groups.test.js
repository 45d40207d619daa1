import t from "tap";
import { outcome } from "../support/engine.js";
import { asJson, openApi } from "./support.js";

t.test("token groups are defined, filled, searched and deleted", async (t) => {
  const { admin, enroll } = await openApi(t);
  const { serial } = await enroll("alice");
  await enroll("bob");
  const groups = async () => (await admin("GET /token/", { serial })).value.tokens[0].tokengroup;
  const { value: id } = await admin("POST /tokengroup/laptops", { description: "Unlock laptops" });
  await admin("POST /tokengroup/lap");
  t.same((await admin("GET /tokengroup/laptops")).value, { laptops: { id, description: "Unlock laptops" } });
  t.equal((await admin(`POST /token/group/${serial}/nowhere`)).error, "404 601");
  t.equal((await admin("POST /tokengroup/a,b")).status, 400);

  t.equal((await admin(`POST /token/group/${serial}/laptops`)).value, 1);
  t.same(await groups(), ["laptops"]);
  const count = async (tokengroup) => (await admin("GET /token/", { tokengroup })).value.count;
  t.same([await count("laptops"), await count("lap")], [1, 0]);
  t.equal((await admin("DELETE /tokengroup/laptops")).error, "400 10");

  await admin(`POST /token/group/${serial}`, {}, asJson({ groups: ["laptops", "lap"] }));
  await admin(`DELETE /token/group/${serial}/laptops`);
  t.same(await groups(), ["lap"]);
  await admin(`POST /token/group/${serial}`, { groups: "" });
  t.same(await groups(), []);
  t.equal((await admin("DELETE /tokengroup/laptops")).value, 1);

  await admin("POST /serviceid/mail");
  t.same(Object.keys((await admin("GET /serviceid/")).value), ["mail"]);
});

t.test("an event handler puts a new token into a group", async (t) => {
  const { admin, enroll } = await openApi(t);
  await admin("POST /tokengroup/new");
  await admin("POST /event", {
    name: "sort",
    event: "token_init",
    handlermodule: "Token",
    action: "add tokengroup",
    "option.tokengroup": "new",
  });
  t.same((await (await enroll("alice")).state()).groups, ["new"]);
});

t.test("a condition sees a token's groups, which its stand-in keeps", async (t) => {
  const { admin, enroll, policy, login } = await openApi(t);
  const { serial, pass } = await enroll("alice");
  await policy("barred", "authorization", "tokentype=totp", {
    conditions: [["token", "tokengroup", "contains", "visitors", true]],
  });
  t.equal(await outcome(login("alice", pass(0))), "accept");
  await admin("POST /tokengroup/visitors");
  await admin(`POST /token/group/${serial}/visitors`);
  t.equal(await outcome(login("alice", pass(1))), "not_authorized");
  const { password } = (await admin(`POST /token/lost/${serial}`)).value;
  t.equal(await outcome(login("alice", `pin-${password}`)), "not_authorized");
});
