import { availableParallelism } from "node:os";
import { askDaemon } from "../../daemon/control/client.js";
import { type Diagnostic, type DoctorCheck, warning } from "./diagnostic.js";

/** Never a failure, since the main thread decides the logins of a worker that is missing. */
export const checkWorkers: DoctorCheck = async ({ config }) => {
  const workers = (await askDaemon(config.dataFolder, "status"))?.result.workers;
  if (!workers) return [];
  const { wanted, serving, failures, problem } = workers;
  const cores = availableParallelism();
  const readLog = "look for the event worker_ended in the daemon's log";
  const diagnostics: Diagnostic[] = [];
  if (problem !== undefined)
    diagnostics.push(warning(`only ${serving} of ${wanted} workers decide logins; ${problem}`, readLog));
  else if (failures > 0) diagnostics.push(warning(`workers that had to be replaced: ${failures}`, readLog));
  if (wanted > cores) {
    const remedy = "remove 'workers' from watchword.toml, or WATCHWORD_WORKERS, and run 'watchword restart'";
    diagnostics.push(warning(`there are more workers (${wanted}) than cores (${cores})`, remedy));
  }
  return diagnostics;
};
