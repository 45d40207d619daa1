import { setTimeout as sleep } from "node:timers/promises";
import t from "tap";
import { Secret } from "#engine/base/secret.js";
import { Code } from "#radius/wire/numbers.js";
import { decodePacket } from "#radius/wire/packet.js";
import { SharedSecret } from "#radius/wire/shared-secret.js";
import { hasResponseAuthenticator } from "#radius/wire/signing.js";
import { openDevice, requestBytes } from "../radius/fixtures.js";
import { eventually } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { install } from "../support/product.js";
import { radclient } from "../support/radclient.js";

const ALICE = { "User-Name": "alice", "User-Password": "4711" };

const product = await install(t);
await product.succeed("user add alice --token spass --pin-stdin", "4711");
let daemon = await product.start();
const rotate = async () => /^ {2}(\w{31})$/m.exec(await product.succeed("client rotate localhost"))[1];
const rotation = async () => (await product.json("client show localhost")).previous_secret;
const currentSecret = async () => (await product.succeed("client secret localhost")).trim();

t.test("a secret is rotated under load, and no login is lost", async (t) => {
  const load = { secret: product.secret, isOver: false, accepted: 0, lost: 0 };
  async function keepLoggingIn(signed) {
    const device = await openDevice(t, product.radiusPort);
    while (!load.isOver) {
      const { secret } = load;
      const bytes = requestBytes({ password: "4711", secret, signed });
      const reply = await Promise.race([device.ask(bytes), sleep(20_000, undefined, { ref: false })]);
      const isAccepted =
        reply?.code === Code.AccessAccept &&
        hasResponseAuthenticator(
          reply,
          new SharedSecret(new Secret(secret)),
          decodePacket(bytes).authenticator,
        );
      load[isAccepted ? "accepted" : "lost"]++;
    }
  }
  const devices = [true, true, true, false, false, false].map(keepLoggingIn);
  const moreLogins = (from = load.accepted) => eventually(() => load.accepted > from + 100 || load.lost > 0);

  await moreLogins();
  const next = await rotate();
  await moreLogins();
  load.secret = next;
  await moreLogins();
  await product.succeed("client rotate localhost --finish --yes");
  await moreLogins();
  load.isOver = true;
  await Promise.all(devices);
  t.equal(load.lost, 0, `of ${load.accepted} logins`);
  t.equal(await rotation(), null);
});

t.test("the last use of the old secret is known, also after a restart", needs("radclient"), async (t) => {
  const [old, next] = [await currentSecret(), await rotate()];
  const logIn = async (secret, timeoutSeconds) =>
    (await radclient({ port: product.radiusPort, secret, timeoutSeconds }, ALICE)).code;
  t.match(await rotation(), { last_used: null, can_go: false }, "an earlier rotation does not count");
  t.match(await product.run("client rotate localhost"), { status: 1, stderr: /still has a previous secret/ });

  t.equal(await logIn(old), "Access-Accept");
  await daemon.stop();
  t.match(await rotation(), { last_used: /^20/, still_used_by: ["127.0.0.1 (logins)"], can_go_at: null });
  t.match(
    (await product.run("doctor")).stdout,
    /previous secret of localhost was last used at .* still needed/,
  );
  t.not((await product.run("client rotate localhost --finish")).status, 0, "it is not removed unasked");

  daemon = await product.start();
  t.equal(await logIn(next), "Access-Accept");
  await eventually(async () => (await rotation()).still_used_by.length === 0);
  t.match(await product.succeed("client show localhost"), /was last used at .*, and can go after 20/);

  await product.succeed("client secret localhost --generate --yes");
  t.same(
    await Promise.all([logIn(old, 1), logIn(next, 1)]),
    [undefined, undefined],
    "a plain change ends both",
  );
});

t.test("a client's address is changed", async (t) => {
  await product.succeed("client add edge --address 192.0.2.1,192.0.2.2");
  await product.succeed("client set edge --address 198.51.100.0/24 --set require_group=vpn");
  t.same((await product.json("client show edge")).addresses, ["198.51.100.0/24"]);
  t.match(await product.run("client set edge --address 127.0.0.1"), {
    status: 1,
    stderr: /already belongs to/,
  });
  t.match(await product.run("client set edge --address 10.1.1"), {
    status: 1,
    stderr: /expected an address/,
  });
  t.same((await product.json("client show edge")).addresses, ["198.51.100.0/24"]);
});
