import { type Diagnostic, type DoctorCheck, warning } from "./diagnostic.js";

/** The last day with security fixes of each major version, from the schedule at github.com/nodejs/Release. */
const END_OF_LIFE: Readonly<Record<number, string>> = {
  20: "2026-04-30",
  21: "2024-06-01",
  22: "2027-04-30",
  23: "2025-06-01",
  24: "2028-04-30",
  25: "2026-06-01",
  26: "2029-04-30",
};

/** Says nothing of a version that is newer than the table. */
export function diagnoseNode(version: string, now: number, isBundled: boolean): Diagnostic[] {
  const major = Number.parseInt(version);
  const end = END_OF_LIFE[major];
  if (end === undefined || new Date(now).toISOString().slice(0, 10) <= end) return [];
  const remedy = isBundled
    ? "upgrade the package watchword, which carries its own Node.js"
    : "install a current LTS release of Node.js and install Watchword again, or use the Debian package";
  return [warning(`Node.js ${major} has had no security fixes since ${end}`, remedy)];
}

export const checkRuntime: DoctorCheck = ({ environment }) =>
  diagnoseNode(process.versions.node, environment.now(), process.execPath.startsWith("/usr/lib/watchword/"));
