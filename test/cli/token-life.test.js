import { hash } from "node:crypto";
import { ScureBase32Plugin } from "@otplib/plugin-base32-scure";
import t from "tap";
import { install } from "../support/product.js";
import { CODES, KEY_HEX, refused } from "./support.js";

t.test("a spare is found, assigned, lost and revoked", async (t) => {
  const product = await install(t);
  await product.succeed("user add alice --no-token");
  await product.succeed("token add --type hotp --serial H1 --key-stdin --no-pin", KEY_HEX);
  t.equal(await product.succeed("token find --code-stdin --unassigned", CODES[2]), "H1\n");
  t.equal(await product.succeed("token assign H1 alice --pin-stdin", "pin"), "Assigned H1 to alice.\n");
  await product.succeed("token info H1 desk 4");
  t.match(await product.json("token lost H1"), { serial: "lostH1", password: /^.{16}$/ });
  refused(t, await product.run("token revoke H1"), 2, /--yes/);
  await product.succeed("token revoke H1 --yes");
  t.match(await product.json("token list --user alice"), [
    { serial: "H1", state: "revoked", counter: 3, info: { desk: "4" } },
    { serial: "lostH1", state: "active", type: "pw" },
  ]);
});

t.test("an enrollment in two steps is finished with the app's part", async (t) => {
  const product = await install(t);
  const { serial } = await product.json("token add --two-step --no-pin");
  const part = Buffer.from("12345678");
  const typed = new ScureBase32Plugin().encode(
    Buffer.concat([hash("sha1", part, "buffer").subarray(0, 4), part]),
  );
  await product.succeed(`token finish ${serial} --key-stdin`, typed);
  refused(t, await product.run(`token finish ${serial} --key-stdin`, typed), 1, /waits for no second step/);
});
