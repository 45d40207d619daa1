import { execFileSync } from "node:child_process";
import { constants, generateKeyPairSync, verify } from "node:crypto";
import t from "tap";
import { Network } from "#engine/base/network.js";
import { ROUTES } from "#http/routes.js";
import { needs } from "../support/peers.js";
import { asJson, openApi } from "./support.js";

function multipart(fields) {
  const body = new FormData();
  for (const [name, value] of fields) body.append(name, value);
  return { body };
}

t.test(
  "a login may come as a query, a form, JSON or multipart, with or without the final slash",
  async (t) => {
    const { send, enroll } = await openApi(t);
    const { pass } = await enroll("alice", { pin: "ü %41+&" });
    const login = (counter) => ({ user: "alice", pass: pass(counter) });
    t.equal((await send("GET /validate/check/", login(0))).value, true);
    t.equal((await send("POST /validate/check", login(1))).value, true);
    t.equal((await send("POST /validate/check/", {}, asJson(login(2)))).value, true);
    t.equal(
      (await send("POST /validate/check", {}, multipart([...Object.entries(login(3)), ["user", "bob"]])))
        .value,
      true,
    );
  },
);

t.test("a broken multipart body is refused", async (t) => {
  const { send } = await openApi(t);
  const part = '--b\r\nContent-Disposition: form-data; name="a"; filename="a"\r\n\r\nx\r\n';
  for (const [type, body] of [
    ["", "x"],
    ["; boundary=b", "x"],
    ["; boundary=b", part],
    ["; boundary=b", `${part.repeat(1001)}--b--`],
  ]) {
    const headers = { "content-type": `multipart/form-data${type}` };
    const { error, text } = await send("POST /validate/check", {}, { body, headers });
    t.equal(error, "400 905");
    t.match(text, /multipart body is malformed|1000 parameters/);
  }
});

t.test("only the FreeRADIUS module's user and password are decoded twice", async (t) => {
  const { send, enroll } = await openApi(t);
  const { pass } = await enroll("alice", { pin: "ü %41+&" });
  const twice = (counter) => ({ user: "%61lice", pass: encodeURIComponent(pass(counter)) });
  const headers = { "user-agent": "FreeRADIUS" };
  t.equal((await send("POST /validate/check", twice(0), { headers })).value, true);
  t.equal((await send("POST /validate/check", { ...twice(1), user: "alice" })).value, false);
  t.equal(
    (await send("POST /validate/check", {}, { body: JSON.stringify(twice(1)), headers })).error,
    "400 904",
  );
});

t.test(
  "a route's own body limit holds, for a body of unknown length too, and only after signing in",
  async (t) => {
    const { send, admin } = await openApi(t);
    const file = (mebibytes) =>
      new Blob([`[big]\nscope = authentication\naction = passOnNoUser\n#${"x".repeat(mebibytes << 20)}`]);
    t.equal((await admin("POST /policy/import/a", {}, multipart([["file", file(2)]]))).value, 1);
    t.equal((await send("POST /policy/import/a", {}, multipart([["file", file(2)]]))).error, "401 4033");
    t.equal(
      (await admin("POST /policy/import/a", {}, { body: file(8).stream(), duplex: "half" })).error,
      "413 905",
    );
  },
);

t.test("under a prefix the routes are there and nowhere else, but /healthz is in both places", async (t) => {
  const { url, admin, lastAudit } = await openApi(t, { http: { prefix: "/2fa" } });
  t.equal((await admin("GET /realm")).status, 200);
  t.equal((await lastAudit()).action, "GET /realm/");
  const statusOf = async (path) => (await fetch(new URL(path, url))).status;
  t.same(
    await Promise.all(["/2fa/realm/", "/realm/", "/healthz", "/2fa/healthz"].map(statusOf)),
    [401, 404, 200, 200],
  );
});

async function clientSeen({ send, lastAudit }, forwarded, client) {
  const headers = forwarded ? { "x-forwarded-for": forwarded } : {};
  const { error } = await send(
    "POST /validate/check",
    { user: "alice", pass: "x", ...(client && { client }) },
    { headers },
  );
  return error ?? (await lastAudit()).client;
}

t.test("X-Forwarded-For is believed from the right, as far as the proxies are trusted", async (t) => {
  const api = await openApi(t, { http: { trustedProxies: ["127.0.0.1", "10.0.0.0/8"].map(Network.parse) } });
  t.equal(await clientSeen(api, ""), "127.0.0.1");
  t.equal(await clientSeen(api, "10.9.9.9, 192.0.2.7, 10.0.0.2"), "192.0.2.7");
  t.equal(await clientSeen(api, "junk, [2001:db8::1]:443"), "2001:db8::1");
  t.equal(await clientSeen(api, "192.0.2.7:5000", "10.0.0.1"), "192.0.2.7");
  t.equal(await clientSeen(api, "192.0.2.7, unknown"), "400 905");
  await api.admin("GET /realm/", {}, { headers: { "x-forwarded-for": "192.0.2.8" } });
  t.equal((await api.lastAudit()).client, "192.0.2.8");
});

