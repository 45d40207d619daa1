import { z } from "#zod";
import { parseFields } from "../../../base/fields.js";
import { challengeSecondsField, defineSetting } from "../../../config/index.js";
import { choiceAction, flattenActions, switchAction } from "../../../policy/index.js";
import type { OpenChallengeContext, OpenedChallenge } from "../../challenges.js";
import type {
  Enrollment,
  EnrollmentContext,
  FinishedEnrollment,
  FinishEnrollmentContext,
} from "../../enrollment.js";
import type { ChallengeTokenType } from "../../type.js";
import {
  ALGORITHMS,
  CHALLENGE_TEXTS,
  FIDO_ACTIONS,
  readAlgorithms,
  readCeremonyOptions,
  readTransports,
  textAction,
} from "./actions.js";
import {
  ATTESTATION_ACTIONS,
  ATTESTATION_INFO_KEYS,
  chooseConveyance,
  findForbiddenModel,
} from "./attestation.js";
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
  securityKeyFault,
} from "./client-data.js";
import { TRUST_ANCHOR_FOLDER } from "./trust-anchors.js";

const USUAL_ALGORITHMS = [ALGORITHMS.ecdsa, ALGORITHMS.eddsa, ALGORITHMS["rsassa-pkcs1v1_5"]];

const OWN_ACTIONS = {
  conveyance: choiceAction(
    "enrollment",
    "webauthn_authenticator_attestation_form",
    ["none", "indirect", "direct"],
    "The attestation that a new security key is asked for. It is `direct` where another action needs one.",
  ),
  onlyOnce: switchAction(
    "enrollment",
    "webauthn_avoid_double_registration",
    "The browser refuses a security key that the user has registered already.",
  ),
  enrollmentPrompt: textAction(
    "enrollment",
    "webauthn_challenge_text",
    "The prompt while a security key is registered.",
  ),
};
const seconds = defineSetting<number | null>(
  "WebauthnChallengeValidityTime",
  challengeSecondsField,
  null,
  "Like DefaultChallengeValidityTime, but only for WebAuthn tokens.",
);

function enroll(_input: unknown, context: EnrollmentContext): Enrollment {
  const { rules, serial, random, now } = context;
  const { owner, party, transactionId, timeout, selection } = readRegistrationTerms(context);
  const { challenge, key, info } = beginRegistration(random, now);
  const request = {
    transaction_id: transactionId,
    message: rules.one(OWN_ACTIONS.enrollmentPrompt)?.value ?? "Please confirm with your WebAuthn token",
    serialNumber: serial,
    nonce: challenge,
    relyingParty: party,
    pubKeyCredAlgorithms: readAlgorithms(rules, USUAL_ALGORITHMS).map((alg) => ({ type: "public-key", alg })),
    name: owner.login,
    displayName: `${owner.login}@${owner.realm}`,
    attestation: chooseConveyance(rules, OWN_ACTIONS.conveyance),
    authenticatorSelection: selection,
    timeout,
  };
  const build = (more: object): Enrollment => ({
    key,
    otpLength: 0,
    info: { ...info, relying_party_id: party.id },
    handout: { detail: { webAuthnRegisterRequest: { ...request, ...more } } },
  });
  if (!rules.has(OWN_ACTIONS.onlyOnce)) return build({});
  return {
    ...build({}),
    issue: async ({ loadOtherTokens }) =>
      build({ excludeCredentials: describeCredentials(await loadOtherTokens()) }),
  };
}

async function finish(input: unknown, context: FinishEnrollmentContext): Promise<FinishedEnrollment> {
  const { token, key, rules, now } = context;
  const answer = parseFields(z.object({ regdata: base64urlField, clientdata: base64urlField }), input);
  const asked = {
    challenge: readRegistrationChallenge(key, now),
    algorithms: readAlgorithms(rules, USUAL_ALGORITHMS),
  };
  const { credential, counter, info } = await checkRegistration(answer, asked, context, securityKeyFault);
  const subject = token.description || "Generic WebAuthn Token";
  return {
    key: encodeJsonKey(credential),
    counter,
    info,
    description: subject,
    detail: { webAuthnRegisterResponse: { subject } },
  };
}

async function open({ token, key, rules, nonce }: OpenChallengeContext): Promise<OpenedChallenge> {
  const { id, partyId: rpId } = decodeCredential(await key());
  const challenge = nonce.toString("base64url");
  const allowCredentials = [{ id, type: "public-key", transports: readTransports(rules) }];
  const options = readCeremonyOptions(rules, FIDO_ACTIONS.atLogin);
  return {
    prompt:
      rules.one(CHALLENGE_TEXTS.webauthn)?.value ??
      `Please confirm with your WebAuthn token (${token.description})`,
    data: challenge,
    attributes: {
      webAuthnSignRequest: { allowCredentials, challenge, rpId, ...options },
      hideResponseInput: true,
    },
  };
}

export const webauthnTokenType: ChallengeTokenType = {
  kind: "challenge",
  name: "webauthn",
  title: "WebAuthn: a security key or a device's own",
  serialPrefix: "WAN",
  isSelfService: true,
  isLinkable: true,
  takesKey: false,
  isSetUp: (_settings, rules) => rules.all(FIDO_ACTIONS.partyId).length > 0,
  settings: [seconds, TRUST_ANCHOR_FOLDER],
  actions: flattenActions([FIDO_ACTIONS, ATTESTATION_ACTIONS, OWN_ACTIONS, CHALLENGE_TEXTS.webauthn]),
  infoKeys: { relying_party_id: null, ...ATTESTATION_INFO_KEYS },
  fixableParameters: {},
  challenges: {
    clientMode: "webauthn",
    areOneTime: true,
    needsHttp: true,
    fields: ANSWER_FIELDS,
    seconds,
    open,
    check: (_answer, context) => checkAssertion(context.data, context),
  },
  enroll,
  finish,
  findForbiddenUse: findForbiddenModel,
  describePublicKey(_token, key) {
    const { id, publicKey, partyId } = decodeCredential(key);
    return { pubKey: decodeBase64url(publicKey).toString("hex"), credentialId: id, rpId: partyId };
  },
};
