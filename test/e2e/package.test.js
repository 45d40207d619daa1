// What `npm pack` makes, unpacked beside nothing but the packages that it declares.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import t from "tap";
import { scratch } from "../support/scratch.js";

const PROJECT = fileURLToPath(new URL("../..", import.meta.url));
const IMPORT = /(?:^(?:import|export) (?:[^;"]* from )?|\bimport\(|import\.meta\.url\)\()"([^"$]+)"/gm;
const OWN_FILE = /new URL\(["`]([^"`$]+)[^)]*import\.meta\.url\)/g;

function unpack() {
  const dir = scratch();
  const pack = ["pack", "--silent", "--ignore-scripts", "--pack-destination", dir];
  execFileSync("npm", pack, { cwd: PROJECT });
  execFileSync("tar", ["-xzf", readdirSync(dir)[0]], { cwd: dir });
  return join(dir, "package");
}

function linkPackage(root, name) {
  const places = createRequire(import.meta.url).resolve.paths(name);
  const installed = places.map((folder) => join(folder, name)).find(existsSync);
  const link = join(root, "node_modules", name);
  mkdirSync(dirname(link), { recursive: true });
  if (installed) symlinkSync(installed, link);
}

const root = unpack();
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const declared = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies });
const files = readdirSync(root, { recursive: true });

/** What `pattern` captures in the packed code, with the folder in which it stands. */
const mentions = (pattern) =>
  files
    .filter((file) => /^dist\/.*\.js$/.test(file))
    .flatMap((file) =>
      Array.from(readFileSync(join(root, file), "utf8").matchAll(pattern), ([, name]) => ({
        name,
        folder: join(root, dirname(file)),
      })),
    );

t.test("every file that the code names is packed", async (t) => {
  const named = [...mentions(OWN_FILE), ...mentions(IMPORT).filter(({ name }) => name.startsWith("."))];
  const paths = named.map(({ name, folder }) => resolve(folder, name));
  t.ok(paths.includes(join(root, "etc/dictionaries")), "the search sees data files");
  t.same(
    paths.filter((path) => !existsSync(path)),
    [],
  );
  const inEtc = (folder) => readdirSync(join(folder, "etc"), { recursive: true }).sort();
  t.same(inEtc(root), inEtc(PROJECT));
});

t.test("every library that the code loads as a bundle is packed", async (t) => {
  const names = new Set(mentions(IMPORT).flatMap(({ name }) => (/^#\w+$/.test(name) ? [name] : [])));
  t.ok(names.has("#zod"), "the search sees bundles");
  for (const name of names) t.ok(existsSync(join(root, manifest.imports[name].default)), name);
});

t.test("every package that the code loads, even late, is a dependency", async (t) => {
  const loaded = mentions(IMPORT)
    .filter(({ name }) => !/^(\.|#\w+$)/.test(name) && !isBuiltin(name))
    .map(({ name }) => /^(@[^/]+\/)?[^/]+/.exec(name)[0]);
  t.ok(loaded.includes("ldapts"), "the search sees packages");
  t.same(
    loaded.filter((name) => !declared.includes(name)),
    [],
  );
});

t.test("the browser pages are packed, with the licence of what they contain", async (t) => {
  const pages = join(root, "dist/http/web");
  t.same(readdirSync(pages).sort(), ["app.css", "app.js", "approver", "index.html", "languages", "logo.svg"]);
  t.ok(readdirSync(join(pages, "approver")).includes("worker.js"));
  for (const script of ["app.js", "approver/app.js"])
    t.match(readFileSync(join(pages, script), "utf8"), /Contains Preact\.\s+The MIT License/);
});

t.test("no test, key or database is packed", async (t) => {
  t.same(
    files.filter((file) => /^(test|data)\b|\.(key|db)$/.test(file)),
    [],
  );
});

t.test("the packed command sets an installation up and reads all of its configuration", async (t) => {
  for (const name of declared) linkPackage(root, name);
  const program = join(root, manifest.bin.watchword);
  const dir = scratch();
  const watchword = (...words) =>
    execFileSync(program, ["--dir", dir, ...words], { cwd: dir, encoding: "utf8" });
  t.match(watchword("init"), "is set up");
  t.match(watchword("config", "check"), "is valid");
});
