// Who is at the shell, for the audit log. On most hosts every admin's commands run as root.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { userInfo } from "node:os";
import { SECOND } from "../engine/base/duration.js";

/** What the kernel has for a process that no login has started. */
const NO_LOGIN_UID = 2 ** 32 - 1;

export function systemAccount(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under an id that has no name.
    return `uid ${process.getuid?.() ?? "unknown"}`;
  }
}

/** Linux keeps the id of whoever logged in, also through `su`. */
function readLoginUid(): number {
  try {
    return Number(readFileSync("/proc/self/loginuid", "utf8"));
  } catch {
    return NO_LOGIN_UID;
  }
}

/** By `id`, which also knows the accounts of a directory. */
function findAccountName(uid: number): string {
  try {
    const options = { encoding: "utf8", stdio: "pipe", timeout: 2 * SECOND } as const;
    return execFileSync("/usr/bin/id", ["-nu", String(uid)], options).trim();
  } catch {
    return `uid ${uid}`;
  }
}

/** Whoever ran `sudo`, or else whoever logged in, or else the account that the command runs as. */
export function shellUser({ SUDO_USER: sudoUser }: NodeJS.ProcessEnv, loginUid = readLoginUid()): string {
  // A second sudo in a root shell names root.
  if (sudoUser && sudoUser !== "root") return sudoUser;
  return [NO_LOGIN_UID, process.getuid?.()].includes(loginUid) ? systemAccount() : findAccountName(loginUid);
}
