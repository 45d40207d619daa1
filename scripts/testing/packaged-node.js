// The Node that the Debian package carries, and a copy of the built project that runs on it.
// debian/runtime/ names and fetches it. The download and the compiled SQLite are kept in the cache.
import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { buildsForHost, FETCH_TOOLS } from "../../debian/runtime/fetch.js";
import { scratch } from "../../test/support/scratch.js";
import { cached } from "../cache.js";
import { BUILD_CACHE, requireTools } from "../deb.js";

const SQLITE = dirname(createRequire(import.meta.url).resolve("better-sqlite3/package.json"));

const versionIn = (path) => JSON.parse(readFileSync(path, "utf8")).version;

function downloadNode(folder) {
  if (existsSync("/etc/debian_version")) requireTools(FETCH_TOOLS);
  execFileSync(process.execPath, ["debian/runtime/main.js", folder], {
    env: { ...process.env, WATCHWORD_BUILD_CACHE: BUILD_CACHE },
    stdio: "inherit",
  });
}

/** SQLite is the one addon that fits only the Node for which it was compiled. */
function compileSqlite(runtime, folder) {
  console.error("Compiling SQLite for the package's Node. That takes a few minutes, once.");
  const work = scratch();
  cpSync(SQLITE, work, { recursive: true });
  execFileSync("npm", ["exec", "--call", "node-gyp rebuild --release --jobs=max"], {
    cwd: work,
    env: { ...process.env, npm_config_nodedir: runtime },
    maxBuffer: Infinity,
    stdio: "pipe",
  });
  for (const path of ["package.json", "lib", "build/Release/better_sqlite3.node"])
    cpSync(join(work, path), join(folder, path), { recursive: true });
}

/** Node resolves a package from where a file really is, so the code is copied and the rest is linked. */
function copyProject(sqlite) {
  const folder = scratch();
  const copied = ["package.json", "dist", "scripts", "test"];
  for (const name of readdirSync(".").filter((name) => name !== "node_modules")) {
    if (copied.includes(name)) cpSync(name, join(folder, name), { recursive: true });
    else symlinkSync(resolve(name), join(folder, name));
  }
  cpSync(sqlite, join(folder, "node_modules/better-sqlite3"), { recursive: true });
  for (const name of readdirSync(dirname(SQLITE)).filter((name) => name !== "better-sqlite3"))
    symlinkSync(join(dirname(SQLITE), name), join(folder, "node_modules", name));
  return folder;
}

/** Gives the Node's `version` and `program`. `copyProject()` gives a folder in which to run test files with it. */
export function preparePackagedNode() {
  const builds = buildsForHost();
  if (process.platform !== "linux" || builds.length === 0) return undefined;
  const name = `node-${hash("sha256", JSON.stringify(builds)).slice(0, 12)}`;
  const runtime = cached(name, downloadNode);
  const version = versionIn(join(runtime, "build.json"));
  const sqliteName = `node-${version}-sqlite-${versionIn(join(SQLITE, "package.json"))}`;
  const sqlite = cached(sqliteName, (folder) => compileSqlite(runtime, folder));
  return { version, program: join(runtime, "bin/node"), copyProject: () => copyProject(sqlite) };
}
