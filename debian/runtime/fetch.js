// Fetches the Node.js that the package carries: from its makers, or from conda-forge if they cannot be reached.
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BUILDS } from "./builds.js";
import { unpackConda } from "./conda.js";
import { download, Unreachable } from "./download.js";

/** The Debian packages that this needs. */
export const FETCH_TOOLS = ["curl", "xz-utils", "unzip", "zstd"];

/** Each gives the shared libraries that come with the build. */
const UNPACK = {
  "nodejs.org"([archive], target) {
    execFileSync("tar", ["-xf", archive, "-C", target, "--strip-components=1", "--no-same-owner"]);
    return [];
  },
  "conda-forge": unpackConda,
};

/** The builds for this host's processor. `WATCHWORD_NODE_SOURCE` allows only one source. */
export const buildsForHost = (source = process.env.WATCHWORD_NODE_SOURCE) =>
  BUILDS.filter((build) => build.arch === process.arch && (!source || build.source === source));

/**
 * Fills `target` with bin/node, include/, LICENSE and build.json, which says what it is.
 * A wrong checksum ends it: only a source that cannot be reached is passed over.
 */
export async function fetchRuntime(target, downloads, builds = buildsForHost()) {
  for (const build of builds) {
    const { source, version } = build;
    let archives;
    try {
      archives = await download(build, downloads);
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
      console.error(error.message);
      continue;
    }
    mkdirSync(target, { recursive: true });
    const libraries = UNPACK[source](archives, target);
    writeFileSync(join(target, "build.json"), JSON.stringify({ source, version, libraries }));
    console.error(`Using Node.js ${version} from ${source}.`);
    return;
  }
  const sources = buildsForHost("").map(({ source }) => source);
  throw new Error(
    `no Node.js was downloaded; the sources for ${process.arch} are: ${sources.join(", ") || "none"}`,
  );
}
