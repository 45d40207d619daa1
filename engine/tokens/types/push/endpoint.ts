// What the privacyIDEA Authenticator app asks for. The fields that it sends tell which of four requests it is.
import { z } from "#zod";
import { MINUTE } from "../../../base/duration.js";
import { Fault } from "../../../base/fault.js";
import { choiceField, parseFields, switchField, textField } from "../../../base/fields.js";
import { type Secret, timingSafeEqualText } from "../../../base/secret.js";
import { runWrites } from "../../../db/index.js";
import type { PhoneAnswer } from "../../approval.js";
import {
  type EndpointContext,
  type EndpointReply,
  tokenAuditFacts,
  type TokenEndpoint,
} from "../../endpoint.js";
import { isHalfEnrolled, withoutKeys } from "../../state.js";
import { saveUseWrite } from "../../store/login-writes.js";
import { lockToken, type Token } from "../../store/tokens.js";
import { PUSH_ACTIONS } from "./actions.js";
import {
  encodePushKeys,
  formatPublicKey,
  getNewServerKey,
  isSignedByPhone,
  parsePhoneKey,
  readServerKey,
} from "./keys.js";
import { buildSignedRequest, NO_FIREBASE_TOKEN, PUSH_INFO } from "./message.js";

const POLL_SKEW_MS = MINUTE;
const UPDATE_SKEW_MS = 5 * MINUTE;
const TIMESTAMP = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?(Z|[+-]\d\d:?\d\d)?$/;

const serial = textField(64);
const signature = textField(2048);
const firebaseToken = z.string().regex(/^[!-~]{1,1024}$/, "must be 1 to 1024 characters of ASCII");

const enrollmentFields = z.object({
  serial,
  enrollment_credential: textField(128),
  pubkey: z.string().max(4096),
  fbtoken: firebaseToken.or(z.literal("")).optional(),
});
const pollFields = z.object({
  serial,
  signature,
  timestamp: z.string().regex(TIMESTAMP, "must be a time in ISO 8601"),
});
const updateFields = pollFields.extend({ new_fb_token: firebaseToken });
const answerFields = z.object({
  serial,
  signature,
  nonce: textField(128),
  presence_answer: textField(64).optional(),
  decline: switchField.default(false),
  decline_reason: choiceField(["unknown_trigger", "cancelled"]).optional(),
});

const noSuchEnrollment = (): Fault =>
  new Fault("not_found", "No token with this serial and enrollment credential waits for an app.");

/** Takes the app's key. That spends the credential. */
async function finishEnrollment(
  context: EndpointContext,
  given: z.output<typeof enrollmentFields>,
): Promise<EndpointReply> {
  const { findToken, tokenSecrets, now } = context;
  const token = await findToken(given.serial);
  if (!token || !isHalfEnrolled(token) || token.revoked || !(now <= Number(token.info[PUSH_INFO.linkEnd])))
    throw noSuchEnrollment();
  const credential = (await tokenSecrets.decryptKey(token)).reveal().toString();
  if (!timingSafeEqualText(credential, given.enrollment_credential)) throw noSuchEnrollment();

  const phoneKey = parsePhoneKey(given.pubkey);
  const serverKey = await getNewServerKey(now);
  const isActive = await context.activate(token, encodePushKeys(phoneKey, serverKey), (info) => ({
    ...withoutKeys(info, PUSH_INFO.linkEnd),
    rollout_state: "enrolled",
    [PUSH_INFO.firebaseToken]: given.fbtoken?.length ? given.fbtoken : NO_FIREBASE_TOKEN,
  }));
  if (!isActive) throw noSuchEnrollment();
  return {
    value: true,
    detail: { public_key: formatPublicKey(serverKey), serial: token.serial, rollout_state: "enrolled" },
  };
}

/** The enrolled token whose phone has signed these parts. */
async function findSigner(
  { findToken, tokenSecrets }: EndpointContext,
  given: { readonly serial: string; readonly signature: string },
  parts: readonly (string | undefined)[],
): Promise<{ token: Token; keys: Secret<Buffer> } | undefined> {
  const token = await findToken(given.serial);
  if (!token || isHalfEnrolled(token)) return undefined;
  const keys = await tokenSecrets.decryptKey(token);
  const text = parts.filter((part) => part !== undefined).join("|");
  return (await isSignedByPhone(keys, text, given.signature)) ? { token, keys } : undefined;
}

