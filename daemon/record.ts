import { messageOf } from "../engine/fault.js";
import { recordLocalChange } from "../engine/operations/audit.js";
import type { Config } from "./config.js";
import { openEngine } from "./open-engine.js";
import type { Operator } from "./operator.js";

/** Writes the audit row for work that is done and stays done, so a failure is given back as a warning. */
export async function record(
  { environment, caller }: Operator,
  config: Config,
  detail: string,
): Promise<string[]> {
  try {
    const engine = await openEngine(config, environment);
    await engine.perform(caller, recordLocalChange, { detail }).finally(() => engine.close());
    return [];
  } catch (error) {
    return [`this is not in the audit log: ${messageOf(error)}`];
  }
}
