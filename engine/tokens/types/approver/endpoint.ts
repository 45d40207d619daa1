// /ttype/approver: the app enrolls, asks for open requests, answers them, and says where it can be rung.
import { hash } from "node:crypto";
import { consumeRateLimit } from "../../../access/index.js";
import { HOUR, MINUTE, SECOND } from "../../../base/duration.js";
import { errorMessage } from "../../../base/fault.js";
import { parseFields } from "../../../base/fields.js";
import { timingSafeEqualText } from "../../../base/secret.js";
import { deriveVapidPublicKey, generateVapidKey } from "../../../delivery/index.js";
import { type EndpointContext, jsonReply, tokenAuditFacts, type TokenEndpoint } from "../../endpoint.js";
import { findUnusableReason, isHalfEnrolled, liftExpiredLock, withoutKeys } from "../../state.js";
import { lockToken, saveKeyQuery, type Token } from "../../store/tokens.js";
import { decodeJsonKey, encodeJsonKey } from "../fido/client-data.js";
import { verifyAssertion, verifyRegistration, type WebauthnCredential } from "../fido/verify.js";
import {
  isSignedBy,
  linkFields,
  type Message,
  parseMessage,
  signedFields,
  type SignedMessage,
} from "./messages.js";
import {
  HAS_LOCK,
  NEEDS_LOCK,
  type PendingKey,
  type PhoneKey,
  PUSH_SERVICE,
  VAPID_SETTING,
} from "./stored-key.js";

const MAX_CLOCK_DIFFERENCE_MS = MINUTE;
/** It lasts longer than a message's time is accepted, also where the nodes' clocks differ a little. */
const ONCE = { event: "approver message", count: 1, spanMs: 3 * MAX_CLOCK_DIFFERENCE_MS };
const SUBSCRIPTION_CHANGES = { event: "approver subscription", count: 20, spanMs: HOUR };

/** The app has a text for each. */
type Problem =
  | "link_invalid"
  | "unknown_phone"
  | "wrong_time"
  | "repeated"
  | "unknown_service"
  | "lock_failed"
  | "lock_missing";

class Refusal extends Error {
  constructor(readonly problem: Problem) {
    super(problem);
  }
}

interface Phone {
  readonly token: Token;
  readonly key: PhoneKey;
}

const sha256 = (text: string): string => hash("sha256", text, "base64url");

/** The same refusal whatever is wrong, so that a serial alone tells nothing. */
async function findPendingToken(
  { findToken, tokenSecrets, now }: EndpointContext,
  { serial, code }: { serial: string; code: string },
): Promise<{ token: Token; pending: PendingKey }> {
  const token = await findToken(serial);
  if (token && isHalfEnrolled(token) && !token.revoked) {
    const pending = decodeJsonKey(await tokenSecrets.decryptKey(token)) as PendingKey;
    if (now < pending.ends && timingSafeEqualText(pending.code, code)) return { token, pending };
  }
  throw new Refusal("link_invalid");
}

/** It spends nothing. */
async function describeLink(context: EndpointContext, parameters: unknown): Promise<object> {
  const { token, pending } = await findPendingToken(context, parseFields(linkFields, parameters));
  const owner = token.owner && (await context.realms.findOwner(token.owner));
  if (!owner) throw new Refusal("link_invalid");
  return { login: owner.login, realm: owner.realm, lock: pending.lock };
}

async function registerLock(
  { origin, lock }: PendingKey,
  registration: Message<"enroll">["lock"],
): Promise<WebauthnCredential | undefined> {
  if (!lock || (!registration && !lock.isRequired)) return undefined;
  const expected = {
    challenge: lock.challenge,
    party: new URL(origin).hostname,
    origin,
    needsVerification: true,
  };
  const registered =
    registration && (await verifyRegistration(registration, expected).catch(() => undefined));
  if (!registered) throw new Refusal("lock_failed");
  return registered.credential;
}

async function enroll(
  context: EndpointContext,
  message: Message<"enroll">,
  signed: SignedMessage,
): Promise<object> {
  const { token, pending } = await findPendingToken(context, message);
  const { publicKey } = message;
  if (!isSignedBy(publicKey, signed)) throw new Refusal("unknown_phone");
  const key: PhoneKey = {
    origin: pending.origin,
    publicKey,
    lock: await registerLock(pending, message.lock),
  };
  if (
    !(await context.activate(token, encodeJsonKey(key), (info) =>
      key.lock ? { ...info, [HAS_LOCK]: "True" } : info,
    ))
  )
    throw new Refusal("link_invalid");
  return {};
}

/** An unknown serial and a wrong signature get the same refusal. */
async function authenticate(
  context: EndpointContext,
  message: Message,
  signed: SignedMessage,
): Promise<Phone> {
  const { serial, action, time } = message;
  const token = await context.findToken(serial);
  if (!token || isHalfEnrolled(token) || token.revoked) throw new Refusal("unknown_phone");
  const key = decodeJsonKey(await context.tokenSecrets.decryptKey(token)) as PhoneKey;
  if (!isSignedBy(key.publicKey, signed)) throw new Refusal("unknown_phone");
  if (Math.abs(context.now - time) > MAX_CLOCK_DIFFERENCE_MS) throw new Refusal("wrong_time");
  // An answer names a request that takes only one. Of the other messages, one is taken for each second.
  const slot = `approver:${token.id} ${action} ${Math.floor(time / SECOND)}`;
  if (action !== "answer" && !(await consumeRateLimit(context.database, slot, ONCE, context.now)))
    throw new Refusal("repeated");
  return { token, key };
}

