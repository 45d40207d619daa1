// A passkey is a WebAuthn credential that the authenticator finds by itself, so that its login needs no name.
// `engine/login/passkey/` has that login.
import { hash } from "node:crypto";
import { z } from "#zod";
import { Fault } from "../../../base/fault.js";
import { parseFields } from "../../../base/fields.js";
import { challengeSecondsField, defineSetting } from "../../../config/index.js";
import type { DbReader } from "../../../db/index.js";
import { choiceAction, switchAction } from "../../../policy/index.js";
import type { OpenChallengeContext, OpenedChallenge, PolicyLookup } from "../../challenges.js";
import type {
  Enrollment,
  EnrollmentContext,
  FinishedEnrollment,
  FinishEnrollmentContext,
  TokenWithKey,
} from "../../enrollment.js";
import { CREDENTIAL_HASH, findSerialsByCredential } from "../../store/tokens.js";
import type { ChallengeTokenType } from "../../type.js";
import {
  ALGORITHMS,
  CHALLENGE_TEXTS,
  FIDO_ACTIONS,
  readAlgorithms,
  readCeremonyOptions,
  readTransports,
} from "./actions.js";
import { ATTESTATION_INFO_KEYS, chooseConveyance, findForbiddenModel } from "./attestation.js";
import {
  ANSWER_FIELDS,
  checkAssertion,
  checkRegistration,
  decodeCredential,
  describeCredentials,
  readRegistrationTerms,
} from "./ceremony.js";
import {
  base64urlField,
  beginRegistration,
  decodeBase64url,
  encodeJsonKey,
  readRegistrationChallenge,
} from "./client-data.js";

const NAME = "passkey";
const USUAL_ALGORITHMS = [ALGORITHMS.ecdsa, ALGORITHMS["rsassa-pss"], ALGORITHMS["rsassa-pkcs1v1_5"]];
const USER_HANDLE_BYTES = 64;

const conveyance = choiceAction(
  "enrollment",
  "passkey_attestation_conveyance_preference",
  ["none", "indirect", "direct", "enterprise"],
  "The attestation that a new passkey is asked for. It is `direct` where another action needs one.",
);
const triggerByPin = switchAction(
  "authentication",
  "passkey_trigger_by_pin",
  "A login with the name and PIN also opens a challenge for the user's passkeys. So does `/validate/triggerchallenge`.",
);
export const PASSKEY_SECONDS = defineSetting<number | null>(
  "PasskeyChallengeValidityTime",
  challengeSecondsField,
  null,
  "Like DefaultChallengeValidityTime, but only for passkeys.",
);

export const readPasskeyPrompt = (rules: PolicyLookup): string =>
  rules.one(CHALLENGE_TEXTS.passkey)?.value ?? "Please authenticate with your passkey!";

/** Clients give the authenticator the challenge's text as it is, without decoding it. */
const asSigned = (challenge: string): string => Buffer.from(challenge).toString("base64url");

export const hashCredentialId = (base64: string): string => hash("sha256", decodeBase64url(base64));

export const findPasskeySerials = (reader: DbReader, credentialId: string): Promise<string[]> =>
  findSerialsByCredential(reader, NAME, hashCredentialId(credentialId));

const passkeyFault = (why: string): Fault => new Fault("bad_registration", `the passkey was refused: ${why}`);

