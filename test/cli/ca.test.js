import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { openssl } from "../engine/ca/support.js";
import { needs } from "../support/peers.js";
import { install } from "../support/product.js";
import { scratch } from "../support/scratch.js";
import { refused } from "./support.js";

t.test("a CA by commands, from its making to a revocation", needs("openssl"), async (t) => {
  const [product, tool] = [await install(t), openssl()];
  await product.succeed("ca create main --key-type p256");
  await product.succeed("user add alice --no-token");
  const output = tool.path("alice.p12");
  refused(t, await product.run(`ca issue main --output ${output}`), 1, /needs a user/);
  t.notOk(existsSync(output));
  const [, serial, password] = /token (\w+).*once: (\w+)/s.exec(
    await product.succeed(`ca issue main alice --output ${output}`),
  );
  t.equal(statSync(output).mode & 0o777, 0o600);
  const certificate = tool.run(`pkcs12 -in alice.p12 -clcerts -nokeys -passin pass:${password}`);
  const ca = await product.succeed("ca certificate main");
  t.equal(tool.verify(certificate, ca, await product.succeed("ca crl main")), "OK");

  await product.succeed("keys rotate");
  await product.succeed(`token revoke ${serial} --yes`);
  await product.succeed(`ca crl main --output ${tool.path("crl")}`);
  t.equal(tool.verify(certificate, ca, tool.read("crl")), "certificate revoked");
  t.match(await product.json("ca issued main"), [
    { token: serial, status: "revoked", subject: "OU=local, CN=alice" },
  ]);
});

t.test("a scheduled job's command runs as it is written", async (t) => {
  const file = join(scratch(), "crontab");
  const product = await install(t, { toml: `[schedule]\nfile = "${file}"` });
  await product.succeed("token add --serial OLD1 --no-pin");
  refused(t, await product.run("schedule add crl @daily --ca main"), 1, /unknown CA/);
  refused(
    t,
    await product.run("schedule add unused @daily --unused soon --action delete"),
    1,
    /not a time span/,
  );
  await product.succeed(
    "schedule add janitor @daily --serial ^OLD --assigned no --action mark --set-info seen=1",
  );
  const words = / (janitor tokens .*) >/.exec(readFileSync(file, "utf8"))[1].replaceAll("'", "");
  t.match(await product.json(`${words} --dry-run`), [{ serial: "OLD1", result: "due" }]);
  t.match(await product.succeed(words), /OLD1 .* mark: done/);
  refused(t, await product.run("janitor tokens --info-key seen --action delete"), 2, /add --yes/);
});
