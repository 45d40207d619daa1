import { spawn } from "node:child_process";
import { hash } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";

export class Unreachable extends Error {}

const hasChecksum = (path, sha256) => hash("sha256", readFileSync(path)) === sha256;

/** Unlike fetch, curl uses the host's proxy and certificate authorities. */
async function curl(url, path) {
  const limits = ["--connect-timeout", "15", "--speed-limit", "1000", "--speed-time", "30"];
  const options = ["--fail", "--location", "--silent", "--show-error", ...limits];
  const child = spawn("curl", [...options, "--output", path, url], { stdio: ["ignore", "ignore", "pipe"] });
  const [[status], message] = await Promise.all([once(child, "close"), text(child.stderr)]);
  if (status !== 0) throw new Unreachable(`cannot download ${url}: ${message.trim()}`);
}

/** Gives the paths of the build's files in `folder`, and downloads those that are not there yet. */
export async function download({ url, files }, folder) {
  mkdirSync(folder, { recursive: true });
  for (const [name, sha256] of Object.entries(files)) {
    const path = join(folder, name);
    if (existsSync(path) && hasChecksum(path, sha256)) continue;
    const draft = `${path}.${process.pid}`;
    try {
      await curl(url + name, draft);
      if (!hasChecksum(draft, sha256))
        throw new Error(`${url + name} does not have the checksum in debian/runtime/builds.js`);
      renameSync(draft, path);
    } finally {
      rmSync(draft, { force: true });
    }
  }
  return Object.keys(files).map((name) => join(folder, name));
}
