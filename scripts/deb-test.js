// npm run deb:test [-- [--suite NAME] [--released FILE.deb] [FILE.deb]]
// Builds the package, unless one is named, and takes it through its whole life on each release of Debian.
import { spawnSync } from "node:child_process";
import { parseArgs } from "node:util";
import { SUITES } from "../test/package/debian.js";
import { releasedPackage } from "../test/package/released.js";
import { buildPackage, exitWith, requireTools } from "./deb.js";
import { installAndBuild } from "./set-up.js";

const { values: flags, positionals } = parseArgs({
  options: { suite: { type: "string", multiple: true, default: SUITES }, released: { type: "string" } },
  allowPositionals: true,
});
if (process.getuid() !== 0) exitWith("Run it as root: it makes Debian systems and boots them in containers.");
requireTools(["debootstrap", "debian-archive-keyring", "systemd-container", "gnupg"]);
installAndBuild();
const file = positionals[0] ?? buildPackage();
const released = flags.released ?? releasedPackage();

const results = flags.suite.flatMap((suite) =>
  ["lifecycle", "upgrade"].map((name) => {
    const { status } = spawnSync(process.execPath, [`test/package/${name}.js`, suite, file, released], {
      env: { ...process.env, TAP_TIMEOUT: "3600" },
      stdio: "inherit",
    });
    if (status !== 0) process.exitCode = 1;
    return `${status === 0 ? "ok  " : "FAIL"} ${name} on ${suite}`;
  }),
);
console.log(results.join("\n"));
