import { z } from "#zod";
import { Fault, type FaultCode, Outage } from "../../engine/base/fault.js";
import { parseFields, secretField, switchField, textField } from "../../engine/base/fields.js";
import { secretText } from "../../engine/base/secret.js";
import { translate } from "../../engine/languages/index.js";
import type {
  AcceptVerdict,
  RejectReason,
  RejectVerdict,
  TokenSummary,
  Verdict,
} from "../../engine/login/index.js";
import { triggerChallenge, triggerFields } from "../../engine/login/operations/trigger-challenge.js";
import { getTokenType, isPasswordless } from "../../engine/tokens/index.js";
import type { User } from "../../engine/users/index.js";
import { withoutBlanks } from "../server/parameters.js";
import {
  type Answer,
  type PublicRequest,
  publicRoute,
  type Route,
  type SignedInRequest,
  signedInRoute,
} from "../server/route.js";
import { challengeDetail } from "./challenge-detail.js";
import { hasKeyAnswer, parseChallengeFields } from "./challenge-fields.js";
import { parseEnrollmentFields } from "./login-enrollment.js";

const text = textField(1024).optional();
const loginFields = z.object({
  user: text,
  realm: text,
  resolver: text,
  serial: text,
  pass: secretField,
  transaction_id: text,
  state: text,
  service_id: text,
  type: text,
  otponly: switchField.default(false),
});
const keyAnswerParameters = loginFields.extend({ pass: secretField.prefault("") });
const checkParameters = loginFields
  .refine(
    ({ user, serial }) => user !== undefined || serial !== undefined,
    "You need to specify a serial or a user.",
  )
  .refine(({ otponly, serial }) => !otponly || serial !== undefined, "otponly needs a serial.");

/** The rejects that privacyIDEA answers with an error, and that its plugins recognise by the code. */
const REJECTS_AS_ERRORS: Partial<Record<RejectReason, FaultCode>> = {
  unknown_user: "user_not_found",
  unknown_token: "not_found",
  token_revoked: "token_revoked",
  api_key_required: "forbidden",
  not_authorized: "forbidden",
  pin_refused: "forbidden",
  policy_condition: "forbidden",
  policy_conflict: "forbidden",
};

/** For a passkey, an unknown one is a plain reject, and a challenge that has ended is an error. */
const PASSKEY_REJECTS_AS_ERRORS: typeof REJECTS_AS_ERRORS = {
  ...REJECTS_AS_ERRORS,
  unknown_user: undefined,
  unknown_token: undefined,
  unknown_challenge: "not_found",
};

const isNameless = ({ user, serial }: PublicRequest["parameters"]): boolean => !user && !serial;

const tokenDetail = (token: TokenSummary | undefined): object | undefined =>
  token && { serial: token.serial, type: token.type, otplen: token.otpLength };

function acceptAnswer(verdict: AcceptVerdict): Answer {
  const { proof, message, token, user, realm, disclosure, answeredBy, notice } = verdict;
  const detail = {
    message,
    origin: answeredBy,
    ...tokenDetail(verdict.enrolled ?? token),
    // The application may not know yet who has logged in.
    ...(token && isPasswordless(getTokenType(token.type)) && { username: user?.login }),
    ...(token?.pinChange && { next_pin_change: token.pinChange.at, pin_change: token.pinChange.isDue }),
    ...(notice && {
      enrollment_deadline: new Date(notice.deadline).toISOString(),
      enrollment_notice: notice.text,
    }),
    ...(disclosure.user && user && { user: { ...user.attributes, username: user.login, userid: user.id } }),
    ...(disclosure.resolver && user && { "user-resolver": user.resolver, "user-realm": realm }),
  };
  const isShown = disclosure.detail && proof !== "code_only";
  return { value: true, authentication: "ACCEPT", detail: isShown ? detail : undefined };
}

/** Under `no_detail_on_fail` every reject looks the same, an unknown user's too. */
function rejectAnswer(
  { reason, message, token, disclosure, answeredBy, hidesReason, language }: RejectVerdict,
  asErrors = REJECTS_AS_ERRORS,
): Answer {
  if (hidesReason && disclosure.detail)
    return {
      value: false,
      authentication: "REJECT",
      detail: { message: translate(language, "Authentication failed.") },
    };
  const fault = asErrors[reason];
  if (fault && disclosure.detail) throw new Fault(fault, message);
  const detail = disclosure.detail
    ? { message: translate(language, message), origin: answeredBy, ...tokenDetail(token) }
    : undefined;
  return { value: false, authentication: "REJECT", detail };
}

/** It needs only the transaction. Its `serial` and `type` are those of a token that is not stored yet. */
async function checkEnrollmentAnswer({
  engine,
  origin,
  parameters,
  credential,
  headers,
}: PublicRequest): Promise<Verdict> {
  const { user, realm, resolver, transaction_id, state } = parseFields(
    keyAnswerParameters,
    withoutBlanks(parameters),
  );
  const transactionId = transaction_id ?? state ?? "";
  const account =
    user === undefined ? await engine.findEnrollingUser(transactionId) : { user, realm, resolver };
  if (!account)
    return engine.logins.refuse({
      origin,
      user: "",
      problem: "no enrollment waits under this transaction_id",
    });
  const answer = { password: secretText(""), transactionId, ...parseChallengeFields(parameters, headers) };
  return engine.logins.check({ origin, ...account, apiKey: credential, ...answer });
}

