import t from "tap";
import { openApprover } from "../support/approver.js";
import { makeAuthority } from "../support/certificates.js";
import { eventually } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import {
  addMailServer,
  beginGuide,
  browserOf,
  deviceOf,
  findSecret,
  PIN,
  SERVER,
  typing,
  WITH_PIN,
} from "./support.js";

t.test("approving logins on the phone", needs("radclient", "openssl"), async (t) => {
  const { product, guide } = await beginGuide(t, "guide-push.md");
  const authority = makeAuthority();
  const { certFile, keyFile } = authority.issue("approve", { names: [`IP:${SERVER}`] });
  guide.replace("/etc/watchword/approve.crt", certFile);
  guide.replace("/etc/watchword/approve.key", keyFile);
  guide.replace("approve.example.com", SERVER);
  guide.replace("8444", String(await freePort()));
  const browser = browserOf(t, authority);

  await product.start();
  await guide.runUntil(product, "token add");
  const [link] = /https:\S+/.exec(await guide.run(product, "token add", WITH_PIN));
  const post = async (fields) => JSON.parse(await browser(new URL("/ttype/approver", link), fields));
  // The server takes one poll for each second, so this phone's clock runs fast.
  let time = Date.now() - 50_000;
  const phone = openApprover(link, { post, nextTime: () => (time += 1000) });
  await phone.enroll();
  await guide.runUntil(product, "radius test");

  async function answered(login, answer) {
    await phone.answer(await phone.waiting(), answer);
    return login;
  }
  await answered(guide.run(product, "radius test", typing(PIN)), "approve");
  await guide.run(product, "config set");
  const logIn = deviceOf(product, findSecret(await guide.run(product, "client add")));
  t.equal((await answered(logIn("alice", PIN), "approve")).code, "Access-Accept");
  await guide.run(product, "audit list");

  const smtp = await addMailServer(t, guide, product, authority);
  await guide.run(product, "admin email");
  t.equal((await answered(logIn("alice", PIN), "report")).code, "Access-Reject");
  await eventually(() => smtp.mails.some(({ to }) => to.includes("it@example.com")), "the admin's mail");
});
