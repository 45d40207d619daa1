import { execFileSync } from "node:child_process";
import { generateKeyPairSync, hash, randomBytes, sign, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { openApi } from "../../../http/support.js";
import { startChromium } from "../../../support/chromium.js";
import { testEnvironment } from "../../../support/environment.js";
import { needs, PEERS } from "../../../support/peers.js";
import { scratch } from "../../../support/scratch.js";

/** Runs in the page, as privacyIDEA's plugins do. */
async function askKey({ register, sign }) {
  const bytes = (text) =>
    Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (it) => it.charCodeAt(0));
  if (register) {
    const {
      relyingParty: rp,
      nonce,
      serialNumber,
      name,
      displayName,
      pubKeyCredAlgorithms: pubKeyCredParams,
    } = register;
    const user = { id: new TextEncoder().encode(serialNumber), name, displayName };
    const made = await navigator.credentials.create({
      publicKey: { rp, user, challenge: bytes(nonce), pubKeyCredParams },
    });
    const { attestationObject, clientDataJSON } = made.toJSON().response;
    return { regdata: attestationObject, clientdata: clientDataJSON };
  }
  const allowCredentials = sign.allowCredentials.map((it) => ({ ...it, id: bytes(it.id) }));
  const got = await navigator.credentials.get({
    publicKey: { ...sign, allowCredentials, challenge: bytes(sign.challenge) },
  });
  const { clientDataJSON, signature, authenticatorData } = got.toJSON().response;
  return {
    credentialid: got.id,
    clientdata: clientDataJSON,
    signaturedata: signature,
    authenticatordata: authenticatorData,
  };
}

t.test("WebAuthn, with Chromium's virtual authenticator", needs("chromium"), async (t) => {
  const { admin, send, policy, url } = await openApi(t);
  const page = await (await startChromium(t)).newPage();
  const session = await page.context().newCDPSession(page);
  await session.send("WebAuthn.enable");
  await session.send("WebAuthn.addVirtualAuthenticator", {
    options: { protocol: "ctap2", transport: "usb" },
  });
  const origin = url.replace("127.0.0.1", "localhost");
  await page.goto(`${origin}/healthz`);

  const begin = (user) => admin("POST /token/init", { type: "webauthn", user, pin: "pin" });
  t.equal((await begin("alice")).error, "403 303");
  await policy("party", "enrollment", "webauthn_relying_party_id=localhost");
  const [{ detail }, bobs] = [await begin("alice"), await begin("bob")];
  const registration = await page.evaluate(askKey, { register: detail.webAuthnRegisterRequest });
  const finish = (serial) => admin("POST /token/init", { type: "webauthn", serial, ...registration });
  t.equal((await finish(bobs.detail.serial)).error, "400 905", "an answer to another registration");
  t.equal((await send("POST /validate/check", { user: "alice", pass: "pin" })).authentication, undefined);
  t.match((await finish(detail.serial)).detail, {
    webAuthnRegisterResponse: { subject: String },
    rollout_state: "enrolled",
  });

  async function challenge() {
    const { transaction_id, attributes } = (
      await send("POST /validate/check", { user: "alice", pass: "pin" })
    ).detail;
    return { transaction_id, ...(await page.evaluate(askKey, { sign: attributes.webAuthnSignRequest })) };
  }
  const answer = async (fields, from = origin) =>
    (
      await send(
        "POST /validate/check",
        { user: "alice", pass: "", ...fields },
        { headers: { origin: from } },
      )
    ).value;
  const [older, first, second] = [await challenge(), await challenge(), await challenge()];
  t.equal(await answer({ ...first, transaction_id: second.transaction_id }), false, "another challenge");
  t.equal(await answer(first, "https://example.com"), false, "another page");
  t.equal(await answer({ ...first, signaturedata: second.signaturedata }), false, "another signature");
  t.equal(await answer(first), true);
  t.equal(await answer(first), false, "a replay");
  t.equal(await answer(older), false, "a counter that has gone back");
  await policy("strict", "authentication", "webauthn_user_verification_requirement=required");
  t.equal(await answer(second), false, "the key did not verify its user");
});

