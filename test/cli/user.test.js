import { execFileSync } from "node:child_process";
import t from "tap";
import { needs, PEERS } from "../support/peers.js";
import { install } from "../support/product.js";
import { addAlice, logIn, refused } from "./support.js";

t.test("a new user logs in with the PIN and the key that was shown", needs("oathtool"), async (t) => {
  const product = await install(t);
  const shown = await product.succeed("user add alice --pin-stdin", "1234\n");
  t.match(shown, /^Added the user alice to the realm local\.\nEnrolled the totp token TOTP\w+ for alice/);
  t.notOk(shown.includes("\x1b"), "a pipe gets no colours");
  await product.start();
  const code = execFileSync(PEERS.oathtool.path, ["--totp", "--base32", /Key +(\w+)/.exec(shown)[1]]);
  t.match(await logIn(product, "alice", `1234${code}`), { status: 0, stdout: /^Access-Accept/ });
});

t.test("the password comes before the PIN", async (t) => {
  const product = await install(t);
  const bob = await product.json(
    "user add bob --token spass --pin-stdin --password-stdin",
    "word\r\npin\r\n",
  );
  t.match(bob, { name: "bob", realm: "local", token: { type: "spass", user: "bob", uri: null } });
  await product.start();
  t.equal((await logIn(product, "bob", "pin")).status, 0);
  await product.succeed("policy set p --scope authentication --action otppin=userstore");
  t.equal((await logIn(product, "bob", "word")).status, 0);
  await product.succeed("user passwd bob --password-stdin", "other");
  t.equal((await logIn(product, "bob", "other")).status, 0);
});

t.test("a refusal leaves no half-made user", async (t) => {
  const product = await install(t);
  refused(t, await product.run("user add bob --pin-stdin", "\n"), 1, /should hold the new PIN/);
  refused(t, await product.run("user add bob --pin-stdin", "1".repeat(2000)), 1, /1024 characters at most/);
  refused(t, await product.run("user add bob --token topt --no-pin"), 1, /did you mean/);
  refused(t, await product.run("user add bob --realm nowhere --no-pin"), 1, /no realm 'nowhere'/);
  refused(t, await product.run("user add bob --no-token --pin-stdin", "1"), 2, /no PIN/);
  t.same(await product.json("user list"), []);
});

t.test("fields are set, shown and removed, and tokens outlive their user unless told", async (t) => {
  const product = await install(t);
  await addAlice(
    product,
    "--email",
    "a@example.com",
    "--group",
    "vpn,staff",
    "--group",
    "ops",
    "--set",
    "vlan=7",
  );
  refused(t, await product.run("user add ALICE"), 1, /exists already/);
  await product.succeed(["user", "set", "alice@local", "--email", "", "--given-name", "Al\x1b[2J\u202e\nx"]);
  const alice = await product.json("user show Alice");
  t.same(alice.attributes, { vlan: "7", groups: ["vpn", "staff", "ops"], givenname: "Al\x1b[2J\u202e\nx" });
  t.match(alice.tokens, [{ serial: "H1" }]);
  for (const line of ["user list al*", "user show alice", "user list --json"]) {
    t.match(await product.succeed(line), "Al\\u001b[2J\\u202e\\", line);
  }
  refused(
    t,
    await product.run("user show bob"),
    1,
    /no such user\nhint: looked for 'bob' in the realm local/,
  );

  t.match(await product.succeed("user delete alice --yes"), /Kept.* 1 token: H1/);
  await product.succeed("user add bob --no-pin");
  await product.succeed("user delete bob --with-tokens --yes");
  t.match(await product.succeed("token list"), /^SERIAL.*\nH1 +hotp +- +local +disabled.*\n$/);
});
