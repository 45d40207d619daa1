// What a restore needs besides the archive.
import type { Config } from "../../daemon/config/config.js";
import type { Manifest } from "../../engine/backup/index.js";
import { Fault } from "../../engine/base/fault.js";
import { keyFilePaths, newestKey, readKeyFile } from "../../engine/crypto/index.js";
import { listUnrestorable } from "./schedule.js";

function listKeyNeeds({ folder }: Config): string[] {
  try {
    const file = readKeyFile(keyFilePaths(folder.keysFolder).master);
    const { device } = newestKey(file);
    if (!device) return file.passphrase ? ["the passphrase of the keys"] : [];
    return [`the HSM token ${device.token}, its PIN, and the library ${device.library}`];
  } catch (error) {
    // A backup without keys must work while they are missing, which `doctor` reports.
    if (!(error instanceof Fault)) throw error;
    return [];
  }
}

/** What a restored installation needs that is no file of an archive. Each follows the words "A restore also needs". */
export const listNeeds = (config: Config, variables: readonly string[]): string[] => [
  ...listKeyNeeds(config),
  ...variables.map((name) => `the environment variable ${name}, which clients.conf reads`),
];

/** Sentences for whoever has just made a backup. */
export const describeOmissions = (host: Config, { leftOut, needs, schedule }: Manifest): string[] => [
  ...leftOut.map((file) => `Not in the backup: ${file}`),
  ...needs.map((need) => `A restore also needs ${need}.`),
  ...listUnrestorable(host, schedule).map((job) => `A restore will not add ${job}.`),
];
