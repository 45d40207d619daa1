// Builds the browser pages from http/web/ into dist/http/web/.
import { copyFileSync, readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { build } from "esbuild";

const SOURCE = "http/web";
const OUTPUT = "dist/http/web";

const preact = dirname(createRequire(import.meta.url).resolve("preact/package.json"));
const common = { bundle: true, minify: true, charset: "utf8", logLevel: "warning" };

// The shared style sheets come first, so that one beside a page can override them.
const isShared = (file) => file.startsWith("styles/");
const styleSheets = readdirSync(SOURCE, { recursive: true })
  .filter((file) => file.endsWith(".css"))
  .sort()
  .sort((one, other) => isShared(other) - isShared(one));

await Promise.all([
  build({
    ...common,
    entryPoints: [join(SOURCE, "main.tsx")],
    outfile: join(OUTPUT, "app.js"),
    format: "esm",
    target: "es2022",
    banner: { js: `/*! Contains Preact.\n\n${readFileSync(join(preact, "LICENSE"), "utf8")}*/` },
  }),
  build({
    ...common,
    stdin: {
      contents: styleSheets.map((file) => `@import "./${file}";`).join("\n"),
      resolveDir: SOURCE,
      loader: "css",
    },
    outfile: join(OUTPUT, "app.css"),
  }),
]);
for (const file of ["index.html", "logo.svg"]) copyFileSync(join(SOURCE, file), join(OUTPUT, file));