t.test("OverrideAuthorizationClient says who may name which client", async (t) => {
  const api = await openApi(t);
  for (const [setting, forwarded, client, wanted] of [
    ["", "192.0.2.7", "192.0.2.9", "127.0.0.1"],
    ["10.0.0.1", "", "192.0.2.9", "127.0.0.1"],
    ["127.0.0.1", "", "2001:db8::9", "2001:db8::9"],
    ["127.0.0.1", "", "junk", "127.0.0.1"],
    ["127.0.0.1", "10.0.0.1, 192.0.2.7", "10.0.0.1", "192.0.2.7"],
    ["127.0.0.0/8 > 192.0.2.0/24", "", "192.0.2.9", "192.0.2.9"],
    ["127.0.0.0/8 > 192.0.2.0/24", "", "10.0.0.1", "127.0.0.1"],
    ["127.0.0.1, 127.0.0.1 > 192.0.2.7 > 10.0.0.0/8", "192.0.2.7", "10.0.0.1", "10.0.0.1"],
  ]) {
    await api.admin("POST /system/setConfig", { OverrideAuthorizationClient: setting });
    t.equal(await clientSeen(api, forwarded, client), wanted, setting);
  }
  await api.policy("inside", "authentication", "passOnNoToken", { client: "192.0.2.9" });
  t.equal(
    (await api.send("POST /validate/check", { user: "bob", pass: "x", client: "192.0.2.9" })).value,
    true,
  );
  await api.admin("GET /realm/", { client: "192.0.2.9" });
  t.equal((await api.lastAudit()).client, "127.0.0.1", "an admin's route takes no claim");
  t.equal(
    (await api.admin("POST /system/setConfig", { OverrideAuthorizationClient: "a > b" })).error,
    "400 905",
  );
});

t.test(
  "with a key, replies and errors are signed over the text that Python makes of them",
  needs("python"),
  async (t) => {
    t.notOk((await (await openApi(t)).admin("GET /realm/", { nonce: "n" })).signature);
    const { privateKey: signingKey, publicKey: key } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const { admin, policy } = await openApi(t, { http: { signingKey } });
    await policy("odd", "authentication", "passOnNoUser", { description: 'ü😀 "\x7f\n' });
    const canonical =
      "import json,sys; r=json.load(sys.stdin); del r['signature']; print(json.dumps(r,sort_keys=True),end='')";
    for (const route of ["GET /policy/", "DELETE /policy/missing"]) {
      const { text, nonce, signature } = await admin(route, { nonce: "once" });
      t.match(text, /^[ -~]*$/, "the reply is ASCII");
      const [scheme, hex] = signature.split(":");
      t.same([nonce, scheme], ["once", "rsa_sha256_pss"]);
      const pss = { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 256 - 32 - 2 };
      t.ok(
        verify(
          "sha256",
          execFileSync("python3", ["-c", canonical], { input: text }),
          pss,
          Buffer.from(hex, "hex"),
        ),
      );
    }
  },
);

t.test("JSON is ASCII, since privacyIDEA's FreeRADIUS plugin reads bytes as characters", async (t) => {
  const { admin, policy, send } = await openApi(t);
  await policy("odd", "authentication", "passOnNoUser", { description: "Büro 😀" });
  t.match((await admin("GET /policy/")).text, String.raw`B\u00fcro \ud83d\ude00`);
  t.match((await admin("POST /policy/odd", { scope: "büro" })).text, /^[ -~]*$/);
  t.match((await send("GET /openapi.json")).text, /^[ -~]*$/);
});

t.test("the OpenAPI document has every route once, with its parameters and who may call it", async (t) => {
  const { paths } = await (await openApi(t)).send("GET /openapi.json");
  const ids = Object.values(paths).flatMap((item) =>
    Object.values(item).map(({ operationId }) => operationId),
  );
  t.equal(
    new Set(ids).size,
    ROUTES.reduce((sum, route) => sum + route.methods.length * route.paths.length, 0),
  );
  t.has(paths["/radiusserver/{identifier}"].post, {
    description: "For admin with `radiusserver_write`.",
    parameters: [{ name: "identifier", in: "path" }],
    requestBody: { content: { "application/json": { schema: { required: ["server"] } } } },
  });
  t.ok(paths["/policy/import/{filename}"].post.requestBody.content["multipart/form-data"]);
  t.same(paths["/validate/check"].get.security, []);
});
