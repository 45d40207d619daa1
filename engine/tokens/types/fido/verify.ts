// Checks an authenticator's answers, as W3C Web Authentication says in its sections 7.1 and 7.2.
import { hash, X509Certificate } from "node:crypto";
import { errorMessage } from "../../../base/fault.js";
import type { AnswerContext } from "../../challenges.js";
import { ALGORITHMS } from "./actions.js";
import type { Attestation } from "./attestation.js";
import { decodeBase64url, normalizeBase64url, readClientData } from "./client-data.js";

/** To check any other format, the library would fetch revocation lists from addresses that the key names. */
const CHECKED_FORMATS = ["packed", "fido-u2f", "tpm"];
const MAX_CHAIN_LENGTH = 8;
const FLAGS_OFFSET = 32;
const USER_VERIFIED = 0x04;

/** The stored key. It is public, and encrypted so that a write to the database cannot plant another. */
export interface WebauthnCredential {
  readonly id: string;
  /** In COSE's format, and Base64. */
  readonly publicKey: string;
  readonly partyId: string;
}

export const isWithinParty = (hostname: string, party: string): boolean =>
  hostname === party || hostname.endsWith(`.${party}`);

/** The page that the key answered must be the party's, and the one that the request names, if it names one. */
export function findOrigin(
  clientData: string | undefined,
  party: string,
  claimed: string | undefined,
): string | undefined {
  const origin = readClientData(clientData)?.origin ?? "";
  const { protocol, hostname } = URL.canParse(origin) ? new URL(origin) : { protocol: "", hostname: "" };
  const isOurs = isWithinParty(hostname, party) && (protocol === "https:" || hostname === "localhost");
  return isOurs && origin === (claimed ?? origin) ? origin : undefined;
}

interface Expected {
  readonly challenge: string;
  /** Of the page that has asked the authenticator. */
  readonly origin: string;
  readonly needsVerification: boolean;
}

interface ExpectedRegistration extends Expected {
  readonly party: string;
  /** Left out: all that Watchword knows. */
  readonly algorithms?: readonly number[];
}

export interface RegistrationAnswer {
  readonly regdata: string;
  readonly clientdata: string;
}

export interface Registration {
  readonly credential: WebauthnCredential;
  readonly counter: number;
  readonly aaguid: string;
  /** Whether it can be copied to the user's other devices, and whether it has been. */
  readonly isSyncable: boolean;
  readonly isBackedUp: boolean;
}

async function verifyWithLibrary(
  { regdata, clientdata }: RegistrationAnswer,
  expected: ExpectedRegistration,
): Promise<Registration> {
  const { verifyRegistrationResponse } = await import("@simplewebauthn/server");
  // The library wants an id beside the one in the signed data, which is the one that it gives back.
  const id = hash("sha256", regdata, "base64url");
  const response = {
    attestationObject: normalizeBase64url(regdata),
    clientDataJSON: normalizeBase64url(clientdata),
  };
  const { registrationInfo } = await verifyRegistrationResponse({
    response: { id, rawId: id, type: "public-key", clientExtensionResults: {}, response },
    expectedChallenge: expected.challenge,
    expectedOrigin: expected.origin,
    expectedRPID: expected.party,
    requireUserVerification: expected.needsVerification,
    supportedAlgorithmIDs: [...(expected.algorithms ?? Object.values(ALGORITHMS))],
  });
  if (!registrationInfo) throw new Error("its signature is wrong");
  const { credential, aaguid, credentialDeviceType, credentialBackedUp } = registrationInfo;
  const publicKey = Buffer.from(credential.publicKey).toString("base64url");
  return {
    credential: { id: credential.id, publicKey, partyId: expected.party },
    counter: credential.counter,
    aaguid,
    isSyncable: credentialDeviceType === "multiDevice",
    isBackedUp: credentialBackedUp,
  };
}

/** All but the attestation. Throws why it is refused. */
export async function verifyRegistration(
  { regdata, clientdata }: RegistrationAnswer,
  expected: ExpectedRegistration,
): Promise<Registration> {
  const { decodeAttestationObject, isoCBOR } = await import("@simplewebauthn/server/helpers");
  const authData = decodeAttestationObject(new Uint8Array(decodeBase64url(regdata))).get("authData");
  const unattested = isoCBOR.encode(
    new Map<string, string | Uint8Array | Map<string, never>>([
      ["fmt", "none"],
      ["attStmt", new Map<string, never>()],
      ["authData", authData],
    ]),
  );
  return verifyWithLibrary({ regdata: Buffer.from(unattested).toString("base64url"), clientdata }, expected);
}

/** For an answer that `verifyRegistration` has taken. Whom the certificates come from is not looked at. */
export async function verifyAttestation(
  answer: RegistrationAnswer,
  expected: ExpectedRegistration,
): Promise<Attestation> {
  const { decodeAttestationObject } = await import("@simplewebauthn/server/helpers");
  try {
    const decoded = decodeAttestationObject(new Uint8Array(decodeBase64url(answer.regdata)));
    const format = decoded.get("fmt");
    if (format === "none") return { problem: "it has sent no attestation" };
    if (!CHECKED_FORMATS.includes(format))
      return { problem: `its attestation is in none of the formats ${CHECKED_FORMATS.join(", ")}` };
    const certificates = decoded.get("attStmt").get("x5c") ?? [];
    if (certificates.length > MAX_CHAIN_LENGTH)
      return { problem: `its attestation has more than ${MAX_CHAIN_LENGTH} certificates` };
    await verifyWithLibrary(answer, expected);
    return { chain: certificates.map((bytes) => new X509Certificate(bytes)) };
  } catch (error) {
    return { problem: `its attestation is invalid (${errorMessage(error).slice(0, 200)})` };
  }
}

/** Gives the authenticator's new counter, or undefined if the assertion is wrong. */
export async function verifyAssertion(
  { id, publicKey, partyId: party }: WebauthnCredential,
  fields: AnswerContext["fields"],
  expected: Expected & { readonly counter: number },
): Promise<number | undefined> {
  if (normalizeBase64url(fields.credentialid) !== id) return undefined;
  const { verifyAuthenticationResponse } = await import("@simplewebauthn/server");
  const response = {
    clientDataJSON: normalizeBase64url(fields.clientdata),
    authenticatorData: normalizeBase64url(fields.authenticatordata),
    signature: normalizeBase64url(fields.signaturedata),
  };
  const result = await verifyAuthenticationResponse({
    response: { id, rawId: id, type: "public-key", clientExtensionResults: {}, response },
    expectedChallenge: expected.challenge,
    expectedOrigin: expected.origin,
    expectedRPID: party,
    credential: { id, publicKey: new Uint8Array(decodeBase64url(publicKey)), counter: expected.counter },
    requireUserVerification: expected.needsVerification,
  }).catch(() => undefined);
  return result?.verified ? result.authenticationInfo.newCounter : undefined;
}

/** Whether the authenticator asked for its own PIN or a finger. It means something only once the assertion is verified. */
export const isUserVerified = (fields: AnswerContext["fields"]): boolean =>
  ((decodeBase64url(fields.authenticatordata)[FLAGS_OFFSET] ?? 0) & USER_VERIFIED) !== 0;
