// The formats that came with privacyIDEA 3 and Microsoft Entra ID, and the owners that they name.
import t from "tap";
import { oathCode, outcome } from "../../../support/engine.js";
import { container, HEX, KEY, keyPackage, openImports } from "./support.js";

const BASE32 = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";
const TITLES = "upn,serial number,secret key,time interval,manufacturer,model";
const entra = (...rows) => [TITLES, ...rows].join("\r\n");

async function open(t) {
  const world = await openImports(t);
  const owners = async () =>
    Object.fromEntries((await world.tokens()).map((it) => [it.serial, it.ownerLogin || undefined]));
  return { ...world, owners };
}

t.test("a file for Entra ID gives TOTP tokens to their owners", async (t) => {
  const { load, owners, login, environment, tokens } = await open(t);
  const file = entra(
    `Alice@Example.com,1001,${BASE32.toLowerCase()},60,Contoso,C200`,
    `,1002,${BASE32},30,,`,
  );
  await t.rejects(load(file), { message: "line 2, 1001: no such user", hint: /--owner-domain/ });
  t.match(await load(file, { owner_domain: "example.com", dry_run: true }), {
    assigned: 1,
    added: ["1001", "1002"],
  });
  t.same(await owners(), {}, "neither wrote anything");

  const report = await load(file.replace("Alice", "alice"), { owner_domain: "example.com" });
  t.match(report, { format: "entracsv", assigned: 1, warnings: [/code alone logs in/] });
  t.same(await owners(), { 1001: "alice", 1002: undefined });
  t.match(await tokens(), [{ description: "Contoso C200" }]);
  t.equal(await outcome(login("alice", oathCode(KEY, Math.floor(environment.now() / 60_000)))), "accept");
  t.match(await load(file, { owner_domain: "example.com" }), { assigned: 0, counts: { unchanged: 2 } });
});

t.test("its columns may stand in any order, under a title line", async (t) => {
  const { load, owners } = await open(t);
  await load(`Delivery 17\nSerial Number;Secret Key;UPN\n1001;${BASE32};alice\n`);
  t.same(await owners(), { 1001: "alice" });
  await t.rejects(load(`${TITLES},algorithm\n,2,${BASE32},30,a,b,sha256`), /column 7 may decide/);
  await t.rejects(load(entra(`,2,${BASE32},30,Contoso, Inc,C200`)), /more columns than the titles/);
});

t.test("an owner is given nothing that 'assign' would refuse", async (t) => {
  const { load, owners, policy, enroll } = await open(t);
  await load(entra(`alice,1001,${BASE32},30,,`));
  await t.rejects(load(entra(`bob,1001,${BASE32},30,,`)), /line 2, 1001: the token belongs to another user/);
  await policy("one", "enrollment", "max_token_per_user=2");
  await enroll("bob");
  await t.rejects(load(entra(`bob,1002,${BASE32},30,,`, `bob,1003,${BASE32},30,,`)), /limited/);
  t.notOk("1002" in (await owners()), "all or nothing");
  t.match(await load(entra(`nobody,1002,${BASE32},30,,`), { without_owners: true }), {
    assigned: 0,
    added: ["1002"],
  });

  const admin = { actor: { kind: "admin", name: "desk", realm: "" }, origin: { action: "test" } };
  await policy("desk", "admin", "importtokens");
  await t.rejects(load(entra(`bob,1002,${BASE32},30,,`), {}, admin), /assign/);
  await policy("desk", "admin", "importtokens, assign, otp_pin_minlength=4");
  await t.rejects(load(entra(`bob,1002,${BASE32},30,,`), {}, admin), /PIN/);
});

t.test("version 2 of the OATH CSV names owners, and a row may be a TAN list", async (t) => {
  const { load, owners, tryCode, tokens } = await open(t);
  const file = `# version: 2\nalice, , staff, FOB1, ${HEX}, hotp, 6\n, , , LIST1, , TAN, 111111 222222\n`;
  t.match(await load(file), { format: "oathcsv", assigned: 1 });
  t.same(await owners(), { FOB1: "alice", LIST1: undefined });
  t.equal(await tryCode("LIST1", "222222"), "accept");
  t.match(await load("LIST1, unused, tan, 111111 222222"), { counts: { unchanged: 1 } });
  t.not(await tryCode("LIST1", "222222"), "accept", "a used code stays used");
  t.match((await tokens()).find(({ serial }) => serial === "LIST1").info, { "tan.count": "1" });
  await t.rejects(load("LIST2,,tan,111111,222222"), /with spaces between them/);
});

t.test("Yubico's PSKC gives Yubico OTP and HOTP tokens", async (t) => {
  const { load, tryCode, serials } = await open(t);
  const slot = (number, algorithm, format, key, more) => `<KeyPackage>
    <DeviceInfo><Manufacturer>Yubico</Manufacturer><SerialNo>283598</SerialNo></DeviceInfo>
    <CryptoModuleInfo><Id>${number}</Id></CryptoModuleInfo>
    <Key Id="283598:${number}" Algorithm="${algorithm}"><AlgorithmParameters><ResponseFormat ${format}/></AlgorithmParameters>
    <Data><Secret><PlainValue>${key.toString("base64")}</PlainValue></Secret></Data>${more}</Key></KeyPackage>`;
  // The example of ykgenerate(1) and ykparse(1).
  const aesKey = Buffer.from("ecde18dbe76fbd0c33330f1c354871db", "hex");
  const ids = "<UserId>CN=dteffuje, UID=8792ebfe26cc</UserId>";
  await load(
    container(
      slot(1, "http://www.yubico.com/#yubikey-aes", 'Length="40" Encoding="ALPHANUMERIC"', aesKey, ids),
      slot(2, "urn:ietf:params:xml:ns:keyprov:pskc:hotp", 'Length="18" Encoding="DECIMAL"', KEY, ""),
    ),
  );
  t.same(await serials(), ["283598", "UBAM283598_1"]);
  t.equal(await tryCode("UBAM283598_1", "dteffujehknhfjbrjnlnldnhcujvddbikngjrtgh"), "accept");
  t.equal(await tryCode("283598", "755224"), "accept");
});

t.test("a PSKC key that names no hash has the one of its length", async (t) => {
  const { load, tryCode } = await open(t);
  const key = Buffer.alloc(32, "k");
  const file = container(
    keyPackage("LONG", { secret: `<PlainValue>${key.toString("base64")}</PlainValue>` }),
  );
  t.match(await load(file), { warnings: [/sha256 is taken/] });
  t.equal(await tryCode("LONG", oathCode(key, 0, { digits: 8, hash: "sha256" })), "accept");
  t.match(await load(file, { aladdin_hashlib: "sha1" }), { counts: { updated: 1 } });
  t.match(await load(file), { counts: { unchanged: 1 } }, "a guess changes no token that exists");
});

t.test("a file without tokens says what it holds", async (t) => {
  const { load } = await open(t);
  const others = ["a", "b"].map((serial) => keyPackage(serial, { algorithm: "securid" }));
  await t.rejects(
    load(container(...others)),
    /holds no token, but 2 entries where its algorithm is '.*securid'/,
  );
  await t.rejects(load(container()), /holds no token, only blank lines, comments or an empty list/);
});
