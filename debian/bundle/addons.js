// Compiles native addons against the bundled runtime's headers.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, existsSync, renameSync } from "node:fs";
import { join } from "node:path";
import { RUNTIME } from "./runtime.js";

const ADDONS = {
  "better-sqlite3": "build/Release/better_sqlite3.node",
  pkcs11js: "build/Release/pkcs11.node",
};

function compile(path) {
  const env = { ...process.env, npm_config_nodedir: RUNTIME };
  // npm brings node-gyp along, and puts it on the path of what it runs.
  execFileSync("npm", ["exec", "--call", "node-gyp rebuild --release --jobs=max"], {
    cwd: path,
    env,
    stdio: "inherit",
  });
}

/** Names everything that the result depends on, apart from the folder of the build. */
function cacheName({ name, version }) {
  const compiler = execFileSync("g++", ["--version"], { encoding: "utf8" });
  const { CFLAGS, CXXFLAGS, CPPFLAGS, LDFLAGS } = process.env;
  const tools = [compiler, CFLAGS, CXXFLAGS, CPPFLAGS, LDFLAGS].join().replaceAll(process.cwd(), "");
  const digest = createHash("sha256").update(tools).digest("hex").slice(0, 12);
  return `${name}-${version}-node-${process.versions.node}-${digest}.node`;
}

/** Does nothing for a library without C or C++. Keeps the result in `WATCHWORD_BUILD_CACHE`, if that is set. */
export function addAddon({ path, manifest }, app) {
  if (!existsSync(join(path, "binding.gyp"))) return;
  const file = ADDONS[manifest.name];
  if (!file) throw new Error(`${manifest.name} has a native addon: add it to ${import.meta.filename}`);

  const cache = process.env.WATCHWORD_BUILD_CACHE;
  const cached = cache && join(cache, cacheName(manifest));
  const bundled = join(app, path, file);
  if (cached && existsSync(cached)) return cpSync(cached, bundled);
  compile(path);
  cpSync(join(path, file), bundled);
  if (!cached) return;
  const draft = `${cached}.${process.pid}`;
  cpSync(bundled, draft);
  renameSync(draft, cached);
}
