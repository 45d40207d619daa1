import { createSocket } from "node:dgram";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import radius from "radius";
import t from "tap";
import { eventually } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { install } from "../support/product.js";
import { certificateFor, startSmpp, startSmtp } from "../support/senders.js";
import { answering, logIn } from "./support.js";

t.test("codes by mail and SMS, over RADIUS", needs("radclient"), async (t) => {
  const product = await install(t);
  const certificate = certificateFor();
  let [tries, refusing] = [0, false];
  const onMailFrom = (_address, _session, done) => done(++tries && refusing ? new Error("not now") : null);
  const smtp = await startSmtp(t, { certificate, password: "smtp-secret", onMailFrom });
  const centre = await startSmpp(t);
  const server = `--host 127.0.0.1 --port ${smtp.port} --ca-file ${certificate.file} --from 2fa@example.com`;
  await product.succeed(`smtp add mail ${server} --user mailer --password-stdin`, "smtp-secret");
  const gateway = `--type smpp --set SMSC_HOST=127.0.0.1 --set SMSC_PORT=${centre.port} --set TIMEOUT=30`;
  await product.succeed(`sms add centre ${gateway} --ask PASSWORD --password-stdin`, "smpp-pw");
  // The daemon would mail alice about her new token at a moment of its own, and this test counts every mail.
  await product.succeed("config set notice.changes false");
  await product.succeed("user add alice --email alice@example.com --token email --pin-stdin", "alice-pin");
  await product.succeed("user add bob --no-token");
  await product.succeed("token add bob --type sms --to +447700900123 --pin-stdin", "bob-pin");
  const daemon = await product.start();

  for (const [user, lastCode] of [
    ["alice", () => smtp.mails.at(-1).body],
    ["bob", () => centre.messages.at(-1).text],
  ]) {
    const challenge = await logIn(product, user, `${user}-pin`);
    t.equal(challenge.code, "Access-Challenge");
    t.equal((await logIn(product, user, lastCode(), answering(challenge))).code, "Access-Accept");
  }

  await t.test("a retransmission sends nothing, whether the first message left or not", async (t) => {
    const socket = createSocket("udp4");
    t.teardown(() => socket.close());
    const replies = [];
    socket.on("message", (reply) => replies.push(reply));
    const attributes = [
      ["User-Name", "alice"],
      ["User-Password", "alice-pin"],
    ];
    for (refusing of [false, true]) {
      const before = tries;
      const request = {
        code: "Access-Request",
        secret: product.secret,
        // The library adds to the list that it is given.
        attributes: [...attributes],
        add_message_authenticator: true,
      };
      const packet = radius.encode(request);
      await eventually(() => {
        socket.send(packet, product.radiusPort, "127.0.0.1");
        return refusing ? daemon.stderr.includes("duplicate_undelivered") : replies.length > 1;
      });
      t.equal(tries, before + 1);
    }
  });

  await t.test("the passwords outlive a new key, and templates a restore", async (t) => {
    refusing = false;
    await product.succeed("keys rotate");
    await product.succeed("smtp test mail alice@example.com");
    await product.succeed("sms test centre +447700900123");
    await daemon.stop();
    const template = join(product.dir, "templates", "code.html");
    mkdirSync(join(product.dir, "templates"));
    writeFileSync(template, "{otp}");
    const { path: file } = await product.json("backup create");
    rmSync(template);
    await product.succeed(`backup restore ${file} --yes`);
    t.ok(existsSync(template));
  });
});