/** A key that follows FIDO's raw message formats. Today's browsers no longer speak U2F. */
function u2fKey(appId) {
  const [keyFile, certificateFile] = ["key", "crt"].map((name) => join(scratch(), name));
  const request = [
    "req",
    "-x509",
    "-newkey",
    "ec",
    "-pkeyopt",
    "ec_paramgen_curve:P-256",
    "-nodes",
    "-days",
    "2",
  ];
  execFileSync(
    PEERS.openssl.path,
    [...request, "-subj", "/O=Acme/CN=Acme U2F", "-keyout", keyFile, "-out", certificateFile],
    { stdio: "ignore" },
  );
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const [point, handle] = [publicKey.export({ type: "spki", format: "der" }).subarray(-65), randomBytes(32)];
  const sha = (data) => hash("sha256", data, "buffer");
  const encoded = (...parts) => Buffer.concat(parts).toString("base64url");
  const said = (typ, challenge, origin) =>
    Buffer.from(JSON.stringify({ typ: `navigator.id.${typ}`, challenge, origin }));
  return {
    register(challenge, origin = appId) {
      const client = said("finishEnrollment", challenge, origin);
      const signature = sign(
        "sha256",
        Buffer.concat([Buffer.of(0), sha(appId), sha(client), handle, point]),
        readFileSync(keyFile),
      );
      const certificate = new X509Certificate(readFileSync(certificateFile)).raw;
      return {
        clientdata: encoded(client),
        regdata: encoded(Buffer.of(5), point, Buffer.of(32), handle, certificate, signature),
      };
    },
    sign(challenge, { counter, origin = appId, presence = 1 }) {
      const [client, head] = [said("getAssertion", challenge, origin), Buffer.of(presence, 0, 0, 0, counter)];
      return {
        clientdata: encoded(client),
        signaturedata: encoded(
          head,
          sign("sha256", Buffer.concat([sha(appId), head, sha(client)]), privateKey),
        ),
      };
    },
  };
}

t.test("U2F", needs("openssl"), async (t) => {
  const appId = "https://login.example.com";
  const key = u2fKey(appId);
  const { admin, send, set, policy } = await openApi(t, {
    environment: testEnvironment(Date.now() + 60_000),
  });
  await set("u2f.appId", `${appId}/`);
  const { serial, u2fRegisterRequest } = (
    await admin("POST /token/init", { type: "u2f", user: "alice", pin: "pin" })
  ).detail;
  const finish = (...asked) => admin("POST /token/init", { type: "u2f", serial, ...key.register(...asked) });
  t.equal((await finish("another")).error, "400 905");
  t.equal((await finish(u2fRegisterRequest.challenge, "https://evil.example")).error, "400 905");
  await policy("make", "enrollment", "u2f_req=subject/Yubico/");
  t.equal((await finish(u2fRegisterRequest.challenge)).error, "403 303");
  await policy("make", "enrollment", "u2f_req=subject/O=Acme/");
  t.match((await finish(u2fRegisterRequest.challenge)).detail, {
    u2fRegisterResponse: { subject: "Acme U2F" },
  });

  async function logIn(how) {
    const { transaction_id, attributes } = (
      await send("POST /validate/check", { user: "alice", pass: "pin" })
    ).detail;
    const signed = key.sign(attributes.u2fSignRequest.challenge, how);
    return (await send("POST /validate/check", { user: "alice", pass: "", transaction_id, ...signed })).value;
  }
  const mail = "https://mail.example.com";
  t.same(
    [
      await logIn({ counter: 5 }),
      await logIn({ counter: 5 }),
      await logIn({ counter: 6, presence: 0 }),
      await logIn({ counter: 6, origin: mail }),
    ],
    [true, false, false, false],
  );
  await policy("hosts", "authentication", "u2f_facets=mail.example.com");
  t.equal(await logIn({ counter: 6, origin: mail }), true);
  t.same((await send("GET /ttype/u2f")).trustedFacets[0].ids, [mail, appId]);
  await policy("only", "authorization", "u2f_req=issuer/Yubico/");
  t.equal(await logIn({ counter: 7 }), false);
});