async function poll(context: EndpointContext, { token, key }: Phone): Promise<object> {
  const { now, settings } = context;
  const requests = await context.approvals.list(token);
  return {
    requests: requests.map(({ nonce, login, client, callingStation, created, options, data }) => ({
      nonce,
      login,
      client,
      address: callingStation,
      created,
      options,
      lock: data === NEEDS_LOCK ? { id: key.lock?.id } : undefined,
    })),
    isUsable: findUnusableReason(liftExpiredLock(token, now, settings), now) === undefined,
    vapidKey: deriveVapidPublicKey(await context.ownSecret(VAPID_SETTING, generateVapidKey)),
    endpointHash: key.subscription ? sha256(key.subscription.endpoint) : null,
    hasSubscriptionEnded: key.subscription !== undefined && !(PUSH_SERVICE in token.info),
  };
}

/** Open requests stay, since a phone that did not ring renews its subscription just when the user opens the app. */
async function subscribe(
  context: EndpointContext,
  { token, key }: Phone,
  { subscription }: Message<"subscribe">,
): Promise<object> {
  const { serial } = token;
  if (!(await consumeRateLimit(context.database, `approver:${token.id}`, SUBSCRIPTION_CHANGES, context.now)))
    throw new Refusal("repeated");
  const facts = tokenAuditFacts(token);
  try {
    if (subscription) context.webPush.checkEndpoint(subscription.endpoint);
  } catch (error) {
    await context.auditRefusal({ ...facts, info: errorMessage(error).slice(0, 300) });
    throw new Refusal("unknown_service");
  }
  const service = subscription && new URL(subscription.endpoint).host;
  const renewed: PhoneKey = { ...key, subscription: subscription ?? undefined };
  const sealedKey = await context.tokenSecrets.encryptKey(serial, encodeJsonKey(renewed));
  const detail = service ? `the phone rings through ${service}` : "the phone no longer rings";
  await context.commit({ ...facts, detail }, async (transaction) => {
    const held = await lockToken(transaction, serial);
    // The app then sends it again, and that is checked against the key as it is now.
    if (held?.sealedKey !== token.sealedKey) throw new Refusal("repeated");
    const info = service ? { ...held.info, [PUSH_SERVICE]: service } : withoutKeys(held.info, PUSH_SERVICE);
    await transaction.run([saveKeyQuery({ ...held, sealedKey, info })]);
  });
  return {};
}

/** The lock has signed this token, request and choice, so its signature fits no other approval. */
async function checkLock(
  { token, key }: Phone,
  { nonce, choice = "", lock }: Message<"answer">,
): Promise<void> {
  if (!key.lock) throw new Refusal("lock_missing");
  const challenge = sha256(JSON.stringify([token.serial, nonce, choice]));
  // A request takes one answer, so no signature counter is needed to tell a replay.
  const expected = { challenge, origin: key.origin, needsVerification: true, counter: 0 };
  if (!lock || (await verifyAssertion(key.lock, lock, expected)) === undefined)
    throw new Refusal("lock_failed");
}

async function answer(context: EndpointContext, phone: Phone, message: Message<"answer">): Promise<object> {
  const { nonce, answer: kind, choice } = message;
  const request = (await context.approvals.list(phone.token)).find((open) => open.nonce === nonce);
  if (kind === "approve" && !request) return { result: "closed" };
  if (kind === "approve" && request?.data === NEEDS_LOCK) await checkLock(phone, message);
  const given = kind === "approve" ? { kind, choice } : { kind };
  const { kind: result, ...shown } = await context.approvals.answer(phone.token, nonce, given);
  return { result, ...shown };
}

async function respond(parameters: unknown, context: EndpointContext): Promise<object> {
  if (parseFields(signedFields.partial(), parameters).message === undefined)
    return describeLink(context, parameters);
  const signed = parseFields(signedFields, parameters);
  const message = parseMessage(signed);
  if (message.action === "enroll") return enroll(context, message, signed);
  const phone = await authenticate(context, message, signed);
  switch (message.action) {
    case "poll":
      return poll(context, phone);
    case "subscribe":
      return subscribe(context, phone, message);
    case "answer":
      return answer(context, phone, message);
  }
}

export const approverEndpoint: TokenEndpoint = {
  summary: "Enroll the approver app, or take its signed polls and answers",
  input: signedFields.extend(linkFields.shape).partial(),
  produces: "application/json",
  async answer(parameters, context) {
    const reply = await respond(parameters, context).catch((error: unknown) => {
      if (error instanceof Refusal) return { problem: error.problem };
      throw error;
    });
    // With the server's time, a phone whose clock is wrong can still sign.
    return jsonReply({ ...reply, now: context.now });
  },
};
