// What npm runs after it has installed a checkout's packages, and before it packs one.
import { createRequire } from "node:module";
import { build } from "./set-up.js";

function hasBuildTools() {
  try {
    return Boolean(createRequire(import.meta.url).resolve("typescript"));
  } catch {
    return false;
  }
}

// npm passes --global on to the installation that should fetch the tools. That one fetches none, and puts a link
// to its temporary clone where the package is being unpacked. So fetching the tools here would not help.
if (process.env.npm_config_global === "true" && !hasBuildTools()) {
  console.error(`npm cannot build a git URL under --global. Pack it first:

  npm pack URL && npm install --global ./watchword-${process.env.npm_package_version}.tgz
`);
  process.exit(1);
}
build();
