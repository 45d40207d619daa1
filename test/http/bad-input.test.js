import assert from "node:assert/strict";
import fc from "fast-check";
import t from "tap";
import { parametersOf } from "#http/parameters.js";
import { ROUTES } from "#http/routes.js";
import { serveHttp } from "#http/server.js";
import { onBothDatabases } from "../engine/store/support.js";
import { asJson, openApi } from "./support.js";

const FORM = { "content-type": "application/x-www-form-urlencoded; charset=UTF-8" };
const read = ({ body = "", ...request }) =>
  parametersOf({ url: "/", headers: {}, params: {}, ...request }, Buffer.from(body));

t.test(
  "the path wins over JSON, JSON over the query, the query over a form, and the first of two",
  async (t) => {
    const url = "/?a=query&b=query&c=query&c=again";
    t.same(await read({ url, body: '{"a":1,"b":2,"c":null}', params: { a: "path" } }), {
      a: "path",
      b: 2,
      c: "query",
    });
    t.has(await read({ url, headers: FORM, body: "a=form&d=first&d=second" }), { a: "query", d: "first" });
  },
);

t.test("any text arrives unchanged in a form, a query or JSON", async (t) => {
  const text = fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom("__proto__", "?a", "a+b&c=%zz"));
  const property = fc.asyncProperty(
    fc.uniqueArray(fc.tuple(text, text), { selector: ([key]) => key }),
    async (entries) => {
      const [form, expected] = [String(new URLSearchParams(entries)), Object.fromEntries(entries)];
      for (const request of [
        { headers: FORM, body: form },
        { url: `/?${form}` },
        { body: JSON.stringify(expected) },
      ]) {
        assert.deepEqual(await read(request), expected);
      }
    },
  );
  await t.resolves(fc.assert(property, { seed: 9110, numRuns: 300 }));
});

t.test("a malformed or oversized request is refused, and not quoted", async (t) => {
  const { send, admin, url, engine, environment } = await openApi(t);
  const many = Object.fromEntries(Array.from({ length: 1001 }, (_, n) => [n, n]));
  for (const body of [
    '{"pass": hunter2}',
    '["hunter2"]',
    `{"a":${"[".repeat(99_999)}${"]".repeat(99_999)}}`,
    JSON.stringify(many),
  ]) {
    const { error, text } = await send("POST /validate/check", {}, { body });
    t.equal(error, "400 905");
    t.notMatch(text, /hunter2/);
  }
  t.equal((await send("POST /validate/check", { pass: "x".repeat(1024 * 1024) })).error, "413 905");
  t.equal((await admin("DELETE /token/%zz")).error, "400 905");
  for (const route of ["GET /nowhere", "PUT /auth"]) t.equal((await send(route)).error, "404 601");
  const listen = { address: "127.0.0.1", port: Number(new URL(url).port) };
  await t.rejects(serveHttp({ engine, environment, listen }), { message: /address is in use/ });
});

const ODD_VALUES = [" ", "\0", "\ud800", "*", "constructor", "9".repeat(2000), -1, 1e21, [{}]];
const fields = (names) => Object.fromEntries(names.split(" ").map((name) => [name]));

/** A request that works, with the other parameters that its route reads left undefined. */
const REQUESTS = {
  "POST /validate/check": { user: "alice", pass: "x", ...fields("realm resolver serial state otponly") },
  "POST /token/init": {
    type: "totp",
    otpkey: "ab".repeat(20),
    ...fields("user realm serial prefix pin description otpkeyformat timeStep validity_period_end __proto__"),
  },
  "POST /token/reset": { user: "alice", ...fields("serial realm resolver") },
  "POST /resolver/new": { type: "local", ...fields("constructor __proto__") },
  "POST /realm/new": { resolvers: "people", "priority.people": 1 },
  "POST /policy/new": {
    scope: "enrollment",
    action: "autoassignment=any_pin",
    ...fields("user client time priority"),
  },
  "GET /token/": fields("serial type user tokenrealm page sortby"),
  "GET /audit/": fields("user id page timelimit success"),
  "GET /policy/": fields("realm active"),
};

onBothDatabases(t, (t, newStorage) => {
  t.test("no value of any parameter is the server's fault", async (t) => {
    const { admin, enroll, environment } = await openApi(t, { storage: await newStorage() });
    await enroll("alice");
    const failed = [];
    const attempt = async (...request) => (await admin(...request)).status >= 500 && failed.push(request);
    for (const [route, base] of Object.entries(REQUESTS)) {
      t.equal((await admin(route, {}, route.startsWith("GET") ? {} : asJson(base))).status, 200, route);
      for (const name of Object.keys(base)) {
        const sending = (value) =>
          route.startsWith("GET")
            ? attempt(route, { [name]: value })
            : attempt(route, {}, asJson({ ...base, [name]: value }));
        await Promise.all(ODD_VALUES.map(sending));
      }
    }
    for (const { methods, paths } of ROUTES) {
      for (const path of paths.filter((each) => each.includes("<"))) {
        for (const name of ["%00", "__proto__", "%20"])
          await attempt(`${methods[0]} ${path.replace(/<\w+>/, name)}`);
      }
    }
    t.same(failed, []);
    t.same(environment.logged, []);
  });
});
