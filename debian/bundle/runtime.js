// The Node.js that runs this script, as debian/runtime/ has laid it out.
import { cpSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";

export const RUNTIME = resolve(process.execPath, "../..");
export const BUILD = JSON.parse(readFileSync(join(RUNTIME, "build.json"), "utf8"));

/** A Node.js with shared libraries looks for them in lib/ beside itself. */
export function copyRuntime(app) {
  cpSync(process.execPath, join(app, "node"));
  for (const file of BUILD.libraries.flatMap(({ files }) => files))
    cpSync(join(RUNTIME, file), join(app, file));
}
