// Edits of watchword.toml. After one, the file is either valid and in force, or as it was.
import { createSelfSigned } from "../../daemon/config/certificate.js";
import { checkConfig } from "../../daemon/config/check.js";
import {
  type Config,
  MAX_CONFIG_BYTES,
  parseConfig,
  readConfigText,
  writeConfigText,
} from "../../daemon/config/config.js";
import { askDaemon } from "../../daemon/control/client.js";
import { Fault } from "../../engine/base/fault.js";
import { withFileLock } from "../../radius/clients/file/lock.js";
import type { Operator } from "../operator.js";
import { auditLocalChange } from "../record-change.js";

export interface EditOptions {
  /** Restarts a running daemon if a reload is not enough. */
  readonly restart?: boolean;
}

export interface ConfigEditResult {
  readonly daemon: "stopped" | "in_force" | "needs_restart";
  readonly warnings: readonly string[];
}

async function applyToDaemon(
  { dataFolder }: Config,
  { restart }: EditOptions,
): Promise<ConfigEditResult["daemon"]> {
  const reloaded = await askDaemon(dataFolder, "reload");
  if (!reloaded) return "stopped";
  if (!reloaded.result.needsRestart) return "in_force";
  if (!restart) return "needs_restart";
  await askDaemon(dataFolder, "restart");
  return "in_force";
}

async function validateConfigText({ folder, environment }: Operator, text: string) {
  if (Buffer.byteLength(text) > MAX_CONFIG_BYTES) {
    throw new Fault("invalid_input", `${folder.configFile} would be larger than ${MAX_CONFIG_BYTES} bytes`);
  }
  const config = parseConfig(folder, text);
  const tls = config.http?.tls;
  if (tls?.isSelfSigned) await createSelfSigned(tls, environment.now());
  return { config, ...(await checkConfig(config)) };
}

/** `detail` goes into the audit log. */
export async function editConfig(
  operator: Operator,
  detail: string,
  change: (text: string) => Promise<string>,
  options: EditOptions = {},
): Promise<ConfigEditResult> {
  const { folder } = operator;
  // Refuses a mistyped folder before the lock would.
  readConfigText(folder);
  return withFileLock(folder.configFile, async () => {
    const before = readConfigText(folder);
    const after = await change(before);
    const { config, warnings } = await validateConfigText(operator, after);
    if (readConfigText(folder) !== before) {
      throw new Fault("in_use", `${folder.configFile} was changed by someone else meanwhile`, {
        hint: "try again",
      });
    }
    if (after !== before) writeConfigText(folder, after);
    operator.useConfig(config);
    try {
      const daemon = await applyToDaemon(config, options);
      return { daemon, warnings: [...warnings, ...(await auditLocalChange(operator, config, detail))] };
    } catch (cause) {
      if (!(cause instanceof Fault)) throw cause;
      // Only the daemon can tell that a port is taken, or that its account may not read a file.
      writeConfigText(folder, before);
      operator.forgetConfig();
      await applyToDaemon(config, {}).catch(() => undefined);
      const message = `the daemon refused it, so the change was undone: ${cause.message}`;
      throw new Fault(cause.code, message, { hint: cause.hint, cause });
    }
  });
}
