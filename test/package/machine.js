// A clean Debian without compiler or network, booted with systemd in a container.
import { execFileSync, spawn, spawnSync } from "node:child_process";

import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

import { eventually } from "../support/environment.js";
import { scratch } from "../support/scratch.js";
import { ENVIRONMENT, systemWith } from "./debian.js";

const PACKAGES = [
  ...["systemd", "systemd-sysv", "dbus", "adduser", "ca-certificates", "cron", "libatomic1"],
  ...["freeradius", "freeradius-utils", "softhsm2", "pcscd", "polkitd", "opensc"],
];

/** The container's systemd, once systemd-nspawn has started it. */
function initOf({ pid }) {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
  return children.find((child) => existsSync(`/proc/${child}/root/run/systemd/private`));
}

/** Runs until `stop`, or until this process ends. */
export async function bootMachine(suite) {
  const root = join(scratch(), "root");
  execFileSync("cp", ["--archive", systemWith(suite, PACKAGES), root]);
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
