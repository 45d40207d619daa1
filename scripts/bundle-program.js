// Joins the compiled program, and the libraries that every command needs, into the script that cli/bundle.ts loads.
// A module in it still runs only when it is first imported. Worker threads and tests use the modules in dist/.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { build } from "esbuild";
import { CODE_CACHE_FILE, compileBundle, runBundle, SCRIPT_FILE } from "#cli/bundle.js";

const DIST = resolve("dist");
const JOINED_LIBRARIES =
  /^(zod|kysely|commander|smol-toml|re2js|ipaddr\.js|fastest-levenshtein|@otplib\/.*|@scure\/.*)$/;

/** `loadCommonModules` is for this script: V8 compiles a function, and so caches it, only once it has run. */
const ENTRY = `
  export { runCommand } from "./cli/run.js";
  export const loadCommonModules = () =>
    Promise.all([import("./cli/commands/token.js"), import("./admin/operator.js"), import("./admin/recovery.js")]);
`;

/** A script has neither `import.meta` nor `import()`. Each module keeps the URL of its file in dist/. */
function adaptModule(path) {
  return readFileSync(path, "utf8")
    .replaceAll("import.meta.url", `(bundleHost.distUrl + ${JSON.stringify(relative(DIST, path))})`)
    .replace(/\bimport\("([^.#][^"]*)"\)/g, (call, name) =>
      JOINED_LIBRARIES.test(name) ? call : `bundleHost.importPackage("${name}")`,
    );
}

const plugin = {
  name: "program",
  setup(bundler) {
    bundler.onResolve({ filter: /^#(zod|kysely)$/ }, ({ path, kind }) =>
      bundler.resolve(path.slice(1), { kind, resolveDir: DIST }),
    );
    bundler.onResolve({ filter: /^[^.#]/ }, ({ path }) =>
      JOINED_LIBRARIES.test(path) ? undefined : { external: true },
    );
    // Half of zod is its messages in other languages, which nothing here asks for.
    bundler.onLoad({ filter: /\/zod\/v4\/locales\/index\.js$/ }, () => ({
      contents: 'export { default as en } from "./en.js";',
    }));
    bundler.onLoad({ filter: /\.js$/ }, ({ path }) =>
      path.startsWith(`${DIST}/`) ? { contents: adaptModule(path) } : undefined,
    );
  },
};

function licencesOf(paths) {
  const folders = paths.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
  return [...new Set(folders)].map((folder) => {
    const name = folder.split("node_modules/").at(-1);
    const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
    if (!file) throw new Error(`${name} has no licence file, so it cannot be joined`);
    return `${name}\n\n${readFileSync(join(folder, file), "utf8")}`;
  });
}

/** esbuild does this everywhere but in regular expressions. One such character would double the script's memory. */
const toAscii = (code) =>
  code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

const folder = dirname(SCRIPT_FILE);
rmSync(folder, { recursive: true, force: true });
mkdirSync(folder);
const { outputFiles, metafile, warnings } = await build({
  stdin: { contents: ENTRY, resolveDir: DIST },
  write: false,
  // Node defines these three globals as getters, which each use would call.
  banner: {
    js: '(function (bundleHost) { "use strict"; const { require } = bundleHost, { Buffer, performance, process } = globalThis, module = {};',
  },
  footer: { js: "return module.exports; })" },
  bundle: true,
  format: "cjs",
  platform: "node",
  plugins: [plugin],
  // Names stay, and lines stay short, so that a stack trace can be read.
  minifyWhitespace: true,
  lineLimit: 120,
  legalComments: "none",
  metafile: true,
  logLevel: "warning",
});
if (warnings.length > 0) throw new Error("the joined program might not do what its modules do");
const code = outputFiles[0].text;
const [unadapted] = /(?<![.\w])import\(.{0,60}/s.exec(code) ?? [];
if (unadapted) throw new Error(`a script cannot run ${unadapted}; name the module in a plain string`);
writeFileSync(SCRIPT_FILE, toAscii(code));
writeFileSync(join(folder, "LICENSES"), licencesOf(Object.keys(metafile.inputs)).join("\n\n"));

const script = compileBundle();
await runBundle(script).loadCommonModules();
writeFileSync(CODE_CACHE_FILE, script.createCachedData());
