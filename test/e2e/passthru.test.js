import t from "tap";
import { CHALLENGE, startFreeradius } from "../support/freeradius.js";
import { needs } from "../support/peers.js";
import { install } from "../support/product.js";
import { answering, lastLogin, logIn, setPolicy, withHotp } from "./support.js";

const options = needs("freeradius", "radclient", "oathtool");

t.test("passthru to FreeRADIUS", options, async (t) => {
  const reply = ["Message-Authenticator = 0x00", 'Class = "from-upstream"'];
  const upstream = await startFreeradius({ users: [{ user: "alice", password: "old-password", reply }] });
  t.teardown(upstream.stop);
  const product = await install(t);
  // This FreeRADIUS may leave its rejects unsigned.
  const flags = "--timeout 2 --attempts 1 --require-message-authenticator no --secret-stdin";
  await product.succeed(
    `radius server add old --server 127.0.0.1:${upstream.port} ${flags}`,
    upstream.secret,
  );
  await setPolicy(product, "passthru=old");
  for (const user of ["alice", CHALLENGE.user]) await product.succeed(`user add ${user} --no-token`);
  await product.start();

  await t.test("the upstream server decides for a user without a token", async (t) => {
    const accept = await logIn(product, "alice", "old-password");
    t.equal(accept.code, "Access-Accept");
    t.same(accept.all("Class"), [], "its attributes are not passed on");
    t.equal((await logIn(product, "alice", "wrong")).code, "Access-Reject");
    t.has(await lastLogin(product), { reason: "upstream_rejected" });
  });

  await t.test("its challenge is relayed, for that user and one answer", async (t) => {
    const challenge = await logIn(product, CHALLENGE.user, CHALLENGE.first);
    t.equal(challenge.code, "Access-Challenge");
    t.same(challenge.all("Reply-Message"), [CHALLENGE.prompt]);
    const answerAs = async (user) =>
      (await logIn(product, user, CHALLENGE.answer, answering(challenge))).code;
    t.equal(await answerAs("alice"), "Access-Reject");
    t.equal(await answerAs(CHALLENGE.user), "Access-Accept");
    t.equal(await answerAs(CHALLENGE.user), "Access-Reject");
  });

  await t.test("a token ends it for its owner", async (t) => {
    const nextCode = await withHotp(product, "token add alice", "4711");
    t.equal((await logIn(product, "alice", "old-password")).code, "Access-Reject");
    t.equal((await logIn(product, "alice", `4711${nextCode()}`)).code, "Access-Accept");
  });

  await t.test("without the upstream server there is silence", async (t) => {
    await upstream.stop();
    t.equal((await logIn(product, CHALLENGE.user, CHALLENGE.first, { timeoutSeconds: 4 })).code, undefined);
    t.has(await lastLogin(product), { user: CHALLENGE.user, outcome: "unavailable" });
  });
});
