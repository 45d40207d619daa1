import t from "tap";
import { install } from "../support/product.js";
import { addAlice, CODES, KEY_BASE32, logIn, refused } from "./support.js";

t.test("a serial is replaced only when told, and an own key may be base32", async (t) => {
  const product = await install(t);
  await product.succeed("user add alice --no-token");
  await product.succeed("token add alice --type hotp --serial H1 --pin-stdin", "pin");
  refused(t, await product.run("token add alice --serial H1 --no-pin"), 1, /exists already\nhint: --replace/);
  const replace = "token add --serial H1 --replace --keep-pin --key-stdin --yes";
  refused(t, await product.run(replace, "AB23".repeat(8)), 1, /could be hex or base32/);
  refused(t, await product.run(replace, "not a key!"), 1, /neither hex nor base32/);
  refused(t, await product.run(replace, "0011"), 1, /the key: must be 10 to 128 bytes in hex/);
  const typed = KEY_BASE32.toLowerCase().replace(/.{4}/g, "$& ");
  t.equal(await product.succeed(replace, typed), "Enrolled the hotp token H1 for alice.\n");
  await product.start();
  t.equal((await logIn(product, "alice", `pin${CODES[0]}`)).status, 0);
});

t.test("a printed list says whether the order of its codes matters", async (t) => {
  const product = await install(t);
  t.match(await product.succeed("token add --type tan --no-pin"), /can be used in any order: \d{6}/);
  t.match(await product.succeed("token add --type paper --no-pin"), /are used in this order: \d{6}/);
});

t.test("flags take effect or are refused", async (t) => {
  const product = await install(t);
  const { serial, uri } = await product.json("token add --no-pin --digits 8 --hash sha256 --period 60");
  t.match(Object.fromEntries(new URL(uri).searchParams), { digits: "8", algorithm: "SHA256", period: "60" });
  t.match(await product.json("token list --unassigned --type TOTP"), [{ serial, user: null, digits: 8 }]);
  t.match(
    await product.succeed("token add --no-pin --digits 8 --hash sha256 --period 60"),
    "uses SHA256 and 8 digits and a new code every 60 seconds. Microsoft Authenticator",
  );
  t.notMatch(await product.succeed("token add --no-pin"), "Microsoft");
  refused(t, await product.run("token add --type hotp --period 60 --no-pin"), 2, /no period/);
  refused(t, await product.run("token add --type spass --digits 8 --no-pin"), 2, /no key, digits/);
  refused(t, await product.run("token add --type spass --pin-stdin", ""), 1, /use --no-pin/);
  t.match(await product.run("token add --type spass --no-pin"), {
    status: 0,
    stderr: /warning: .*proves nothing/,
  });
  refused(t, await product.run("token show TOTP*"), 1, /no token 'TOTP\*'/);
  refused(t, await product.run("token disable"), 2, /by its serial/);
});

t.test("a token is locked, reset, disabled, resynchronised and deleted", async (t) => {
  const product = await install(t);
  await addAlice(product);
  await product.start();
  const state = async () => (await product.json("token show H1")).state;
  refused(t, await product.run("token set H1 --max-failures 0"), 1, /--max-failures: must be/);
  await product.succeed("token set H1 --max-failures 1 --count-window 2 --valid-until 2099-01-31");
  await logIn(product, "alice", `pin${CODES[5]}`);
  t.match(await product.json("token show H1"), { state: "locked", valid_until: "2099-01-31T23:59:59.999Z" });
  t.equal(await product.succeed("token reset H1"), "Reset 1 token.\n");
  await product.succeed("token disable --user alice");
  t.equal(await state(), "disabled");
  await product.succeed("token enable H1");

  const resync = (...codes) => product.run("token resync H1 --codes-stdin", codes.join("\n"));
  refused(t, await resync(CODES[6], CODES[8]), 1, /not two successive codes/);
  t.equal((await resync(CODES[6], CODES[7])).status, 0);
  t.match(await product.succeed("token pin H1 --random 8"), /The new PIN of H1 is \w{8}\n/);
  await product.succeed("token pin H1 --pin-stdin", "new");
  t.equal((await logIn(product, "alice", `new${CODES[8]}`)).status, 0);

  await product.succeed("token delete H1 --yes");
  t.same(await product.json("token list"), []);
  const changes = await product.json(["audit", "list", "--action", "watchword token d*"]);
  t.same(
    changes.map(({ action }) => action),
    ["watchword token disable", "watchword token delete"],
  );
});
