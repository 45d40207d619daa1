// A guide's example network, on loopback addresses.
import { Agent, request } from "undici";
import { decodeBase32 } from "#engine/tokens/key-text.js";
import { logIn } from "../e2e/support.js";
import { oathCode } from "../support/engine.js";
import { followGuide } from "../support/guide.js";
import { install } from "../support/product.js";
import { startSmtp } from "../support/senders.js";

export const SERVER = "127.0.0.10";
export const DEVICE = "127.0.0.2";
export const PIN = "4711";
export const WITH_PIN = { flags: "--pin-stdin", input: PIN };
export const typing = (password) => ({ flags: "--password-stdin", input: password });

/** As the Debian package leaves it: with the safe baseline, but without a realm, an admin or a client. */
export async function installAsPackage(t) {
  const product = await install(t, { bare: true });
  product.write("clients.conf", "");
  await product.succeed("init --bare --baseline");
  return product;
}

/** A new installation, and the guide with its addresses. The daemon does not run yet. */
export async function beginGuide(t, page) {
  const product = await installAsPackage(t);
  const guide = followGuide(t, page);
  guide.replace("192.0.2.10", SERVER);
  guide.replace("192.0.2.11", "127.0.0.11");
  guide.replace("192.0.2.1", DEVICE);
  // A device on loopback is told the server's first loopback address.
  for (const before of ['server "', "address = "]) guide.replace(before + SERVER, `${before}127.0.0.1`);
  guide.replace("1812", String(product.radiusPort));
  return { product, guide };
}

/** An authenticator app with this key. Each call gives the code after the last one, without waiting for it. */
export function authenticatorApp(base32Key) {
  let step = Math.floor(Date.now() / 30_000);
  return () => oathCode(decodeBase32(base32Key), step++);
}

export const scanKey = (output) => authenticatorApp(/secret=(\w+)/.exec(output)[1]);

/** The shared secret in what `client add` has printed. */
export const findSecret = (output) => /^(?: +|.*secret (?:= )?)(\w{24,})$/m.exec(output)[1];

/** Gives `logIn(user, password, attributes)`, which radclient sends from the device's address. */
export const deviceOf =
  (product, secret, host = SERVER) =>
  (user, password, attributes) =>
    logIn(product, user, password, {
      host,
      secret,
      attributes: { "Packet-Src-IP-Address": DEVICE, ...attributes },
    });

/** Runs the guide's `smtp add` against a server on loopback, and gives that server. */
export async function addMailServer(t, guide, product, authority) {
  const { cert, key } = authority.issue("smtp", { names: ["IP:127.0.0.1"] });
  const smtp = await startSmtp(t, { password: "mail-password", certificate: { cert, key } });
  guide.replace("smtp.example.com", `127.0.0.1 --port ${smtp.port} --ca-file ${authority.certFile}`);
  await guide.run(product, "smtp add", typing("mail-password"));
  return smtp;
}

/** Gives `post(url, fields)`, which sends a form as a browser that trusts `authority`, and gives the reply's text. */
export function browserOf(t, authority) {
  const dispatcher = new Agent({ connect: { ca: authority.cert } });
  t.teardown(() => dispatcher.destroy());
  const headers = { "content-type": "application/x-www-form-urlencoded" };
  return async (url, fields) => {
    const body = String(new URLSearchParams(fields));
    return (await request(url, { dispatcher, method: "POST", headers, body })).body.text();
  };
}
