import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import t from "tap";
import { PEERS } from "../support/peers.js";
import { install } from "../support/product.js";
import { scratch } from "../support/scratch.js";
import { lastLogin, needsMounts, setPolicy, withHotp, withMount } from "./support.js";

/** Gives a function that logs in through pam_radius_auth, typing one answer for each prompt. */
function pamFor(product) {
  const services = scratch();
  const servers = product.write(
    "pam_radius_auth.conf",
    `127.0.0.1:${product.radiusPort} ${product.secret} 15\n`,
  );
  writeFileSync(join(services, "watchword"), `auth required ${PEERS.pamRadius.path} conf=${servers}\n`);
  return async (user, ...answers) => {
    const pamtester = [PEERS.pamtester.path, "watchword", user, "authenticate"];
    const child = spawn(...withMount(services, "/etc/pam.d", pamtester));
    child.stdin.end(answers.map((answer) => `${answer}\n`).join(""));
    const [[status], ...output] = await Promise.all([
      once(child, "close"),
      text(child.stderr),
      text(child.stdout),
    ]);
    return { status, output: output.join("") };
  };
}

t.test("pam_radius_auth", needsMounts("pamtester", "pamRadius", "oathtool"), async (t) => {
  const product = await install(t);
  const nextCode = await withHotp(product, "user add alice", "4711");
  await setPolicy(product, "challenge_response=hotp");
  await product.start();
  const authenticate = pamFor(product);

  await t.test("takes PIN and code at one prompt, once", async (t) => {
    const password = `4711${nextCode()}`;
    t.match(await authenticate("alice", password), { status: 0, output: /successfully authenticated/ });
    t.match(await authenticate("alice", password), { status: 1, output: /Authentication failure/ });
    t.has(await lastLogin(product), { reason: "code_reused" });
  });

  await t.test("shows the challenge as a second prompt", async (t) => {
    t.match(await authenticate("alice", "4711", nextCode()), {
      status: 0,
      output: /^Password: .*otp.*successfully authenticated/is,
    });
  });

  await t.test("fails on a wrong answer to it", async (t) => {
    t.match(await authenticate("alice", "4711", "wrong"), { status: 1, output: /Authentication failure/ });
    t.has(await lastLogin(product), { reason: "wrong_answer" });
  });
});
