// The system account that scheduled jobs run as.
import { spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import type { Config } from "../../daemon/config/config.js";
import { SECOND } from "../../engine/base/duration.js";
import { Fault } from "../../engine/base/fault.js";

const TIMEOUT_MS = 10 * SECOND;

export interface SystemAccount {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
}

/** It must exist: for one unknown name, cron drops the whole file. */
export function findServiceAccount({ schedule, dataFolder, folder }: Config): SystemAccount {
  const wanted = schedule.user ?? String(statSync(dataFolder).uid);
  const { status, stdout } = spawnSync("getent", ["passwd", wanted], {
    encoding: "utf8",
    timeout: TIMEOUT_MS,
  });
  if (status !== 0) {
    throw new Fault("bad_configuration", `there is no account '${wanted}' to run the job as`, {
      hint: `set schedule.user in ${folder.configFile}`,
    });
  }
  const [name = "", , uid, gid] = stdout.split(":");
  return { name, uid: Number(uid), gid: Number(gid) };
}

/** Only root can try it out. For anyone else the answer is yes. */
function passesFileTest({ uid, gid }: Pick<SystemAccount, "uid" | "gid">, ...test: string[]): boolean {
  if (process.getuid?.() !== 0) return true;
  // Unlike Node's own change of user, this gives the account all its groups, as cron does.
  const asAccount = [`--reuid=${uid}`, `--regid=${gid}`, "--init-groups", "test", ...test];
  return spawnSync("setpriv", asAccount, { timeout: TIMEOUT_MS }).status !== 1;
}

export const mayRead = (account: Pick<SystemAccount, "uid" | "gid">, path: string): boolean =>
  passesFileTest(account, "-r", path);

export const mayWriteTo = (account: SystemAccount, folder: string): boolean =>
  existsSync(folder)
    ? passesFileTest(account, "-d", folder, "-a", "-w", folder)
    : mayWriteTo(account, dirname(folder));
