// Our own web app for approving logins, in http/web/approver/. Web Push wakes it.
import { HOUR, SECOND } from "../../../base/duration.js";
import { Fault } from "../../../base/fault.js";
import { Secret } from "../../../base/secret.js";
import { decryptSecretSetting } from "../../../config/index.js";
import { SubscriptionEnded } from "../../../delivery/index.js";
import { switchAction } from "../../../policy/index.js";
import { approvalChallenges } from "../../approval.js";
import type { ApprovalRequest, RingContext } from "../../challenges.js";
import type { Enrollment, EnrollmentContext } from "../../enrollment.js";
import { AWAITING_CLIENT, withoutKeys } from "../../state.js";
import { lockToken, saveKeyQuery } from "../../store/tokens.js";
import type { ChallengeTokenType } from "../../type.js";
import { decodeJsonKey, encodeJsonKey } from "../fido/client-data.js";
import { approverEndpoint } from "./endpoint.js";
import {
  APP_URL,
  HAS_LOCK,
  NEEDS_LOCK,
  type PendingKey,
  type PhoneKey,
  PUSH_SERVICE,
  VAPID_SETTING,
} from "./stored-key.js";

const CODE_BYTES = 16;
/** A push message holds 4 KiB at most. */
const MAX_SHOWN_LENGTH = 100;

export const APPROVER_LOCK_ACTION = switchAction(
  "authentication",
  "approver_require_lock",
  "The user must confirm with fingerprint, face or screen lock before the approver app approves.",
);

/** A policy for some clients alone does not apply while enrolling, but the phone will need its lock for those. */
function planLock({ rules, definitions, random }: EnrollmentContext): PendingKey["lock"] {
  const isNamed = [...definitions.policy.values()].some(
    ({ active, action }) => active && APPROVER_LOCK_ACTION.name in action,
  );
  return isNamed
    ? { challenge: random(32).toString("base64url"), isRequired: rules.has(APPROVER_LOCK_ACTION) }
    : undefined;
}

function enroll(_input: unknown, context: EnrollmentContext): Enrollment {
  const { phoneUrl = "", owner, serial, random, now } = context;
  if (!isAppUrl(phoneUrl)) {
    throw new Fault("bad_configuration", "the approver needs an https address at which phones reach it", {
      hint: "set phones.public_url in watchword.toml",
    });
  }
  if (!owner) throw new Fault("invalid_input", "Missing parameter: 'user'");
  const code = random(CODE_BYTES).toString("base64url");
  const pending: PendingKey = {
    origin: new URL(phoneUrl).origin,
    code,
    ends: now + HOUR,
    lock: planLock(context),
  };
  // A browser sends what follows the # to no server, so the code is in no proxy's log.
  const uri = new Secret(`${phoneUrl}/approver/#${new URLSearchParams({ serial, code }).toString()}`);
  return {
    key: encodeJsonKey(pending),
    otpLength: 0,
    info: { rollout_state: AWAITING_CLIENT, [APP_URL]: phoneUrl },
    handout: { link: { field: "approverurl", description: "Link to open on the phone within an hour", uri } },
  };
}

/** Browsers give a page its keys and push messages only over HTTPS, or on their own host. */
const isAppUrl = (url: string): boolean =>
  /^(https:\/\/|http:\/\/localhost(:|\/|$))/.test(url) && URL.canParse(url);

/** The pages then say that the phone is silent, and the app learns that it needs a new subscription. */
function stopRinging({ database, token }: RingContext): Promise<void> {
  return database.transaction(async (transaction) => {
    const held = await lockToken(transaction, token.serial);
    // With another key, the phone has subscribed again meanwhile.
    if (held?.sealedKey === token.sealedKey)
      await transaction.run([saveKeyQuery({ ...held, info: withoutKeys(held.info, PUSH_SERVICE) })]);
  });
}

async function ring(request: ApprovalRequest, context: RingContext): Promise<void> {
  const { subscription, origin } = decodeJsonKey(await context.key()) as PhoneKey;
  if (!subscription || !(PUSH_SERVICE in context.token.info)) return;
  const vapidKey = await decryptSecretSetting(context.keys, context.definitions, VAPID_SETTING);
  if (!vapidKey) throw new Error(`the setting ${VAPID_SETTING} is gone; the user must open the app once`);
  const shown = (text: string): string => text.slice(0, MAX_SHOWN_LENGTH);
  const { nonce, login, client, callingStation, expires } = request;
  const sending = context.webPush.send(subscription, {
    text: JSON.stringify({
      nonce,
      login: shown(login),
      client: shown(client),
      address: shown(callingStation),
    }),
    now: context.now,
    seconds: Math.max(0, Math.ceil((expires - context.now) / SECOND)),
    vapidKey,
    // The library takes no http: address, and prints a warning about the name localhost.
    sender: new URL(origin).hostname === "localhost" ? "mailto:watchword@localhost" : origin,
  });
  await sending.catch(async (error: unknown) => {
    if (error instanceof SubscriptionEnded) await stopRinging(context);
    throw error;
  });
}

export const approverTokenType: ChallengeTokenType = {
  kind: "challenge",
  name: "approver",
  title: "Approver: a tap in Watchword's own web app",
  serialPrefix: "APPR",
  isSelfService: true,
  takesKey: false,
  isSetUp: (_settings, _rules, phoneUrl) => isAppUrl(phoneUrl),
  settings: [],
  actions: [APPROVER_LOCK_ACTION],
  endpoints: [approverEndpoint],
  infoKeys: { [APP_URL]: null, [PUSH_SERVICE]: null, [HAS_LOCK]: null },
  fixableParameters: {},
  challenges: approvalChallenges({
    prepare: ({ rules }) => (rules.has(APPROVER_LOCK_ACTION) ? NEEDS_LOCK : ""),
    ring,
  }),
  enroll,
};
