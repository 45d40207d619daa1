// npm run deb:test [-- FILE.deb]: builds the package, unless one is named, and takes it through its whole life.
import { spawnSync } from "node:child_process";
import { buildPackage, exitWith, PACKAGE_FILE, requireTools } from "./deb.js";
import { installAndBuild } from "./set-up.js";

if (process.getuid() !== 0) exitWith("Run it as root: it makes a Debian system and boots it in a container.");
requireTools(["debootstrap", "lintian", "systemd-container"]);
installAndBuild();
const [named] = process.argv.slice(2);
if (!named) buildPackage();

const { status } = spawnSync(process.execPath, ["test/package/lifecycle.js", named ?? PACKAGE_FILE], {
  env: { ...process.env, TAP_TIMEOUT: "3600" },
  stdio: "inherit",
});
process.exitCode = status ?? 1;
