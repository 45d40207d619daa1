// The system account that scheduled jobs run as.
import { spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import type { Config } from "../../daemon/config/config.js";
import { SECOND } from "../../engine/base/duration.js";
import { Fault } from "../../engine/base/fault.js";

const TIMEOUT_MS = 10 * SECOND;
const NO_GROUP = 65_534;

export interface SystemAccount {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
}

function lookUpAccount(nameOrUid: string): SystemAccount | undefined {
  const { status, stdout } = spawnSync("getent", ["passwd", nameOrUid], {
    encoding: "utf8",
    timeout: TIMEOUT_MS,
  });
  if (status !== 0) return undefined;
  const [name = "", , uid, gid] = stdout.split(":");
  return { name, uid: Number(uid), gid: Number(gid) };
}

/** It must exist: for one unknown name, cron drops the whole file. */
export function findServiceAccount({ schedule, dataFolder, folder }: Config): SystemAccount {
  const wanted = schedule.user ?? String(statSync(dataFolder).uid);
  const account = lookUpAccount(wanted);
  if (!account) {
    throw new Fault("bad_configuration", `there is no account '${wanted}' to run the job as`, {
      hint: `set schedule.user in ${folder.configFile}`,
    });
  }
  return account;
}

/**
 * Whoever may change the configuration chooses the libraries and scripts that a job loads. So a job that runs as another
 * account, such as root, hands that account to them. Gives their name in that case.
 */
export function findOtherConfigOwner({ folder }: Config, account: string): string | undefined {
  const owners = [folder.path, folder.configFile]
    .map((path) => statSync(path, { throwIfNoEntry: false })?.uid ?? 0)
    .filter((uid) => uid !== 0);
  if (owners.length === 0) return undefined;
  const ownUid = lookUpAccount(account)?.uid;
  const other = owners.find((uid) => uid !== ownUid);
  return other === undefined ? undefined : (lookUpAccount(String(other))?.name ?? `uid ${other}`);
}

/**
 * For root: up to `maxBytes` of a file, or undefined if the account cannot read it. The account itself opens the file,
 * since it could swap a link between a test and root's reading.
 */
export function readAsAccount(uid: number, path: string, maxBytes: number): Buffer | undefined {
  const gid = lookUpAccount(String(uid))?.gid;
  const groups =
    gid === undefined ? [`--regid=${NO_GROUP}`, "--clear-groups"] : [`--regid=${gid}`, "--init-groups"];
  const command = [`--reuid=${uid}`, ...groups, "head", `--bytes=${maxBytes}`, "--", path];
  // The account could read the child's environment, which may hold root's secrets.
  const options = { timeout: TIMEOUT_MS, maxBuffer: Infinity, env: { PATH: process.env.PATH } };
  const { status, stdout } = spawnSync("setpriv", command, options);
  return status === 0 ? stdout : undefined;
}

/** Only root can try it out. For anyone else the answer is yes. */
function passesFileTest({ uid, gid }: SystemAccount, ...test: string[]): boolean {
  if (process.getuid?.() !== 0) return true;
  // Unlike Node's own change of user, this gives the account all its groups, as cron does.
  const asAccount = [`--reuid=${uid}`, `--regid=${gid}`, "--init-groups", "test", ...test];
  return spawnSync("setpriv", asAccount, { timeout: TIMEOUT_MS }).status !== 1;
}

/** Good for a warning only: it says yes where it cannot tell. */
export const mayRead = (account: SystemAccount, path: string): boolean => passesFileTest(account, "-r", path);

export const mayWriteTo = (account: SystemAccount, folder: string): boolean =>
  existsSync(folder)
    ? passesFileTest(account, "-d", folder, "-a", "-w", folder)
    : mayWriteTo(account, dirname(folder));
