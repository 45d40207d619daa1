import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { makeAuthority } from "../../support/certificates.js";
import { needs } from "../../support/peers.js";
import { install, launch } from "../../support/product.js";
import { scratch } from "../../support/scratch.js";

const run = (dir, ...words) => launch(["--dir", dir, ...words]).ended;
const lagOf = async (dir) => JSON.parse((await run(dir, "status", "--json")).stdout).audit_feed.lag_rows;

t.test(
  "the feed's place goes with the audit log, and its CA file with the backup",
  needs("openssl"),
  async (t) => {
    const { cert } = makeAuthority();
    const product = await install(t, {
      toml: '[audit.forward]\nurl = "tls://127.0.0.1:9"\nca_file = "siem-ca.pem"',
      prepare: (dir) => writeFileSync(join(dir, "siem-ca.pem"), cert),
    });
    await product.succeed("audit forward --from now");
    await product.succeed("user add ann --no-token");
    const [file] = /\S+\.tar\.gz/.exec(await product.succeed("backup create --keys"));
    await product.succeed("audit forward --from now");

    await product.succeed(`backup restore ${file} --yes`);
    t.equal(await lagOf(product.dir), 2, "this host's log is kept: the last move and the restore wait");

    const empty = scratch();
    t.match(await run(empty, "backup", "restore", file, "--yes"), { status: 0 });
    t.equal(await lagOf(empty), 3, "the backup's log: the first move, the new user and the restore wait");
    t.equal(readFileSync(join(empty, "siem-ca.pem"), "utf8"), cert);
  },
);
