// Gathers what runs into FOLDER/app, and its licences into FOLDER/copyright. Run it with the runtime to be bundled.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { addAddon } from "./addons.js";
import { copyrightOf } from "./copyright.js";
import { copyLibrary, runtimeLibraries } from "./libraries.js";
import { BUILD, copyRuntime } from "./runtime.js";

const [folder] = process.argv.slice(2);
const app = join(folder, "app");
const libraries = runtimeLibraries();

copyRuntime(app);
cpSync("package.json", join(app, "package.json"));
cpSync("etc", join(app, "etc"), { recursive: true });
cpSync("dist", join(app, "dist"), { recursive: true, filter: (path) => !path.endsWith(".tsbuildinfo") });
// /usr/bin/watchword starts it, with the bundled runtime instead of the one that its first line names.
writeFileSync(join(app, "dist/cli/main.js"), readFileSync("dist/cli/main.js", "utf8").replace(/^#!.*/, ""));
for (const library of libraries) {
  copyLibrary(library, app);
  addAddon(library, app);
}
writeFileSync(join(folder, "copyright"), copyrightOf(libraries));
cpSync(`debian/runtime/${BUILD.source}.lintian-overrides`, join(folder, "lintian-overrides"));
