import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import t from "tap";
import { parseConfig } from "#daemon/config/config.js";
import { readPageOptions } from "#daemon/config/pages.js";
import { scratch } from "../support/scratch.js";
import { openApi } from "./support.js";

function optionsFrom(toml, files = {}, warn) {
  const path = scratch();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(path, name), content);
  const folder = { path, configFile: join(path, "watchword.toml"), keysFolder: join(path, "keys") };
  return readPageOptions(parseConfig(folder, `[http]\nlisten = "127.0.0.1:8443"\n${toml}`), warn);
}

t.test("the pages are small, strict and their own", async (t) => {
  const { url, send } = await openApi(t, { http: { prefix: "/2fa", pages: optionsFrom("") } });
  const bare = await fetch(url, { redirect: "manual" });
  t.same([bare.status, bare.headers.get("location")], [302, "/2fa/"]);

  const index = await send("GET /");
  const paths = Array.from(index.text.matchAll(/(?:href|src)="([^"]*)"/g), ([, path]) => path);
  t.same(
    paths.map((path) => path.split("/")[0]),
    ["static", "static", "static", "static"],
  );
  let bytes = 0;
  for (const path of ["", ...paths]) {
    const { status, headers, text } = await send(`GET /${path}`);
    t.same([status, headers.get("content-encoding")], [200, "gzip"], path);
    t.match(
      headers.get("content-security-policy"),
      /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
    );
    t.notMatch(headers.get("content-security-policy"), /unsafe|http|\*/);
    const again = await send(`GET /${path}`, {}, { headers: { "if-none-match": headers.get("etag") } });
    t.equal(again.status, 304);
    bytes += gzipSync(text).length;
  }
  t.ok(bytes > 10_000 && bytes < 150_000, `${bytes} bytes in all, compressed`);
  const plain = await send("GET /", {}, { headers: { "accept-encoding": "identity" } });
  t.same([plain.headers.get("content-encoding"), plain.text], [null, index.text]);
  t.equal((await send("GET /static/index.html")).status, 404);
});

t.test("a key turns them off, and leaves the API", async (t) => {
  const { send, admin } = await openApi(t, { http: { pages: optionsFrom("pages = false") } });
  for (const path of ["/", "/static/app.js"]) t.equal((await send(`GET ${path}`)).status, 404);
  t.equal((await admin("GET /token/")).status, 200);
});

t.test("the admin's own logo and style sheet", async (t) => {
  const css = ':root { --accent: teal } .brand::after { content: "Süd" }';
  const files = { "Logo.PNG": "picture", "own.css": Buffer.from(`\uFEFF${css}`, "utf16le") };
  const pages = optionsFrom('logo = "Logo.PNG"\nstyle_sheet = "own.css"', files);
  const { send } = await openApi(t, { http: { pages } });
  const logo = await send("GET /static/logo");
  t.same([logo.headers.get("content-type"), logo.text], ["image/png", "picture"]);
  t.equal((await send("GET /static/custom.css")).text, css);
  t.throws(() => optionsFrom('logo = "gone.svg"'), /gone\.svg as http\.logo/);
  t.throws(() => optionsFrom('logo = "logo.html"', { "logo.html": "" }), /must end in one of \.svg/);
  t.throws(() => optionsFrom('logo = "big.png"', { "big.png": Buffer.alloc(2 ** 20 + 1) }), /1 MiB at most/);
  t.throws(() => optionsFrom('style_sheet = "gone.css"'), /gone\.css/);
  const warnings = [];
  t.ok(
    optionsFrom('logo = "gone.svg"', {}, (problem) => warnings.push(problem)),
    "the daemon does without",
  );
  t.match(warnings, [/gone\.svg/]);
});

t.test("what a sign-in page is told", async (t) => {
  const { send, policy } = await openApi(t);
  const options = async () => (await send("GET /auth/options")).value;
  t.same(await options(), {
    realms: [],
    baseline: [],
    menu: [],
    registration: false,
    password_reset: false,
    login_text: [],
    app_links: [],
    force_remote_user: false,
    passkeys: false,
    passkey_login: false,
  });
  await policy("far", "webui", { custom_menu: "[Far](https://far.example.com)" }, { client: "192.0.2.0/24" });
  await policy("look", "webui", {
    realm_dropdown: "Staff guests",
    custom_baseline: "Call [us](tel:123) now",
  });
  t.hasStrict(await options(), {
    realms: ["staff", "guests"],
    baseline: [{ text: "Call " }, { text: "us", url: "tel:123" }, { text: " now" }],
  });
  t.same((await options()).menu, []);
  for (const [action, problem] of [
    [{ custom_baseline: "[x](javascript:alert`1`)" }, /not an http, https, mailto or tel URL/],
    [{ custom_baseline: "templates/base.html" }, /no template file/],
    [{ custom_menu: "just words" }, /only links/],
  ]) {
    await t.rejects(policy("bad", "webui", action), problem);
  }
});
