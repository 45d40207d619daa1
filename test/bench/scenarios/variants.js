import { readFileSync } from "node:fs";
import { join } from "node:path";
import { oathCode } from "../../support/engine.js";
import { startPostgres } from "../../support/postgres.js";
import { createSoftHsm } from "../../support/softhsm.js";
import { install } from "../../support/product.js";
import { compare } from "../measure.js";
import { inTurns, makePeople } from "../people.js";
import { radiusLoad } from "../radius-load.js";
import { rateRow } from "../report.js";
import { localSite, overRadius, populated } from "../site.js";

export const peers = ["postgres", "softhsm"];

async function rateOf(bench, site, count, contender = overRadius(site)) {
  const daemon = await site.start();
  const { run } = await compare(bench, count, { run: contender });
  await daemon.stop();
  return run;
}

/** A code lasts for 30 seconds, so nobody logs in twice. */
async function totp(bench) {
  const site = await localSite(bench, makePeople(bench.sized(65_536)), { type: "totp" });
  const passwordOf = ({ pin, key }) => pin + oathCode(key, Math.floor(Date.now() / 30_000));
  const server = { port: site.radiusPort, secret: site.secret };
  return rateOf(bench, site, 20_000, (count) => radiusLoad(server, inTurns(site.people, count, passwordOf)));
}

async function argon2(bench) {
  const product = await install(bench);
  const toml = readFileSync(join(product.dir, "watchword.toml"), "utf8");
  product.write("watchword.toml", `pin_hash = "argon2id"\n${toml}`);
  return rateOf(bench, await populated(product, makePeople(128)), 512);
}

async function softHsm(bench) {
  const { env, library, pinFile } = createSoftHsm();
  const site = await localSite(bench, makePeople(), { env });
  await site.succeed(`keys move pkcs11 --library ${library} --token vault --pin-file ${pinFile}`);
  return rateOf(bench, site, 8192);
}

async function postgres(bench) {
  const server = await startPostgres({ durable: true });
  bench.teardown(server.stop);
  return rateOf(
    bench,
    await localSite(bench, makePeople(), { databaseUrl: await server.createDatabase() }),
    8192,
  );
}

export async function measure(bench) {
  return [
    rateRow("TOTP", await totp(bench)),
    rateRow('pin_hash = "argon2id"', await argon2(bench)),
    rateRow("keys in SoftHSM, AES", await softHsm(bench)),
    rateRow("PostgreSQL on the same machine", await postgres(bench)),
  ];
}
