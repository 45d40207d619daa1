// A FIDO2 authenticator in software, after W3C Web Authentication. Unlike a browser's, it can be made to lie.
import { generateKeyPairSync, hash, randomBytes, sign } from "node:crypto";
import { isoCBOR } from "@simplewebauthn/server/helpers";

export const ORIGIN = "https://login.example.com";
export const AAGUID = "cb69481e-8ff7-4039-93ec-0a2729a154a8";
const [PRESENT, VERIFIED, WITH_CREDENTIAL] = [0x01, 0x04, 0x40];

const sha256 = (data) => hash("sha256", data, "buffer");
const base64 = (bytes) => Buffer.from(bytes).toString("base64url");

/** `attestation` is `{ key, chain }` for a maker's, with the certificates in DER, or `"self"`. */
export function newAuthenticator({ id = randomBytes(32), aaguid = AAGUID, attestation } = {}) {
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const point = publicKey.export({ type: "spki", format: "der" }).subarray(-64);
  const cose = Buffer.concat([
    Buffer.from("a5010203262001215820", "hex"),
    point.subarray(0, 32),
    Buffer.from("225820", "hex"),
    point.subarray(32),
  ]);
  let count = 0;

  function answer(type, challenge, flags, how) {
    const { origin = ORIGIN, party = "example.com", isVerified = true, counter = ++count } = how;
    const head = Buffer.of(flags | (isVerified ? VERIFIED : 0), 0, 0, 0, counter);
    const client = Buffer.from(JSON.stringify({ type, challenge: base64(challenge), origin }));
    return [client, Buffer.concat([sha256(party), head])];
  }

  return {
    id: base64(id),
    cose,
    /** `challenge` is bytes, or a passkey's text. */
    create(challenge, how = {}) {
      const [client, head] = answer("webauthn.create", challenge, PRESENT | WITH_CREDENTIAL, how);
      const model = Buffer.from(aaguid.replaceAll("-", ""), "hex");
      const data = Buffer.concat([head, model, Buffer.of(0, id.length), id, cose]);
      const statement = attestation && {
        alg: -7,
        sig: sign("sha256", Buffer.concat([data, sha256(client)]), attestation.key ?? privateKey),
        ...(attestation.chain && { x5c: attestation.chain }),
      };
      const whole = {
        fmt: how.format ?? (attestation ? "packed" : "none"),
        attStmt: new Map(Object.entries(statement ?? {})),
        authData: data,
      };
      return {
        attestationObject: base64(isoCBOR.encode(new Map(Object.entries(whole)))),
        clientDataJSON: base64(client),
      };
    },
    get(challenge, how = {}) {
      const [client, data] = answer("webauthn.get", challenge, PRESENT, how);
      return {
        credential_id: base64(id),
        clientDataJSON: base64(client),
        authenticatorData: base64(data),
        signature: base64(sign("sha256", Buffer.concat([data, sha256(client)]), privateKey)),
      };
    },
  };
}

/** Short ways to use passkeys and security keys through the API of `openApi`. */
export async function withKeys(api) {
  const { admin, policy } = api;
  /** As a browser or an application does, it names the page that the key has answered. */
  function send(route, fields = {}, init = {}) {
    const signed = fields.clientDataJSON && JSON.parse(Buffer.from(fields.clientDataJSON, "base64url"));
    const headers = { ...(signed && { origin: signed.origin }), ...init.headers };
    return api.send(route, fields, { ...init, headers });
  }
  await policy("party", "enrollment", "webauthn_relying_party_id=example.com");

  async function addPasskey(user, { key = newAuthenticator(), pin = "", ...how } = {}) {
    const { detail } = await admin("POST /token/init", { type: "passkey", user, ...(pin && { pin }) });
    const { serial, passkey_registration: asked } = detail;
    const reply = await admin("POST /token/init", { serial, ...key.create(asked.challenge, how) });
    return { key, serial, asked, reply };
  }

  async function addSecurityKey(user, { key = newAuthenticator(), ...how } = {}) {
    const { detail } = await admin("POST /token/init", { type: "webauthn", user, pin: "key-pin" });
    const { serial, webAuthnRegisterRequest: asked } = detail;
    const made = key.create(Buffer.from(asked.nonce, "base64url"), how);
    const fields = { serial, regdata: made.attestationObject, clientdata: made.clientDataJSON };
    return { key, serial, asked, reply: await admin("POST /token/init", fields) };
  }

  async function answerAlone(key, how) {
    const { transaction_id, passkey } = (await send("GET /validate/initialize", { type: "passkey" })).detail;
    return { transaction_id, ...key.get(passkey.challenge, how) };
  }

  async function useSecurityKey(user, key, init) {
    const { detail } = await send("POST /validate/check", { user, pass: "key-pin" });
    const { transaction_id, attributes } = detail;
    const signed = key.get(Buffer.from(attributes.webAuthnSignRequest.challenge, "base64url"));
    return send("POST /validate/check", { user, pass: "", transaction_id, ...signed }, init);
  }

  /** "accept", or the reason in the audit log. */
  async function check(fields, route = "POST /validate/check") {
    const { result } = await send(route, fields);
    return result.authentication === "ACCEPT" ? "accept" : (await api.lastAudit()).reason;
  }

  return { ...api, send, addPasskey, addSecurityKey, answerAlone, useSecurityKey, check };
}
