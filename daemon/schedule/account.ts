// The system account that scheduled jobs run as.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";
import { SECOND } from "../../engine/duration.js";
import { Fault } from "../../engine/fault.js";
import type { Config } from "../config.js";

const TIMEOUT_MS = 10 * SECOND;

export interface Account {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
}

/** It must exist: for one unknown name, cron drops the whole file. */
export function accountOf({ schedule, dataFolder, folder }: Config): Account {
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
export function mayRead({ uid, gid }: Account, path: string): boolean {
  return (
    process.getuid?.() !== 0 ||
    spawnSync("test", ["-r", path], { uid, gid, timeout: TIMEOUT_MS }).status === 0
  );
}
