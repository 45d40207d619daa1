// Joins each of two libraries into one file, which package.json maps to `#kysely` and `#zod`.
// As published they are 360 modules, and loading those would take a third of every command's time.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { build } from "esbuild";

function licenceOf(name) {
  for (const folder of createRequire(import.meta.url).resolve.paths(name)) {
    const file = join(folder, name, "LICENSE");
    if (existsSync(file)) return readFileSync(file, "utf8");
  }
  throw new Error(`${name} is not installed`);
}

for (const name of ["kysely", "zod"]) {
  await build({
    stdin: { contents: `export * from "${name}";`, resolveDir: "." },
    outfile: `dist/libraries/${name}.js`,
    banner: { js: `/*! ${name}\n\n${licenceOf(name)}*/` },
    bundle: true,
    format: "esm",
    platform: "node",
    minifyWhitespace: true,
    logLevel: "warning",
  });
}
