// A new content for cron's file that waits beside it until the database has committed. It is not part of the swap's
// journal, because root must not write to /etc/cron.d on the word of a file that the service's account may write.
import { chmodSync, existsSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { Config } from "../../daemon/config/config.js";
import { syncToDisk } from "../../engine/base/files.js";
import { resolveRealPath } from "../backup/paths.js";
import { CRON_FILE_MODE } from "./crontab.js";

/** Cron skips the staged file, because its name has a dot. */
function resolvePaths({ schedule }: Config, swapId: string): { target: string; staged: string } {
  const target = resolveRealPath(schedule.file);
  return { target, staged: `${target}.${encodeURIComponent(swapId)}.staged` };
}

export function stageSchedule(config: Config, swapId: string, content: Buffer): void {
  const { target, staged } = resolvePaths(config, swapId);
  writeFileSync(staged, content, { flag: "wx", mode: 0o600, flush: true });
  chmodSync(staged, (statSync(target, { throwIfNoEntry: false })?.mode ?? CRON_FILE_MODE) & CRON_FILE_MODE);
  syncToDisk(dirname(staged));
}

/** Puts the staged file in force, or drops it. Most swaps have none. */
export function settleStagedSchedule(config: Config, swapId: string, isCommitted: boolean): void {
  const { target, staged } = resolvePaths(config, swapId);
  if (!existsSync(staged)) return;
  if (isCommitted) renameSync(staged, target);
  else rmSync(staged);
  syncToDisk(dirname(staged));
}
