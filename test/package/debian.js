// The files of a Debian system, made once with debootstrap and kept in the cache.
import { execFileSync, spawnSync } from "node:child_process";
import { hash } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { cached } from "../../scripts/cache.js";

/** Debian 12 and 13. */
export const SUITES = ["bookworm", "trixie"];
export const ENVIRONMENT = { PATH: "/usr/sbin:/usr/bin:/sbin:/bin", DEBIAN_FRONTEND: "noninteractive" };

/** Where this host gets Debian from. On another system there is none, and debootstrap chooses. */
function mirror() {
  const found = execFileSync("apt-get", ["indextargets", "--format", "$(REPO_URI)", "Label: Debian"]);
  return String(found).split("\n").filter(Boolean).slice(0, 1);
}

const baseSystem = (suite) =>
  cached(suite, (root) => execFileSync("debootstrap", ["--variant=minbase", suite, root, ...mirror()]));

const container = (root) => ["--quiet", `--directory=${root}`, "--register=no", "--keep-unit", "--pipe"];

/** apt installs the packages, since debootstrap cannot resolve a dependency on a virtual package. */
export function systemWith(suite, packages) {
  return cached(`${suite}-${hash("sha256", packages.join()).slice(0, 12)}`, (root) => {
    execFileSync("cp", ["--archive", `${baseSystem(suite)}/.`, root]);
    const noServices = join(root, "usr/sbin/policy-rc.d");
    writeFileSync(noServices, "#!/bin/sh\nexit 101\n", { mode: 0o755 });
    const install = `apt-get update && apt-get install -y --no-install-recommends ${packages.join(" ")} && apt-get clean`;
    const command = ["--setenv=DEBIAN_FRONTEND=noninteractive", "sh", "-c", install];
    execFileSync("systemd-nspawn", [...container(root), ...command], { stdio: "pipe", maxBuffer: Infinity });
    rmSync(noServices);
  });
}

/** The suite's own lintian, since each release of Debian has other rules. */
export function lintian(suite, file) {
  const inside = [...container(systemWith(suite, ["lintian"])), `--bind-ro=${resolve(file)}:/package.deb`];
  // The unpacked package is larger than the /tmp of a container may be.
  const command = ["--setenv=TMPDIR=/var/tmp", "lintian", "--allow-root", "--display-info", "/package.deb"];
  return spawnSync("systemd-nspawn", [...inside, "--private-network", ...command], { encoding: "utf8" });
}
