import { z } from "#zod";
import { errorMessage, Fault } from "../../../base/fault.js";
import { parseFields } from "../../../base/fields.js";
import { challengeSecondsField, defineSetting, type Settings } from "../../../config/index.js";
import { urlField } from "../../../delivery/index.js";
import { switchAction, valueAction } from "../../../policy/index.js";
import type { AnswerContext, OpenChallengeContext, OpenedChallenge, PolicyLookup } from "../../challenges.js";
import type { CodeCheck } from "../../codes.js";
import { jsonReply, type TokenEndpoint } from "../../endpoint.js";
import type { FinishedEnrollment, FinishEnrollmentContext } from "../../enrollment.js";
import type { ChallengeTokenType } from "../../type.js";
import { CERTIFICATE_INFO_KEYS, certificateRuleAction, describeCertificate } from "./attestation.js";
import {
  base64urlField,
  beginRegistration,
  decodeBase64url,
  decodeJsonKey,
  encodeJsonKey,
  normalizeBase64url,
  readClientData,
  readRegistrationChallenge,
  securityKeyFault,
} from "./client-data.js";
import { isValidAt } from "./trust-anchors.js";
import { readU2fAssertion, readU2fRegistration, type U2fRegistration } from "./u2f-messages.js";

const VERSION = "U2F_V2";
const FACETS_MEDIA_TYPE = "application/fido.trusted-apps+json";

const u2fAppIdSetting = defineSetting(
  "u2f.appId",
  urlField.transform((url) => url.replace(/\/+$/, "")).optional(),
  undefined,
  "The U2F application id: the URL for which U2F keys are registered.",
);
const seconds = defineSetting<number | null>(
  "U2fChallengeValidityTime",
  challengeSecondsField,
  null,
  "Like DefaultChallengeValidityTime, but only for U2F tokens.",
);

const u2fFacetsAction = valueAction(
  "authentication",
  "u2f_facets",
  { syntax: "HOST HOST…", addsUp: true, description: "Further hosts at which U2F keys may be used." },
  (hosts) =>
    hosts
      .trim()
      .split(/\s+/)
      .map((host) => `https://${host}`),
);

const attestationAction = (scope: "enrollment" | "authorization") =>
  certificateRuleAction(
    scope,
    "u2f_req",
    "Allows only U2F keys whose attestation certificate matches. The certificate's issuer is not verified.",
  );
const [AT_ENROLLMENT, AT_LOGIN] = [attestationAction("enrollment"), attestationAction("authorization")];
const ignoreDates = switchAction(
  "enrollment",
  "u2f_no_verify_certificate",
  "Accepts a U2F key whose attestation certificate has expired.",
);

/** The stored key. It is public, and encrypted so that a write to the database cannot plant another. */
export interface U2fKey {
  readonly appId: string;
  /** Both in Base64. */
  readonly keyHandle: string;
  readonly publicKey: string;
}

/** Whether the browser says that this was asked for, by a page of ours. */
function isAskedFor(
  clientData: string | undefined,
  typ: string,
  challenge: string,
  appId: string,
  rules: PolicyLookup,
): boolean {
  const said = readClientData(clientData);
  const origins = [new URL(appId).origin, ...rules.all(u2fFacetsAction).flat()];
  return (
    said?.typ === typ && normalizeBase64url(said.challenge) === challenge && origins.includes(said.origin)
  );
}

