// The package of release 0.1.0, built once from its commit and kept in the cache.
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cached } from "../../scripts/cache.js";
import { buildSources } from "../../scripts/deb.js";

const COMMIT = "194a40f";

/** Its program, unit and maintainer scripts are the release's. It gets today's Node.js, from today's sources. */
function checkOut(folder) {
  mkdirSync(folder);
  const input = execFileSync("git", ["archive", COMMIT], { maxBuffer: Infinity });
  execFileSync("tar", ["--extract", "--directory", folder], { input });
  for (const path of ["debian/runtime", "debian/bundle"])
    cpSync(path, join(folder, path), { recursive: true });
  const rules = readFileSync(join(folder, "debian/rules"), "utf8");
  const download = /^\tmkdir -p \$\(RUNTIME\)\n[^]*?--strip-components=1$/m;
  writeFileSync(
    join(folder, "debian/rules"),
    rules.replace(download, "\tnode debian/runtime/main.js $(RUNTIME)"),
  );
}

export function releasedPackage() {
  const folder = cached(`release-${COMMIT}`, (output) => buildSources(checkOut, output));
  return join(folder, readdirSync(folder)[0]);
}
