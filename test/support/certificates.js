import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PEERS } from "./peers.js";
import { scratch } from "./scratch.js";

const NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes".split(" ");

/** A CA made by OpenSSL. It and what it issues have `cert` and `key` as PEM, and `certFile` and `keyFile`. */
export function makeAuthority(commonName = "Test CA", parent = undefined) {
  const folder = scratch();
  const openssl = (...words) => execFileSync(PEERS.openssl.path, words, { cwd: folder, stdio: "pipe" });
  let count = 0;
  function make(name, ...words) {
    const [certFile, keyFile] = ["crt", "key"].map((type) => join(folder, `${count}.${type}`));
    count++;
    const output = ["-out", certFile, "-keyout", keyFile];
    openssl("req", "-x509", ...NEW_KEY, "-days", "7300", "-subj", `/CN=${name}`, ...output, ...words);
    return { certFile, keyFile, cert: readFileSync(certFile, "utf8"), key: readFileSync(keyFile, "utf8") };
  }
  const ca = make(commonName, ...(parent ? ["-CA", parent.certFile, "-CAkey", parent.keyFile] : []));
  return {
    ...ca,
    /** `aliases` further names make the certificate longer. `names` and `extensions` are as OpenSSL writes them. */
    issue(name, { aliases = 0, names = [`DNS:${name}`], extensions: more = [] } = {}) {
      const all = [...names, ...Array.from({ length: aliases }, (_, index) => `DNS:alias-${index}.${name}`)];
      const extensions = ["basicConstraints=CA:FALSE", `subjectAltName=${all.join()}`, ...more];
      const signer = ["-CA", ca.certFile, "-CAkey", ca.keyFile];
      return make(name, ...signer, ...extensions.flatMap((extension) => ["-addext", extension]));
    },
    /** Gives a revocation list, as PEM, that names this certificate. The flags `-crlexts delta` make it a delta list. */
    revoke({ certFile }, ...flags) {
      writeFileSync(join(folder, "index"), "");
      writeFileSync(
        join(folder, "ca.conf"),
        "[ca]\ndefault_ca=it\n[it]\ndatabase=index\ndefault_md=sha256\n" +
          "[delta]\n2.5.29.27=critical,DER:02:01:01\n",
      );
      const signer = ["ca", "-config", "ca.conf", "-cert", ca.certFile, "-keyfile", ca.keyFile];
      openssl(...signer, "-revoke", certFile);
      return openssl(...signer, "-gencrl", "-crldays", "7300", ...flags).toString();
    },
  };
}
