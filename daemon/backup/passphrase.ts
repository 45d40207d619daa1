import { statSync } from "node:fs";
import { Fault } from "../../engine/fault.js";
import { Secret } from "../../engine/secret.js";
import { readTextFile } from "../../engine/text-file.js";

const MAX_FILE_BYTES = 4096;

/** For backups that nobody is there to type a passphrase for. */
export function readPassphraseFile(path: string): Secret {
  const [passphrase, ...more] = readTextFile(path, MAX_FILE_BYTES).split("\n").filter(Boolean);
  if (passphrase === undefined || more.length > 0) {
    throw new Fault("invalid_input", `${path} must hold the passphrase on one line, and nothing else`);
  }
  if (statSync(path).mode & 0o004) {
    throw new Fault("invalid_input", `every account may read the passphrase in ${path}`, {
      hint: "give it mode 0600",
    });
  }
  return new Secret(passphrase);
}
