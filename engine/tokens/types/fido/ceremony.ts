// The steps of enrolling and logging in that security keys and passkeys share, under the policies.
import { DIGITS, randomText } from "../../../base/environment.js";
import { errorMessage, Fault } from "../../../base/fault.js";
import type { Secret } from "../../../base/secret.js";
import type { User } from "../../../users/index.js";
import type { AnswerContext } from "../../challenges.js";
import type { CodeCheck } from "../../codes.js";
import type { EnrollmentContext, FinishEnrollmentContext, TokenWithKey } from "../../enrollment.js";
import type { Token } from "../../store/tokens.js";
import { FIDO_ACTIONS, readCeremonyOptions } from "./actions.js";
import { checkAttestation } from "./attestation.js";
import { decodeJsonKey } from "./client-data.js";
import {
  findOrigin,
  type Registration,
  type RegistrationAnswer,
  verifyAssertion,
  verifyAttestation,
  verifyRegistration,
  type WebauthnCredential,
} from "./verify.js";

export const ANSWER_FIELDS = ["credentialid", "clientdata", "signaturedata", "authenticatordata"];

export const decodeCredential = (key: Secret<Buffer>): WebauthnCredential =>
  decodeJsonKey(key) as WebauthnCredential;

interface RegistrationTerms {
  readonly owner: User;
  readonly party: { readonly id: string; readonly name: string };
  /** Clients send it back. The serial and the challenge are what tie the steps together. */
  readonly transactionId: string;
  readonly timeout: number;
  readonly selection: { readonly userVerification: string; readonly authenticatorAttachment?: string };
}

export function readRegistrationTerms({ rules, owner, random }: EnrollmentContext): RegistrationTerms {
  const { partyId, partyName, attachment, atEnrollment } = FIDO_ACTIONS;
  const id = rules.one(partyId)?.value;
  if (id === undefined)
    throw new Fault("forbidden", `Missing enrollment policy for WebAuthn: ${partyId.name}`);
  if (!owner) throw new Fault("invalid_input", "Missing parameter: 'user'");
  const { timeout, userVerification } = readCeremonyOptions(rules, atEnrollment);
  const attached = rules.one(attachment)?.value;
  return {
    owner,
    party: { id, name: rules.one(partyName)?.value ?? id },
    transactionId: randomText(random, DIGITS, 20),
    timeout,
    selection: { userVerification, authenticatorAttachment: attached === "either" ? undefined : attached },
  };
}

/** The browser refuses to register a key again that holds one of these. */
export const describeCredentials = (tokens: readonly TokenWithKey[]): { id: string; type: string }[] =>
  tokens.map(({ key }) => ({ id: decodeCredential(key).id, type: "public-key" }));

/** Throws what `refuse` makes if the answer is wrong, and another fault if the policies do not allow the key. */
export async function checkRegistration(
  answer: RegistrationAnswer,
  asked: { readonly challenge: string; readonly algorithms: readonly number[] },
  context: FinishEnrollmentContext,
  refuse: (why: string) => Fault,
): Promise<Registration & { readonly info: Token["info"] }> {
  const party = context.token.info.relying_party_id ?? "";
  const origin = findOrigin(answer.clientdata, party, undefined);
  if (origin === undefined) throw refuse(`it answered a page that is not of ${party}`);
  const { userVerification } = readCeremonyOptions(context.rules, FIDO_ACTIONS.atEnrollment);
  const expected = { ...asked, origin, party, needsVerification: userVerification === "required" };
  const registration = await verifyRegistration(answer, expected).catch((error: unknown) => {
    throw refuse(errorMessage(error).slice(0, 200));
  });
  const attestation = await verifyAttestation(answer, expected);
  return { ...registration, info: checkAttestation(attestation, registration.aaguid, context) };
}

/** `challenge` is what the authenticator was given, in Base64. */
export async function checkAssertion(
  challenge: string,
  { token, key, rules, fields, webOrigin }: AnswerContext,
): Promise<CodeCheck> {
  const credential = decodeCredential(await key());
  const origin = findOrigin(fields.clientdata, credential.partyId, webOrigin);
  if (origin === undefined)
    return {
      kind: "wrong",
      detail: `the key's answer is for another page than one of ${credential.partyId}`,
    };
  const needsVerification = readCeremonyOptions(rules, FIDO_ACTIONS.atLogin).userVerification === "required";
  const expected = { challenge, origin, needsVerification, counter: token.counter };
  const counter = await verifyAssertion(credential, fields, expected);
  return counter === undefined
    ? { kind: "wrong" }
    : { kind: "right", progress: { counter, info: token.info } };
}