function checkLogin(request: PublicRequest, cannotEnroll?: boolean): Promise<Verdict> {
  const { engine, origin, parameters, credential, headers } = request;
  if (parseEnrollmentFields(parameters)) return checkEnrollmentAnswer(request);
  const schema = hasKeyAnswer(parameters) && !parameters.otponly ? keyAnswerParameters : checkParameters;
  const given = parseFields(schema, withoutBlanks(parameters, "pass", "realm"));
  return engine.logins.check({
    origin,
    user: given.user,
    realm: given.realm,
    resolver: given.resolver,
    serial: given.serial,
    password: given.pass,
    transactionId: given.transaction_id ?? given.state,
    codeOnly: given.otponly,
    serviceId: given.service_id,
    tokenType: given.type?.toLowerCase(),
    cannotEnroll,
    apiKey: credential,
    ...parseChallengeFields(parameters, headers),
  });
}

function verdictToAnswer(verdict: Verdict): Answer {
  switch (verdict.kind) {
    case "accept":
      return acceptAnswer(verdict);
    case "challenge":
      return {
        value: false,
        authentication: "CHALLENGE",
        detail: { ...challengeDetail(verdict), origin: verdict.answeredBy },
      };
    case "reject":
      return rejectAnswer(verdict);
    case "unavailable":
      throw new Outage(verdict.backend, verdict.message);
  }
}

const checkWithoutReply = async (request: PublicRequest): Promise<Answer> =>
  verdictToAnswer(await checkLogin(request, true));

async function checkWithOfflineCodes(request: PublicRequest): Promise<Answer> {
  const { engine, origin, parameters } = request;
  const verdict = await checkLogin(request);
  if (verdict.kind === "reject" && isNameless(parameters) && hasKeyAnswer(parameters))
    return rejectAnswer(verdict, PASSKEY_REJECTS_AS_ERRORS);
  const item = await engine.machines.offlineCodes(
    origin,
    verdict,
    parseFields(secretField, parameters.pass ?? ""),
  );
  return { ...verdictToAnswer(verdict), beside: item && { auth_items: { offline: [item] } } };
}

function samlAttributes({ attributes, login, id, realm, resolver }: User): object {
  const usual = { givenname: "", surname: "", email: "", mobile: "", phone: "" };
  return { ...usual, ...attributes, username: login, userid: id, realm, resolver };
}

async function samlCheck(request: PublicRequest): Promise<Answer> {
  const verdict = await checkLogin(request);
  const answer = verdictToAnswer(verdict);
  const user = "disclosure" in verdict && verdict.disclosure.samlAttributes ? verdict.user : undefined;
  return { ...answer, value: { auth: answer.value, attributes: user ? samlAttributes(user) : {} } };
}

/** Its caller is an admin, who is told of an unknown user whatever `no_detail_on_fail` says. */
async function trigger({ parameters, headers, perform }: SignedInRequest): Promise<Answer> {
  const input = { ...withoutBlanks(parameters), ...parseChallengeFields(parameters, headers) };
  const verdict = await perform(triggerChallenge, input);
  if (verdict.kind !== "reject")
    return { ...verdictToAnswer(verdict), value: "tokens" in verdict ? verdict.tokens.length : 0 };
  const fault = verdict.reason === "token_revoked" ? undefined : REJECTS_AS_ERRORS[verdict.reason];
  if (fault) throw new Fault(fault, verdict.message);
  const detail = { message: verdict.message, messages: [], multi_challenge: [], transaction_ids: [] };
  return { value: 0, authentication: "REJECT", detail };
}

const transaction = z.object({ transaction_id: textField(64) });

const POLL_RESULTS = {
  pending: "REJECT",
  accept: "ACCEPT",
  declined: "DECLINED",
  cancelled: "DECLINED",
} as const;

const checkRoute = { method: ["GET", "POST"], input: checkParameters, event: "validate_check" } as const;

export const validateRoutes: readonly Route[] = [
  publicRoute({
    ...checkRoute,
    path: "/validate/check",
    summary: "Check a login",
    answer: checkWithOfflineCodes,
  }),
  publicRoute({
    ...checkRoute,
    path: "/validate/radiuscheck",
    summary: "Check a login, and answer with the status 204 or 400 alone",
    answer: async (request) => ({
      status: (await checkWithoutReply(request)).authentication === "ACCEPT" ? 204 : 400,
    }),
  }),
  publicRoute({
    ...checkRoute,
    path: "/validate/samlcheck",
    summary: "Check a login, and give the user's attributes",
    answer: samlCheck,
  }),
  signedInRoute({
    method: ["GET", "POST"],
    path: "/validate/triggerchallenge",
    summary: "Open a challenge on a user's tokens, without the PIN",
    operation: triggerChallenge,
    input: triggerFields,
    answer: trigger,
  }),
  publicRoute({
    method: "GET",
    path: ["/validate/polltransaction", "/validate/polltransaction/<transaction_id>"],
    summary: "Ask whether a challenge was answered on the token itself",
    input: transaction,
    async answer({ engine, origin, parameters }) {
      const status = await engine.challengeStatus(
        origin,
        parseFields(transaction, parameters).transaction_id,
      );
      return {
        value: status === "accept",
        authentication: POLL_RESULTS[status],
        detail: { challenge_status: status },
      };
    },
  }),
];