/** For a request that has no nonce, and so must be recent. An unknown serial gets the error of a bad signature. */
async function requireRecentSigner(
  context: EndpointContext,
  given: z.output<typeof pollFields> & { readonly new_fb_token?: string },
  skewMs: number,
): Promise<{ token: Token; keys: Secret<Buffer> }> {
  const { timestamp } = given;
  const time = Date.parse(TIMESTAMP.exec(timestamp)?.[1] === undefined ? `${timestamp}Z` : timestamp);
  if (!(Math.abs(time - context.now) <= skewMs))
    throw new Fault(
      "invalid_input",
      `The timestamp is more than ${skewMs / MINUTE} min from the server's time. Check the phone's clock.`,
    );
  const signer = await findSigner(context, given, [given.new_fb_token, given.serial, timestamp]);
  if (signer) return signer;
  throw new Fault("invalid_input", "Could not verify signature!");
}

async function listRequests(
  context: EndpointContext,
  given: z.output<typeof pollFields>,
): Promise<EndpointReply> {
  const { token, keys } = await requireRecentSigner(context, given, POLL_SKEW_MS);
  const polling = (await context.rulesFor(token)).one(PUSH_ACTIONS.polling)?.value;
  if (
    polling === "deny" ||
    (polling === "token" && /^(false|0)$/i.test(token.info[PUSH_INFO.pollingAllowed] ?? ""))
  )
    throw new Fault("forbidden", "Polling not allowed!");
  const requests = await context.approvals.list(token);
  if (requests.length === 0) return { value: [] };
  const key = readServerKey(keys);
  return { value: await Promise.all(requests.map((request) => buildSignedRequest(request, key))) };
}

async function updateFirebaseToken(
  context: EndpointContext,
  given: z.output<typeof updateFields>,
): Promise<EndpointReply> {
  const { token } = await requireRecentSigner(context, given, UPDATE_SKEW_MS);
  if (token.info[PUSH_INFO.firebaseToken] === given.new_fb_token) return { value: true };
  const facts = { ...tokenAuditFacts(token), detail: "the app has a new Firebase token" };
  await context.commit(facts, async (transaction) => {
    const held = await lockToken(transaction, token.serial);
    if (!held || held.sealedKey !== token.sealedKey)
      throw new Fault("in_use", "The token has just been changed. Please try again.");
    // Not `updateToken`, which would end the requests that are open.
    await runWrites(transaction, [
      saveUseWrite({ ...held, info: { ...held.info, [PUSH_INFO.firebaseToken]: given.new_fb_token } }),
    ]);
  });
  return { value: true };
}

const DECLINE_REASONS = { unknown_trigger: "report", cancelled: "cancel" } as const;

async function takeAnswer(
  context: EndpointContext,
  given: z.output<typeof answerFields>,
): Promise<EndpointReply> {
  const { nonce, decline, decline_reason: reason, presence_answer: choice } = given;
  const signer = await findSigner(context, given, [
    nonce,
    given.serial,
    ...(decline ? ["decline", reason] : [choice]),
  ]);
  if (!signer) return { value: false };
  // A decline's signature also fits the choice "decline". That is never a right one, so it approves nothing.
  const answer: PhoneAnswer = decline
    ? { kind: reason ? DECLINE_REASONS[reason] : "decline" }
    : { kind: "approve", choice };
  const result = await context.approvals.answer(signer.token, nonce, answer);
  if (result.kind !== "taken") return { value: false };
  return { value: true, detail: { display_code: result.displayCode, message: result.message } };
}

export const pushEndpoint: TokenEndpoint = {
  summary: "Enroll the privacyIDEA Authenticator app, list its open requests, or take its answer",
  input: z.object({ ...enrollmentFields.shape, ...updateFields.shape, ...answerFields.shape }).partial(),
  answer(parameters, context) {
    const has = (name: string): boolean => Object.hasOwn(Object(parameters) as object, name);
    if (has("pubkey") || has("enrollment_credential"))
      return finishEnrollment(context, parseFields(enrollmentFields, parameters));
    if (has("nonce")) return takeAnswer(context, parseFields(answerFields, parameters));
    if (has("new_fb_token")) return updateFirebaseToken(context, parseFields(updateFields, parameters));
    return listRequests(context, parseFields(pollFields, parameters));
  },
};
