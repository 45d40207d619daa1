// Mail and SMS through the commands and the daemon.
import { generateKeyPairSync } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { chooseWorker } from "#daemon/workers/routing.js";
import { Code } from "#radius/wire/numbers.js";
import { decodePacket } from "#radius/wire/packet.js";
import { openDevice, requestBytes } from "../radius/fixtures.js";
import { install } from "../support/product.js";
import { scratch } from "../support/scratch.js";
import { certificateFor, startSmpp, startSmtp, startWeb } from "../support/senders.js";

t.test("logins on two workers share the daemon's one SMPP session", async (t) => {
  const centre = await startSmpp(t);
  const product = await install(t, { env: { WATCHWORD_WORKERS: "2" } });
  const options = `--set SMSC_HOST=127.0.0.1 --set SMSC_PORT=${centre.port} --set TIMEOUT=30`;
  await product.succeed(`sms add gw --type smpp ${options} --ask PASSWORD --password-stdin`, "smpp-pw");
  const names = Array.from({ length: 20 }, (_, index) => `user${index}`);
  const users = [0, 1].map((worker) =>
    names.find((user) => chooseWorker(decodePacket(requestBytes({ user })), 2) === worker),
  );
  for (const user of users) {
    await product.succeed(`user add ${user} --no-token`);
    await product.succeed(`token add ${user} --type sms --to +447700900123 --pin-stdin`, "4711");
  }
  await product.start();
  const logIn = async (user) =>
    (await openDevice(t, product.radiusPort)).ask({ user, password: "4711", secret: product.secret });
  const replies = await Promise.all(users.map(logIn));
  t.same(
    replies.map(({ code }) => code),
    [Code.AccessChallenge, Code.AccessChallenge],
  );
  t.notOk(centre.binds.includes("ESME_RALYBND"));
  await product.succeed("sms test gw +447700900123");
  t.equal(centre.messages.length, 3, "a command gets its turn");
});

t.test(
  "Google's key is stored, exported as a reference and applied, and mail goes over STARTTLS",
  async (t) => {
    const [certificate, work, product] = [certificateFor(), scratch(), await install(t)];
    const web = await startWeb(t);
    web.answer.body = '{"access_token":"good"}';
    const onAuth = ({ accessToken }, _, done) =>
      done(accessToken === "good" ? null : new Error("no"), { user: "x" });
    const smtp = await startSmtp(t, { certificate, password: "unused", authMethods: ["XOAUTH2"], onAuth });
    const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const private_key = privateKey.export({ type: "pkcs8", format: "pem" });
    const key = JSON.stringify(
      { client_email: "robot@example.com", private_key, token_uri: web.url },
      null,
      2,
    );
    const [keyFile, file] = [join(work, "key.json"), join(work, "site.yaml")];
    writeFileSync(keyFile, `\ufeff${key.replaceAll("\n", "\r\n")}`, "utf16le");
    await product.succeed(
      `smtp add mail --host 127.0.0.1 --port ${smtp.port} --ca-file ${certificate.file} --from 2fa@example.com ` +
        `--user 2fa@example.com --auth google --key-file ${keyFile} --ehlo-name otp.example.com`,
    );
    await product.succeed(`config export ${file} --with-secrets`);
    t.match(readFileSync(file, "utf8"), /auth: google[^]*ehlo_name: otp.example.com/);
    t.notMatch(readFileSync(file, "utf8"), "PRIVATE KEY");
    t.match(await product.succeed(`apply ${file}`), "Nothing to change");

    writeFileSync(join(work, "secrets/smtp_servers/mail/password"), `${key}\n`);
    await product.succeed(`apply ${file}`);
    await product.succeed("keys rotate");
    t.match(await product.json("smtp list"), [{ host: "127.0.0.1", auth: "google" }]);
    await product.succeed("smtp test mail alice@example.com");
    t.match(smtp.mails, [{ to: ["alice@example.com"], secure: true }]);
  },
);
