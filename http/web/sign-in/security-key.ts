// Between the browser's WebAuthn calls and the API's fields.
import { decodeBase64url, encodeBase64url } from "../frame/base64url.js";
import { KeyProblem } from "../frame/key-problem.js";

interface KnownKey {
  readonly id: string;
  readonly transports?: AuthenticatorTransport[];
}

export interface SignRequest {
  readonly challenge: string;
  readonly rpId: string;
  readonly allowCredentials: readonly KnownKey[];
  readonly userVerification?: UserVerificationRequirement;
  readonly timeout?: number;
}

const toDescriptor = ({ id, transports }: KnownKey): PublicKeyCredentialDescriptor => ({
  type: "public-key",
  id: decodeBase64url(id),
  transports,
});

async function askKey(ask: () => Promise<Credential | null>): Promise<PublicKeyCredential> {
  if (!("PublicKeyCredential" in window)) throw new KeyProblem("noKeys");
  const credential = await ask().catch((cause: unknown) => {
    const name = cause instanceof Error ? cause.name : "";
    throw new KeyProblem(
      ({ SecurityError: "noKeys", InvalidStateError: "keyKnown" } as const)[name] ?? "keyFailed",
      {
        cause,
      },
    );
  });
  if (!(credential instanceof PublicKeyCredential)) throw new KeyProblem("keyFailed");
  return credential;
}

/** The requests of one transaction share their challenge, so any of the user's keys can answer. */
export const signWithKey = (first: SignRequest, ...others: SignRequest[]): Promise<Record<string, string>> =>
  sign(decodeBase64url(first.challenge), first, others);

/** A passkey is given the challenge's text as it is. */
export const signWithPasskey = (
  first: SignRequest,
  ...others: SignRequest[]
): Promise<Record<string, string>> => sign(new TextEncoder().encode(first.challenge), first, others);

async function sign(
  challenge: BufferSource,
  first: SignRequest,
  others: readonly SignRequest[],
): Promise<Record<string, string>> {
  const allowCredentials = [first, ...others]
    .flatMap((request) => request.allowCredentials)
    .map(toDescriptor);
  const publicKey = { ...first, challenge, allowCredentials };
  const credential = await askKey(() => navigator.credentials.get({ publicKey }));
  const response = credential.response as AuthenticatorAssertionResponse;
  return {
    credentialid: credential.id,
    clientdata: encodeBase64url(response.clientDataJSON),
    signaturedata: encodeBase64url(response.signature),
    authenticatordata: encodeBase64url(response.authenticatorData),
    ...(response.userHandle && { userhandle: encodeBase64url(response.userHandle) }),
  };
}

export interface RegisterRequest {
  readonly transaction_id?: string;
  readonly nonce: string;
  readonly relyingParty: PublicKeyCredentialRpEntity;
  readonly serialNumber: string;
  readonly name: string;
  readonly displayName: string;
  readonly pubKeyCredAlgorithms: PublicKeyCredentialParameters[];
  readonly timeout?: number;
  readonly attestation?: AttestationConveyancePreference;
  readonly authenticatorSelection?: AuthenticatorSelectionCriteria;
  readonly excludeCredentials?: readonly KnownKey[];
}

export interface PasskeyRegistration extends Omit<
  PublicKeyCredentialCreationOptions,
  "challenge" | "user" | "excludeCredentials"
> {
  readonly challenge: string;
  readonly user: Readonly<Record<"id" | "name" | "displayName", string>>;
  readonly excludeCredentials: readonly KnownKey[];
}

/** Gives the fields of the enrollment's second step. */
export async function registerPasskey(request: PasskeyRegistration): Promise<Record<string, string>> {
  const publicKey = {
    ...request,
    challenge: new TextEncoder().encode(request.challenge),
    user: { ...request.user, id: decodeBase64url(request.user.id) },
    excludeCredentials: request.excludeCredentials.map(toDescriptor),
  };
  const credential = await askKey(() => navigator.credentials.create({ publicKey }));
  const response = credential.response as AuthenticatorAttestationResponse;
  return {
    attestationObject: encodeBase64url(response.attestationObject),
    clientDataJSON: encodeBase64url(response.clientDataJSON),
  };
}

/** Gives the fields of the enrollment's second step. */
export async function registerKey(request: RegisterRequest): Promise<Record<string, string>> {
  const { transaction_id, name, displayName, timeout, attestation, authenticatorSelection } = request;
  const publicKey = {
    ...{ timeout, attestation, authenticatorSelection },
    challenge: decodeBase64url(request.nonce),
    rp: request.relyingParty,
    user: { id: new TextEncoder().encode(request.serialNumber), name, displayName },
    pubKeyCredParams: request.pubKeyCredAlgorithms,
    excludeCredentials: request.excludeCredentials?.map(toDescriptor),
  };
  const credential = await askKey(() => navigator.credentials.create({ publicKey }));
  const response = credential.response as AuthenticatorAttestationResponse;
  return {
    ...(transaction_id && { transaction_id }),
    regdata: encodeBase64url(response.attestationObject),
    clientdata: encodeBase64url(response.clientDataJSON),
  };
}
