import { hash } from "node:crypto";
import t from "tap";
import { Secret } from "#engine/base/secret.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { replaceLostToken } from "#engine/tokens/operations/lost-token.js";
import { hotpTokenType } from "#engine/tokens/types/oath/hotp.js";
import { hotpCodeAt } from "#engine/tokens/types/oath/oath.js";
import { openApi } from "../../http/support.js";
import { oathCode, outcome } from "../../support/engine.js";

const RFC_4226_KEY = Buffer.from("12345678901234567890").toString("hex");

t.test("a paper list is used in order, and ends", async (t) => {
  const { admin, login, policy } = await openApi(t);
  await policy("short", "enrollment", "papertoken_count=3");
  const { detail } = await admin("POST /token/init", {
    type: "paper",
    user: "alice",
    pin: "p",
    papertoken_count: 50,
  });
  t.same(Object.keys(detail.otps), ["0", "1", "2"]);
  t.notOk(detail.otpkey ?? detail.googleurl, "the key is not handed out");
  const results = [];
  for (const index of [1, 1, 0, 2, 2]) results.push(await outcome(login("alice", `p${detail.otps[index]}`)));
  t.same(results, ["accept", "code_reused", "wrong_code", "accept", "token_used_up"]);
});

t.test("Daplug types RFC 4226's codes as letters", async (t) => {
  const { enroll, login } = await openApi(t);
  await enroll("alice", { type: "daplug", otpkey: RFC_4226_KEY });
  t.equal(await outcome(login("alice", "pin-755224")), "wrong_pin");
  t.equal(await outcome(login("alice", "pin-eiegegededef")), "accept");
  t.equal(await outcome(login("alice", "pin-eiegegededef")), "code_reused");
});

t.test("a damaged counter gives no code", async (t) => {
  const key = new Secret(Buffer.from(RFC_4226_KEY, "hex"));
  const codeAt = (counter) => hotpCodeAt(counter, { token: { info: {}, otpLength: 6 }, key });
  t.equal(codeAt(0), "755224");
  for (const counter of [NaN, undefined, 0.5, -1]) t.throws(() => codeAt(counter), `${counter}`);
});

t.test("mOTP", async (t) => {
  const { admin, login, environment } = await openApi(t);
  t.equal((await admin("POST /token/init", { type: "motp", genkey: 1, user: "alice" })).error, "400 905");
  const { detail } = await admin("POST /token/init", {
    type: "motp",
    genkey: 1,
    motppin: "1234",
    user: "alice",
    pin: "p",
  });
  const [, secret] = /^motp:.*secret=([\da-f]{32})$/.exec(detail.motpurl.value);
  const at = (seconds) =>
    `p${hash("md5", `${Math.floor(environment.now() / 10_000 + seconds / 10)}${secret}1234`).slice(0, 6)}`;
  const results = [];
  for (const seconds of [-210, -200, 0, 0, -10, 210])
    results.push(await outcome(login("alice", at(seconds))));
  t.same(results, ["wrong_code", "accept", "accept", "code_reused", "wrong_code", "wrong_code"]);
});

t.test("an SSH key is kept, and logs nobody in", async (t) => {
  const { perform, login, policy } = await openApi(t);
  await policy("open", "authentication", "passOnNoToken");
  const sshkey = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIOMqqnkVzrm0SdG6UOoqKLsabgH5C9okWi0dh2l9GKJl";
  const enroll = (line) => perform(enrollToken, { type: "sshkey", user: "alice", pin: "pin", sshkey: line });
  for (const bad of [`command="sh" ${sshkey}`, `${sshkey} a\n${sshkey}`, sshkey.replace("ed25519", "rsa")]) {
    await t.rejects(enroll(bad), /must be one public key/);
  }
  const { serial } = await enroll(`${sshkey}\r\n`);
  for (const password of ["pin", ""]) t.equal(await outcome(login("alice", password)), "no_token");
  await t.rejects(perform(replaceLostToken, { serial }), /nothing can stand in/);
});

t.test("VASCO is refused, with the way around", async (t) => {
  const { perform } = await openApi(t);
  await t.rejects(perform(enrollToken, { type: "VASCO" }), { message: /licensed library/, hint: /radius/ });
});

t.test("AutoResync does not go back behind a counter that an import has raised", async (t) => {
  const key = Buffer.alloc(20, 1);
  const info = { hashlib: "sha1", otp1c: "50", dueDate: "300" };
  const recover = (counter) =>
    hotpTokenType.codes.recover(oathCode(key, 51), {
      token: { counter, countWindow: 10, syncWindow: 1000, otpLength: 6, info },
      key: new Secret(key),
      now: 0,
      settings: { get: () => true },
    }).kind;
  t.same([recover(0), recover(52)], ["right", "wrong"]);
});
