// npm run deb:repository -- --key KEY FOLDER [FILE.deb…]: adds packages to a signed apt repository, or makes one.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync } from "node:fs";
import { renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { gzipSync } from "node:zlib";
import { exitWith, requireTools } from "./deb.js";

const USAGE = "usage: npm run deb:repository -- --key KEY FOLDER [FILE.deb…]";
const SUITE = "dists/stable";
/** apt complains of a repository that lacks its host's architecture, so both are always listed. */
const ARCHITECTURES = ["amd64", "arm64"];

function run(command, words, options) {
  const { status, stdout, stderr } = spawnSync(command, words, { maxBuffer: Infinity, ...options });
  if (status !== 0) throw new Error(String(stderr).trim() || `${command} failed`);
  return stdout;
}

function write(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

/** The fingerprint of the one secret key that `name` stands for. */
function findKey(name) {
  const { stdout } = spawnSync("gpg", ["--list-secret-keys", "--with-colons", "--", name]);
  const found = Array.from(String(stdout).matchAll(/^sec:.*\nfpr:+(\w+):/gm), ([, each]) => each);
  if (found.length > 1) throw new Error(`several keys match ${name}. Name one of: ${found.join(", ")}`);
  if (found.length === 1) return found[0];
  const make = `gpg --quick-generate-key '${name}' ed25519 sign never`;
  throw new Error(`gpg has no secret key for ${name}. To make one: ${make}`);
}

/** Hosts that have installed a version never fetch it again, so its file must not change. */
function pathInPool(file, folder) {
  const format = "--showformat=${Package}_${Version}_${Architecture}.deb";
  const name = String(run("dpkg-deb", ["--show", format, "--", file]));
  const path = join("pool", name);
  if (existsSync(join(folder, path)) && !readFileSync(join(folder, path)).equals(readFileSync(file)))
    throw new Error(`the repository already has a different ${name}. Give ${file} a higher version.`);
  return path;
}

function writeIndexes(draft, key) {
  const suite = join(draft, SUITE);
  for (const architecture of ARCHITECTURES) {
    const packages = run("apt-ftparchive", ["--arch", architecture, "packages", "pool"], { cwd: draft });
    write(join(suite, `main/binary-${architecture}/Packages`), packages);
    write(join(suite, `main/binary-${architecture}/Packages.gz`), gzipSync(packages));
  }
  const fields = {
    Origin: "Watchword",
    Label: "Watchword",
    Suite: "stable",
    Codename: "stable",
    Components: "main",
    Architectures: ARCHITECTURES.join(" "),
  };
  const options = Object.entries(fields).map(
    ([name, value]) => `-oAPT::FTPArchive::Release::${name}=${value}`,
  );
  const input = run("apt-ftparchive", [...options, "release", suite]);
  const signed = run("gpg", ["--local-user", key, "--digest-algo", "SHA512", "--clearsign"], { input });
  write(join(suite, "InRelease"), signed);
  write(join(draft, "watchword.asc"), run("gpg", ["--export", "--armor", key]));
}

/** Nothing in `folder` changes until all is signed. Then InRelease, which names the rest, is replaced last. */
function publish(folder, files, key) {
  mkdirSync(folder, { recursive: true });
  const draft = mkdtempSync(join(folder, ".draft-"));
  try {
    mkdirSync(join(draft, "pool"));
    if (existsSync(join(folder, "pool"))) run("cp", ["--archive", "--link", join(folder, "pool"), draft]);
    for (const file of files) {
      const path = join(draft, pathInPool(file, draft));
      // Unlike a copy, this does not keep a mode that would hide the file from the web server.
      if (!existsSync(path)) writeFileSync(path, readFileSync(file));
    }
    writeIndexes(draft, key);
    const isFile = (path) => /\.(deb|asc|gz)$|Packages$/.test(path);
    const paths = readdirSync(draft, { recursive: true }).filter(isFile).sort().reverse();
    for (const path of [...paths, `${SUITE}/InRelease`]) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      renameSync(join(draft, path), join(folder, path));
    }
  } finally {
    rmSync(draft, { recursive: true });
  }
}

function builtPackages() {
  const names = existsSync("build") ? readdirSync("build").filter((name) => name.endsWith(".deb")) : [];
  if (names.length === 0) throw new Error("build/ holds no package. Run 'npm run deb', or name the files.");
  return names.map((name) => join("build", name));
}

try {
  const { values, positionals } = parseArgs({ options: { key: { type: "string" } }, allowPositionals: true });
  // npm runs a script at the project's top, wherever the command was typed.
  const [folder, ...named] = positionals.map((path) => resolve(process.env.INIT_CWD ?? "", path));
  if (!values.key || !folder || folder.endsWith(".deb")) throw new Error(USAGE);
  requireTools(["apt-utils", "gnupg"]);
  const key = findKey(values.key);
  publish(folder, named.length > 0 ? named : builtPackages(), key);
  console.log(`${folder} is signed with the key ${key}. It holds:`);
  for (const name of readdirSync(join(folder, "pool"))) console.log(`  ${name}`);
} catch (error) {
  exitWith(error.message);
}
