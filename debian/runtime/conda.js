// conda-forge's Node.js is linked to shared libraries that are newer than Debian's, so it comes with them.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { realpathSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";

/** OpenSSL looks for the trusted authorities in PREFIX/ssl. So it uses /etc/ssl, as the build of nodejs.org does. */
const PREFIX = "/etc";

const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));

/** A .conda file is a zip of two archives: the files, and facts about them. */
function extract(archive, part, folder) {
  const input = execFileSync("unzip", ["-p", archive, `${part}-*.tar.zst`], { maxBuffer: Infinity });
  mkdirSync(folder, { recursive: true });
  execFileSync("tar", ["--extract", "--zstd", "--no-same-owner", "--directory", folder], { input });
}

/** What conda does as it installs: each C string with the placeholder gets the prefix, and keeps its length. */
export function replacePrefix(binary, placeholder) {
  const result = Buffer.from(binary);
  for (let start = result.indexOf(placeholder); start >= 0; start = result.indexOf(placeholder, start)) {
    const end = result.indexOf(0, start);
    const text = result.toString("latin1", start, end).replaceAll(placeholder, PREFIX);
    result.fill(0, start, end).write(text, start, "latin1");
  }
  return result;
}

function unpackPackage(archive, staging) {
  const facts = join(staging, basename(archive));
  extract(archive, "pkg", staging);
  extract(archive, "info", facts);
  const { paths } = readJson(join(facts, "info/paths.json"));
  for (const { _path, file_mode, prefix_placeholder } of paths) {
    const path = join(staging, _path);
    if (prefix_placeholder && file_mode === "binary")
      writeFileSync(path, replacePrefix(readFileSync(path), prefix_placeholder));
  }
  const files = paths.map(({ _path }) => _path);
  const folder = join(facts, "info/licenses");
  const licenceFiles = [
    ...(existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : []),
    ...files.filter((file) => file.startsWith("share/licenses/")).map((file) => join(staging, file)),
  ];
  const { name, version, license } = readJson(join(facts, "info/index.json"));
  const text = licenceFiles.map((path) => readFileSync(path, "utf8")).join("\n");
  return { name, version, licence: license, text, files };
}

/** Fills `target` with bin/node, include/, lib/ and LICENSE. Gives the packages that lib/ is made of. */
export function unpackConda(archives, target) {
  const staging = join(target, "staging");
  const packages = archives.map((archive) => unpackPackage(archive, staging));
  const linked = execFileSync("ldd", [join(staging, "bin/node")], { encoding: "utf8" });
  const needed = Array.from(linked.matchAll(/^\s*(\S+) => /gm), ([, name]) => `lib/${name}`);
  const libraries = packages.map((each) => ({
    ...each,
    files: each.files.filter((file) => needed.includes(file)),
  }));
  for (const path of ["bin/node", "include/node", ...libraries.flatMap(({ files }) => files)])
    cpSync(realpathSync(join(staging, path)), join(target, path), { recursive: true });
  writeFileSync(join(target, "LICENSE"), packages.find(({ name }) => name === "nodejs").text);
  rmSync(staging, { recursive: true });
  return libraries;
}