function enroll(_input: unknown, context: EnrollmentContext): Enrollment {
  const { rules, random, now } = context;
  const { owner, party, transactionId, timeout, selection } = readRegistrationTerms(context);
  const { challenge, key, info } = beginRegistration(random, now);
  function build(others: readonly TokenWithKey[]): Enrollment {
    // With one handle for all of a user's passkeys, a password manager lists them as one account.
    const [userHandle = random(USER_HANDLE_BYTES).toString("base64url")] = others.flatMap(
      ({ token }) => token.info.fido2_user_id ?? [],
    );
    const registration = {
      rp: party,
      user: { id: userHandle, name: owner.login, displayName: `${owner.login}@${owner.realm}` },
      challenge,
      pubKeyCredParams: readAlgorithms(rules, USUAL_ALGORITHMS).map((alg) => ({ type: "public-key", alg })),
      timeout,
      excludeCredentials: describeCredentials(others),
      attestation: chooseConveyance(rules, conveyance),
      authenticatorSelection: { ...selection, residentKey: "required", requireResidentKey: true },
    };
    return {
      key,
      otpLength: 0,
      info: {
        ...info,
        relying_party_id: party.id,
        relying_party_name: party.name,
        fido2_user_id: userHandle,
      },
      handout: { detail: { transaction_id: transactionId, passkey_registration: registration } },
    };
  }
  return { ...build([]), issue: async ({ loadOtherTokens }) => build(await loadOtherTokens()) };
}

const registrationFields = z.object({ attestationObject: base64urlField, clientDataJSON: base64urlField });

async function finish(input: unknown, context: FinishEnrollmentContext): Promise<FinishedEnrollment> {
  const { token, key, rules, now, database } = context;
  const { attestationObject: regdata, clientDataJSON: clientdata } = parseFields(registrationFields, input);
  const asked = {
    challenge: asSigned(readRegistrationChallenge(key, now)),
    algorithms: readAlgorithms(rules, USUAL_ALGORITHMS),
  };
  const made = await checkRegistration({ regdata, clientdata }, asked, context, passkeyFault);
  const { credential, counter } = made;
  // The client chooses the id, and another user's would take that user's logins away.
  if ((await findPasskeySerials(database, credential.id)).length > 0)
    throw passkeyFault("it is registered already");
  return {
    key: encodeJsonKey(credential),
    counter,
    description: token.description || "Passkey",
    info: {
      ...made.info,
      [CREDENTIAL_HASH]: hashCredentialId(credential.id),
      device_type: made.isSyncable ? "multi_device" : "single_device",
      backed_up: made.isBackedUp ? "True" : "False",
    },
  };
}

async function open({ key, rules, nonce }: OpenChallengeContext): Promise<OpenedChallenge> {
  const { id, partyId: rpId } = decodeCredential(await key());
  const challenge = nonce.toString("base64url");
  const passkeyRequest = {
    challenge,
    rpId,
    allowCredentials: [{ id, type: "public-key", transports: readTransports(rules) }],
    ...readCeremonyOptions(rules, FIDO_ACTIONS.atLogin),
  };
  return {
    prompt: readPasskeyPrompt(rules),
    data: challenge,
    attributes: { passkeyRequest, hideResponseInput: true },
  };
}

export const passkeyTokenType: ChallengeTokenType = {
  kind: "challenge",
  name: NAME,
  title: "Passkey: logs in without a name or a password",
  serialPrefix: "PIPK",
  isSelfService: true,
  isLinkable: true,
  takesKey: false,
  isSetUp: (_settings, rules) => rules.all(FIDO_ACTIONS.partyId).length > 0,
  settings: [PASSKEY_SECONDS],
  actions: [conveyance, triggerByPin, CHALLENGE_TEXTS.passkey],
  infoKeys: {
    ...ATTESTATION_INFO_KEYS,
    [CREDENTIAL_HASH]: null,
    relying_party_id: null,
    relying_party_name: null,
    fido2_user_id: null,
    device_type: null,
    backed_up: null,
  },
  fixableParameters: {},
  challenges: {
    clientMode: "webauthn",
    areOneTime: true,
    needsHttp: true,
    fields: ANSWER_FIELDS,
    seconds: PASSKEY_SECONDS,
    passwordless: { triggerByPin },
    open,
    check: (_answer, context) => checkAssertion(asSigned(context.data), context),
  },
  enroll,
  finish,
  findForbiddenUse: findForbiddenModel,
  describePublicKey({ info }, key) {
    const { id, publicKey, partyId } = decodeCredential(key);
    return { pubKey: publicKey, credentialId: id, rpId: partyId, userId: info.fido2_user_id ?? "" };
  },
};
