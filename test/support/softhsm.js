import { execFileSync } from "node:child_process";
import { appendFileSync, mkdirSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PEERS } from "./peers.js";
import { scratch } from "./scratch.js";

export const HSM_PIN = "hsm-pin-4711";

/** A SoftHSM2 with the token "vault". Processes find it through the variables in `env`. */
export function createSoftHsm() {
  const dir = scratch();
  const [tokens, elsewhere, pinFile] = ["tokens", "elsewhere", "pin"].map((name) => join(dir, name));
  const env = { SOFTHSM2_CONF: join(dir, "softhsm2.conf") };
  mkdirSync(tokens);
  writeFileSync(env.SOFTHSM2_CONF, `directories.tokendir = ${tokens}\n`);
  writeFileSync(pinFile, `${HSM_PIN}\n`);
  const util = (...words) => execFileSync(PEERS.softhsm.path, [...words, "--pin", HSM_PIN], { env });
  util("--init-token", "--free", "--label", "vault", "--so-pin", "officer-pin");
  return {
    env,
    pinFile,
    library: "/usr/lib/softhsm/libsofthsm2.so",
    /** `content` is an RSA key in PKCS#8, or with "--aes" the bytes of an AES key. */
    importKey(label, content, ...flags) {
      writeFileSync(join(dir, "key"), content);
      const id = Buffer.from(label).toString("hex");
      util("--import", join(dir, "key"), "--token", "vault", "--label", label, "--id", id, ...flags);
    },
    /** From the next connection on, as in `CKM_AES_CBC`. */
    offerOnly: (...mechanisms) =>
      appendFileSync(env.SOFTHSM2_CONF, `slots.mechanisms = ${mechanisms.join()}\n`),
    countObjects: () =>
      readdirSync(tokens, { recursive: true }).filter((name) => /(?<!token)\.object$/.test(name)).length,
    unplug() {
      renameSync(tokens, elsewhere);
      mkdirSync(tokens);
    },
    plugIn: () => renameSync(elsewhere, tokens),
  };
}