function finish(input: unknown, { token, key, rules, now }: FinishEnrollmentContext): FinishedEnrollment {
  const { regdata, clientdata } = parseFields(
    z.object({ regdata: base64urlField, clientdata: base64urlField }),
    input,
  );
  const appId = token.info.appId ?? "";
  if (
    !isAskedFor(
      clientdata,
      "navigator.id.finishEnrollment",
      readRegistrationChallenge(key, now),
      appId,
      rules,
    )
  ) {
    throw securityKeyFault("it answered another request, or another page");
  }
  let registration: U2fRegistration;
  try {
    registration = readU2fRegistration(decodeBase64url(regdata), {
      appId,
      clientData: decodeBase64url(clientdata),
    });
  } catch (error) {
    throw securityKeyFault(errorMessage(error));
  }
  if (!rules.has(ignoreDates) && !isValidAt(registration.certificate, now))
    throw securityKeyFault("its attestation is not valid now");
  const info = describeCertificate(registration.certificate);
  if (!rules.all(AT_ENROLLMENT).every((holds) => holds(info)))
    throw new Fault("forbidden", "The U2F device is not allowed to be registered due to policy restriction.");
  const stored: U2fKey = {
    appId,
    keyHandle: registration.keyHandle.toString("base64url"),
    publicKey: registration.publicKey.toString("base64url"),
  };
  const description = token.description || (/(?:^|,)CN=([^,]*)/.exec(info.attestation_subject)?.[1] ?? "");
  return {
    key: encodeJsonKey(stored),
    counter: 0,
    info,
    description,
    detail: { u2fRegisterResponse: { subject: description } },
  };
}

async function open({ token, key, nonce }: OpenChallengeContext): Promise<OpenedChallenge> {
  const { appId, keyHandle } = decodeJsonKey(await key()) as U2fKey;
  const challenge = nonce.toString("base64url");
  const attributes = {
    u2fSignRequest: { appId, version: VERSION, challenge, keyHandle },
    hideResponseInput: true,
  };
  return { prompt: `Please confirm with your U2F token (${token.description})`, data: challenge, attributes };
}

async function check(
  _answer: string,
  { token, key, rules, fields, data }: AnswerContext,
): Promise<CodeCheck> {
  const { appId, publicKey } = decodeJsonKey(await key()) as U2fKey;
  if (!isAskedFor(fields.clientdata, "navigator.id.getAssertion", data, appId, rules))
    return { kind: "wrong" };
  const counter = readU2fAssertion(decodeBase64url(fields.signaturedata), decodeBase64url(publicKey), {
    appId,
    clientData: decodeBase64url(fields.clientdata),
  });
  if (counter === undefined || !rules.all(AT_LOGIN).every((holds) => holds(token.info)))
    return { kind: "wrong" };
  // A counter that has not risen means that the key was cloned.
  return counter > token.counter
    ? { kind: "right", progress: { counter, info: token.info } }
    : { kind: "reused" };
}

function getAppId(settings: Settings): string {
  const appId = settings.get(u2fAppIdSetting);
  if (appId !== undefined) return appId;
  throw new Fault("bad_configuration", `U2F needs the setting ${u2fAppIdSetting.key}`);
}

const facetsEndpoint: TokenEndpoint = {
  summary: "List the pages at which U2F keys may be used",
  input: z.object({}),
  produces: FACETS_MEDIA_TYPE,
  answer(_parameters, { settings, rules }) {
    const { origin } = new URL(getAppId(settings));
    const ids = [...new Set([...rules.all(u2fFacetsAction).flat(), origin])];
    return jsonReply({ trustedFacets: [{ version: { major: 1, minor: 0 }, ids }] }, FACETS_MEDIA_TYPE);
  },
};

export const u2fTokenType: ChallengeTokenType = {
  kind: "challenge",
  name: "u2f",
  title: "U2F: a security key, for clients from before WebAuthn",
  serialPrefix: "U2F",
  isSelfService: true,
  takesKey: false,
  settings: [u2fAppIdSetting, seconds],
  actions: [u2fFacetsAction, AT_ENROLLMENT, AT_LOGIN, ignoreDates],
  endpoints: [facetsEndpoint],
  infoKeys: { appId: null, ...CERTIFICATE_INFO_KEYS },
  fixableParameters: {},
  challenges: {
    clientMode: "u2f",
    takesOwnText: true,
    areOneTime: true,
    needsHttp: true,
    fields: ["clientdata", "signaturedata"],
    seconds,
    open,
    check,
  },
  enroll(_input, { settings, random, now }) {
    const appId = getAppId(settings);
    const { challenge, key, info } = beginRegistration(random, now);
    const u2fRegisterRequest = { version: VERSION, challenge: `${challenge}=`, appId };
    return { key, otpLength: 0, info: { ...info, appId }, handout: { detail: { u2fRegisterRequest } } };
  },
  finish,
};
