// npm run deb: builds the Debian package in a copy of the tree, and leaves it in build/.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { FETCH_TOOLS } from "../debian/runtime/fetch.js";
import { CACHE } from "./cache.js";

export const BUILD_CACHE = join(CACHE, "build");

export function exitWith(message) {
  console.error(message);
  process.exit(1);
}

function isInstalled(name) {
  const { stdout } = spawnSync("dpkg-query", ["--show", "--showformat=${db:Status-Status}", name]);
  return String(stdout) === "installed";
}

/** As root, installs the Debian packages that are missing. Anyone else is told which they are. */
export function requireTools(names) {
  const missing = names.filter((name) => !isInstalled(name));
  if (missing.length === 0) return;
  if (process.getuid() !== 0) exitWith(`First install the tools: sudo apt-get install ${missing.join(" ")}`);
  const options = { stdio: "inherit", env: { ...process.env, DEBIAN_FRONTEND: "noninteractive" } };
  execFileSync("apt-get", ["update", "-qq"], options);
  execFileSync("apt-get", ["install", "-y", "-qq", "--no-install-recommends", ...missing], options);
}

/** What git tracks or would track. An unpacked release has no git, and there it is all that was not made later. */
function copySources(target) {
  if (!existsSync(".git")) {
    const filter = (path) => !["node_modules", "dist", "build", "data"].includes(path);
    return cpSync(".", target, { recursive: true, filter });
  }
  const listing = execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const path of String(listing).split("\0").filter(existsSync)) cpSync(path, join(target, path));
}

/** Builds the sources that `fill` puts into a folder. Gives the path of the package, which it leaves in `output`. */
export function buildSources(fill, output) {
  if (!existsSync("/etc/debian_version")) exitWith("Build on Debian or Ubuntu.");
  requireTools(["build-essential", "debhelper", "python3", ...FETCH_TOOLS]);
  const work = mkdtempSync(join(tmpdir(), "watchword-deb-"));
  process.once("exit", () => rmSync(work, { recursive: true, force: true }));
  fill(join(work, "watchword"));
  try {
    // Node and npm are at hand, but seldom from Debian's packages, so Build-Depends is not checked.
    execFileSync("dpkg-buildpackage", ["--build=binary", "--no-sign", "--no-check-builddeps"], {
      cwd: join(work, "watchword"),
      env: { ...process.env, WATCHWORD_BUILD_CACHE: BUILD_CACHE },
      stdio: "inherit",
    });
  } catch {
    exitWith("The package could not be built; the reason is above.");
  }
  const name = readdirSync(work).find((file) => file.endsWith(".deb"));
  cpSync(join(work, name), join(output, name));
  return join(output, name);
}

export function buildPackage() {
  const file = buildSources(copySources, "build");
  console.log(`Built ${file}`);
  return file;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) buildPackage();
