import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { checkPasskeys } from "#admin/doctor/passkeys.js";
import { openApi } from "../../../http/support.js";
import { AAGUID, newAuthenticator, withKeys } from "../../../support/authenticator.js";
import { testEnvironment } from "../../../support/environment.js";
import { needs, PEERS } from "../../../support/peers.js";
import { scratch } from "../../../support/scratch.js";

const OTHER_MODEL = "00112233-4455-6677-8899-aabbccddeeff";

function certify(name, { issuer, isCa = false } = {}) {
  const [keyFile, file] = ["key", "crt"].map((each) => join(scratch(), each));
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2".split(" ");
  execFileSync(
    PEERS.openssl.path,
    [
      ...[...request, "-keyout", keyFile, "-out", file],
      ...["-subj", `/C=SE/O=Acme/OU=Authenticator Attestation/CN=${name}`],
      ...["-addext", `basicConstraints=critical,CA:${isCa ? "TRUE" : "FALSE"}`],
      ...(issuer ? ["-CA", issuer.file, "-CAkey", issuer.keyFile] : []),
    ],
    { stdio: "ignore" },
  );
  return { keyFile, file, der: new X509Certificate(readFileSync(file)).raw };
}

const attestedBy = (...chain) =>
  newAuthenticator({
    attestation: { key: readFileSync(chain[0].keyFile), chain: chain.map(({ der }) => der) },
  });

t.test("attestation", needs("openssl"), async (t) => {
  const root = certify("Root", { isCa: true });
  const middle = certify("Middle", { issuer: root, isCa: true });
  const batch = certify("Acme Key 5", { issuer: middle });
  const forged = certify("Acme Key 5", { issuer: certify("Middle", { isCa: true }) });
  const site = await withKeys(await openApi(t, { environment: testEnvironment(Date.now() + 60_000) }));
  const { addSecurityKey, addPasskey, useSecurityKey, policy, set, admin, environment } = site;
  const tries = async (key, how) => (await addSecurityKey("bob", { key, ...how })).reply.error ?? "taken";

  await policy("keys", "enrollment", "webauthn_authenticator_attestation_level=untrusted");
  t.equal(await tries(newAuthenticator()), "403 303");
  t.equal(await tries(newAuthenticator({ attestation: "self" })), "taken");
  t.equal(await tries(attestedBy({ ...batch, keyFile: forged.keyFile })), "403 303", "a wrong signature");
  t.equal(await tries(attestedBy(batch), { format: "apple" }), "403 303");

  await policy(
    "keys",
    "enrollment",
    "webauthn_authenticator_attestation_level=trusted, webauthn_req=subject/Key 5/",
  );
  t.match(await checkPasskeys(site), [{ problem: /no maker is trusted/ }]);
  t.equal(await tries(attestedBy(batch, middle)), "403 303");
  const folder = scratch();
  await set("webauthn.trust_anchor_dir", folder);
  writeFileSync(join(folder, "notes.txt"), "no certificate");
  const pem = readFileSync(root.file, "utf8");
  for (const saved of [root.der, Buffer.from(`\ufeff${pem.replaceAll("\n", "\r\n")}`, "utf16le"), pem]) {
    writeFileSync(join(folder, "acme.crt"), saved);
    t.equal(await tries(attestedBy(batch, middle)), "taken");
  }
  t.match(await checkPasskeys(site), [{ problem: /notes.txt cannot be read/ }]);
  t.equal(await tries(attestedBy(batch)), "403 303", "a link of the chain is missing");
  t.equal(await tries(attestedBy(forged, middle)), "403 303");
  t.equal(await tries(attestedBy(certify("Key 5", { issuer: batch }), batch, middle)), "403 303", "no CA");
  t.equal(await tries(attestedBy(certify("Key 4", { issuer: middle }), middle)), "403 303", "webauthn_req");
  t.equal(await tries(newAuthenticator({ attestation: "self" })), "403 303");
  t.equal((await addPasskey("bob")).reply.error, "403 303", "a passkey is no way around it");

  const { key, serial, asked } = await addSecurityKey("alice", { key: attestedBy(batch, middle) });
  t.equal(asked.attestation, "direct");
  t.match((await admin("GET /token/", { serial })).value.tokens[0].info, {
    aaguid: AAGUID,
    attestation_level: "trusted",
    attestation_issuer: /CN=Middle/,
  });
  await policy("use", "authorization", "webauthn_req=issuer/Middle/");
  t.equal((await useSecurityKey("alice", key)).value, true);
  await policy("use", "authorization", "webauthn_req=issuer/Yubico/");
  t.equal((await useSecurityKey("alice", key)).error, "403 303");

  environment.advance(3 * 86_400_000);
  const { token } = (await site.send("POST /auth", { username: "root", password: "root-password" })).value;
  const later = await withKeys({
    ...site,
    admin: (...sent) => admin(...sent, { headers: { authorization: token } }),
  });
  t.equal(
    (await later.addSecurityKey("bob", { key: attestedBy(batch, middle) })).reply.error,
    "403 303",
    "expired",
  );
});

t.test("lists of models, and what the browser is asked for", async (t) => {
  const site = await withKeys(await openApi(t));
  const { addSecurityKey, useSecurityKey, policy, send } = site;
  const { key, asked: usual } = await addSecurityKey("alice");
  t.match(usual, { attestation: "none", excludeCredentials: undefined });
  await t.rejects(policy("bad", "enrollment", "webauthn_authenticator_selection_list=yubikey"), /no AAGUID/);

  await policy("use", "authorization", `webauthn_authenticator_selection_list=${OTHER_MODEL}`);
  t.equal((await useSecurityKey("alice", key)).error, "403 303");
  t.match(await checkPasskeys(site), [{ problem: /can claim to be any model/ }]);
  await policy(
    "more",
    "authorization",
    `webauthn_authenticator_selection_list=${AAGUID.replaceAll("-", "").toUpperCase()}`,
  );
  t.equal((await useSecurityKey("alice", key)).value, true);
  await policy("ways", "authentication", "webauthn_allowed_transports=usb nfc");
  const { attributes } = (await send("POST /validate/check", { user: "alice", pass: "key-pin" })).detail;
  t.same(attributes.webAuthnSignRequest.allowCredentials[0].transports, ["usb", "nfc"]);

  await policy("keys", "enrollment", {
    webauthn_authenticator_selection_list: OTHER_MODEL,
    webauthn_authenticator_attestation_form: "indirect",
    webauthn_avoid_double_registration: true,
    webauthn_challenge_text: "Touch it",
  });
  const { asked, reply } = await addSecurityKey("alice");
  t.equal(reply.error, "403 303");
  t.match(asked, { attestation: "indirect", message: "Touch it", excludeCredentials: [{ id: key.id }] });
  const listed = () => addSecurityKey("alice", { key: newAuthenticator({ aaguid: OTHER_MODEL }) });
  t.equal((await listed()).reply.value, true);
  await policy("rsa", "enrollment", "webauthn_public_key_credential_algorithms=rsassa-pss");
  t.match(await listed(), { asked: { pubKeyCredAlgorithms: [{ alg: -37 }] }, reply: { error: "400 905" } });
});
