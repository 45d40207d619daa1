import { availableParallelism } from "node:os";
import { Fault } from "../../engine/base/fault.js";

export const MAX_WORKERS = 16;
/** More would only wait for the main thread and the writer. */
const MAX_DEFAULT_WORKERS = 4;
/** One for the main thread and one for the writer. */
const OTHER_CORES = 2;

export const defaultWorkers = (cores: number): number =>
  Math.min(Math.max(1, cores - OTHER_CORES), MAX_DEFAULT_WORKERS);

/** `WATCHWORD_WORKERS`, or else the key `workers` of watchword.toml, or else what suits the machine. */
export function countWorkers(
  configured: number | undefined,
  variable = process.env.WATCHWORD_WORKERS,
): number {
  if (variable === undefined || variable === "") return configured ?? defaultWorkers(availableParallelism());
  const count = /^\d+$/.test(variable) ? Number(variable) : 0;
  if (count >= 1 && count <= MAX_WORKERS) return count;
  throw new Fault("bad_configuration", `WATCHWORD_WORKERS must be a number from 1 to ${MAX_WORKERS}`, {
    hint: "correct the variable, or remove it",
  });
}
