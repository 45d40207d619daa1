// Adds a made-up language to a copy of the program, in the way that docs/languages.md describes.
import { execFileSync } from "node:child_process";
import { appendFileSync, cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import t from "tap";
import { startChromium } from "../support/chromium.js";
import { needs } from "../support/peers.js";
import { scratch } from "../support/scratch.js";
import { openPage, sees, signIn } from "../web/support.js";

const ROOT = fileURLToPath(new URL("../../", import.meta.url));
const COPIED = [
  ...["package.json", "tsconfig.json", "scripts/bundle-pages.js", "engine/languages", "http/web"],
  ...["dist/engine", "dist/http", "dist/libraries", "test/support", "test/http/support.js"],
];

/** It is JavaScript too, so it needs no compiler. Most texts are left out. */
const PIRATE = `
  export const name = "Pirate";
  export const messages = { enterCode: "Yer code, matey:" };
  export const approver = { isItYou: "Be it ye?" };
  export const pages = { frame: { language: "Tongue" } };
`;

async function openWithPirate(t) {
  const copy = scratch();
  for (const path of COPIED) cpSync(join(ROOT, path), join(copy, path), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
  for (const [folder, extension] of [
    ["engine/languages/texts", "ts"],
    ["dist/engine/languages/texts", "js"],
  ]) {
    writeFileSync(join(copy, folder, `qpi.${extension}`), PIRATE);
    appendFileSync(join(copy, folder, `all.${extension}`), 'export * as qpi from "./qpi.js";\n');
  }
  execFileSync(process.execPath, ["scripts/bundle-pages.js"], { cwd: copy });
  const { openApi } = await import(join(copy, "test/http/support.js"));
  return { copy, ...(await openApi(t, { http: { pages: {} } })) };
}

const { copy, url, policy, enroll, login } = await openWithPirate(t);
await policy("language", "authentication", "language=qpi, challenge_response=hotp");
await policy("tokens", "webui", "login_mode=token");
await enroll("alice");

t.test("logins and the approver app know the language", async (t) => {
  t.equal((await login("alice", "pin-")).prompt, "Yer code, matey:");
  for (const script of ["app.js", "worker.js"])
    t.match(readFileSync(join(copy, "dist/http/web/approver", script), "utf8"), "Be it ye?");
});

t.test("the pages show it, with English where it has no text", needs("chromium"), async (t) => {
  const page = await openPage(t, await startChromium(t), url);
  const loaded = [];
  page.on("request", (request) => loaded.push(...(/languages\/.*/.exec(request.url()) ?? [])));
  await page.getByLabel("Language").selectOption("Pirate");
  await page.getByLabel("Tongue").waitFor();
  await signIn(page, "alice", "pin-");
  await sees(page, "Yer code, matey:");
  t.same(loaded, ["languages/qpi.js"]);
  t.notMatch(readFileSync(join(copy, "dist/http/web/app.js"), "utf8"), "Zum Inhalt springen");
});
