// Builds the browser pages and the approver app from http/web/ into dist/http/web/.
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join } from "node:path";
import { build } from "esbuild";

const SOURCE = "http/web";
const OUTPUT = "dist/http/web";
const TEXTS = "engine/languages/texts";

const preact = dirname(createRequire(import.meta.url).resolve("preact/package.json"));
const common = { bundle: true, minify: true, charset: "utf8", logLevel: "warning" };
const script = {
  ...common,
  target: "es2022",
  banner: { js: `/*! Contains Preact.\n\n${readFileSync(join(preact, "LICENSE"), "utf8")}*/` },
};

const languages = readdirSync(TEXTS)
  .map((file) => basename(file, ".ts"))
  .filter((name) => name !== "all");

/** Cuts the table of languages down to these exports of each file, so that no script carries all texts. */
function keepOfEachLanguage(...names) {
  const describe = (code) =>
    `import * as ${code}File from "./${code}.js";
     const ${code}Kept = { ${names.map((name) => `${name}: ${code}File.${name}`).join()} };
     export { ${code}Kept as ${code} };`;
  const contents = languages.map(describe).join("\n");
  const setup = (bundler) => bundler.onLoad({ filter: /languages\/texts\/all\.ts$/ }, () => ({ contents }));
  return { name: "languages", setup };
}

// The shared style sheets come first, so that one beside a page can override them.
const isShared = (file) => file.startsWith("styles/");
const styleSheets = readdirSync(SOURCE, { recursive: true })
  .filter((file) => file.endsWith(".css") && !file.startsWith("approver/"))
  .sort()
  .sort((one, other) => isShared(other) - isShared(one));

await Promise.all([
  build({
    ...script,
    entryPoints: [join(SOURCE, "main.tsx")],
    outfile: join(OUTPUT, "app.js"),
    format: "esm",
    plugins: [keepOfEachLanguage("name")],
  }),
  ...languages.map((code) =>
    build({
      ...common,
      stdin: { contents: `export { pages } from "./${code}.js";`, resolveDir: TEXTS },
      outfile: join(OUTPUT, `languages/${code}.js`),
      format: "esm",
    }),
  ),
  // A service worker cannot load a script later, and the app's texts are few. So both carry every language's.
  build({
    ...script,
    entryPoints: [join(SOURCE, "approver/main.tsx")],
    outfile: join(OUTPUT, "approver/app.js"),
    format: "esm",
    plugins: [keepOfEachLanguage("name", "approver")],
  }),
  build({
    ...script,
    entryPoints: [join(SOURCE, "approver/worker.ts")],
    outfile: join(OUTPUT, "approver/worker.js"),
    format: "iife",
    plugins: [keepOfEachLanguage("name", "approver")],
  }),
  build({
    ...common,
    entryPoints: [join(SOURCE, "approver/approver.css")],
    outfile: join(OUTPUT, "approver/app.css"),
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
const COPIED = [
  "index.html",
  "logo.svg",
  "approver/index.html",
  "approver/icon-192.png",
  "approver/icon-512.png",
];
for (const file of COPIED) copyFileSync(join(SOURCE, file), join(OUTPUT, file));

// Without a start_url, iOS starts the app at the address from which it was added: the setup link.
const manifest = JSON.parse(readFileSync(join(SOURCE, "approver/manifest.json"), "utf8"));
writeFileSync(join(OUTPUT, "approver/app.webmanifest"), JSON.stringify(manifest));
writeFileSync(
  join(OUTPUT, "approver/ios.webmanifest"),
  JSON.stringify({ ...manifest, start_url: undefined }),
);
