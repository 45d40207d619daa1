import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PEERS } from "../../support/peers.js";
import { scratch } from "../../support/scratch.js";

export const NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:P-256";

/** OpenSSL in a folder of its own. `run` gives all that it printed. */
export function openssl() {
  const dir = scratch();
  const path = (name) => join(dir, name);
  function run(line) {
    const { stdout, stderr } = spawnSync(PEERS.openssl.path, line.split(" "), { cwd: dir, encoding: "utf8" });
    return stdout + stderr;
  }
  const read = (name) => readFileSync(path(name), "utf8");
  const write = (name, content) => writeFileSync(path(name), content);
  return {
    path,
    run,
    read,
    write,
    request(subject, more = NEW_KEY) {
      run(`req -new ${more} -nodes -keyout request.key -subj ${subject} -out request.pem`);
      return read("request.pem");
    },
    /** "OK", or the first objection. */
    verify(certificate, ca, crl, more = "-x509_strict") {
      for (const [name, pem] of Object.entries({ certificate, ca, crl })) write(`verify-${name}`, pem);
      const said = run(`verify ${more} -crl_check -CAfile verify-ca -CRLfile verify-crl verify-certificate`);
      return /lookup: (.*)/.exec(said)?.[1] ?? /: (OK)/.exec(said)?.[1] ?? said;
    },
  };
}
