// A clean Debian 12 without compiler or network, booted with systemd in a container.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { hash } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE } from "../../scripts/deb.js";
import { eventually } from "../support/environment.js";
import { scratch } from "../support/scratch.js";

const SUITE = "bookworm";
const PACKAGES = "systemd,systemd-sysv,adduser,ca-certificates,cron,freeradius,freeradius-utils,softhsm2";
const ENVIRONMENT = { PATH: "/usr/sbin:/usr/bin:/sbin:/bin", DEBIAN_FRONTEND: "noninteractive" };

/** Where this host gets Debian from. On another system there is none, and debootstrap chooses. */
function mirror() {
  const found = execFileSync("apt-get", ["indextargets", "--format", "$(REPO_URI)", "Label: Debian"]);
  return String(found).split("\n").filter(Boolean).slice(0, 1);
}

function pristineRoot() {
  const root = join(CACHE, `${SUITE}-${hash("sha256", PACKAGES).slice(0, 12)}`);
  if (existsSync(root)) return root;
  const draft = `${root}.draft`;
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft, { recursive: true });
  execFileSync("debootstrap", ["--variant=minbase", `--include=${PACKAGES}`, SUITE, draft, ...mirror()]);
  renameSync(draft, root);
  return root;
}

/** The container's systemd, once systemd-nspawn has started it. */
function initOf({ pid }) {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
  return children.find((child) => existsSync(`/proc/${child}/root/run/systemd/private`));
}

/** Runs until `stop`, or until this process ends. */
export async function bootMachine() {
  const root = join(scratch(), "root");
  execFileSync("cp", ["--archive", pristineRoot(), root]);
  // The installer writes this file, and debootstrap does not.
  writeFileSync(join(root, "etc/hosts"), "127.0.0.1 localhost\n");
  const alone = [
    `--machine=watchword-test-${process.pid}`,
    "--private-network",
    "--register=no",
    "--keep-unit",
    "--link-journal=no",
    "--console=passive",
  ];
  const container = spawn("systemd-nspawn", ["--quiet", "--boot", `--directory=${root}`, ...alone], {
    stdio: ["ignore", "ignore", "inherit"],
  });
  const ended = once(container, "exit");
  process.once("exit", () => container.kill());
  const init = await eventually(() => {
    if (container.exitCode !== null) throw new Error("systemd-nspawn cannot boot a container here");
    return initOf(container);
  }, "systemd");

  const inside = [`--target=${init}`, "--mount", "--uts", "--ipc", "--net", "--pid", "--root", "--wd"];
  const machine = {
    stop: () => container.kill() && ended,
    /** Where a path of the machine is on this host. */
    path: (path) => join(root, path),
    /** Runs a shell line as root. `output` is both streams. */
    run(line, input = "") {
      const options = { input, env: ENVIRONMENT, encoding: "utf8" };
      const { status, stdout } = spawnSync(
        "nsenter",
        [...inside, "sh", "-ec", `exec 2>&1; ${line}`],
        options,
      );
      return { status, output: stdout.trim() };
    },
    succeed(line, input) {
      const { status, output } = machine.run(line, input);
      if (status === 0) return output;
      const journal = machine.run("journalctl --sync; journalctl --lines=30 --output=cat").output;
      throw Object.assign(new Error(`${line}: exit ${status}`), { output, journal });
    },
  };
  await eventually(
    () => /^(running|degraded)$/.test(machine.run("systemctl is-system-running").output),
    "boot",
  );
  return machine;
}
