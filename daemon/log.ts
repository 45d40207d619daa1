import { pino } from "pino";
import type { Log } from "../engine/environment.js";
import type { Config } from "./config.js";

/** One JSON object a line, on standard error. */
export function daemonLog(level: Config["logLevel"]): Log & { level: string } {
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino(
    { level, base: null, formatters, timestamp: pino.stdTimeFunctions.isoTime },
    pino.destination({ dest: process.stderr.fd, sync: true }),
  );
}
