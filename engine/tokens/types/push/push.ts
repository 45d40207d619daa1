import { DAY } from "../../../base/duration.js";
import { Fault } from "../../../base/fault.js";
import { choiceField } from "../../../base/fields.js";
import { Secret } from "../../../base/secret.js";
import { deliverPush, isFirebaseGateway } from "../../../delivery/index.js";
import { APPROVAL_SECONDS } from "../../actions/approval.js";
import { buildAppLabels, LABEL_ACTIONS } from "../../actions/label.js";
import { approvalChallenges } from "../../approval.js";
import type { ApprovalRequest, RingContext } from "../../challenges.js";
import type { Enrollment, EnrollmentContext } from "../../enrollment.js";
import { AWAITING_CLIENT } from "../../state.js";
import type { ChallengeTokenType } from "../../type.js";
import { POLL_ONLY, PUSH_ACTIONS } from "./actions.js";
import { pushEndpoint } from "./endpoint.js";
import { readServerKey } from "./keys.js";
import { buildSignedRequest, findFirebaseRoute, prepareWording, PUSH_INFO } from "./message.js";

const CREDENTIAL_BYTES = 20;
const DEFAULT_TTL_MINUTES = 10;
/** The QR code may be mailed, or printed. */
const LINK_LIFETIME_MS = 7 * DAY;
/** A Firebase message holds 4 KiB, and has the whole question in its data. */
const MAX_NOTIFICATION_LENGTH = 120;

async function ring(request: ApprovalRequest, context: RingContext): Promise<void> {
  const route = findFirebaseRoute(context.token);
  if (!route) return;
  const data = await buildSignedRequest(request, readServerKey(await context.key()));
  const shorten = (text: string): string => Array.from(text).slice(0, MAX_NOTIFICATION_LENGTH).join("");
  const shown = { title: shorten(data.title), body: shorten(data.question) };
  await deliverPush(context, route.gateway, {
    to: route.to,
    ...shown,
    data,
    now: context.now,
    expires: request.expires,
  });
}

function enroll(
  _input: unknown,
  { rules, definitions, random, serial, owner, now, phoneUrl }: EnrollmentContext,
): Enrollment {
  const url =
    rules.one(PUSH_ACTIONS.registrationUrl)?.value ??
    (phoneUrl?.startsWith("https:")
      ? PUSH_ACTIONS.registrationUrl.parse(`${phoneUrl}/ttype/push`)
      : undefined);
  if (url === undefined) {
    throw new Fault("bad_configuration", "a push token needs the address at which phones reach this server", {
      hint: "set phones.public_url in watchword.toml, or give the enrollment policy push_registration_url=https://HOST/ttype/push",
    });
  }
  const gateway = rules.one(PUSH_ACTIONS.firebase)?.value ?? POLL_ONLY;
  if (gateway !== POLL_ONLY && !isFirebaseGateway(definitions, gateway))
    throw new Fault(
      "bad_configuration",
      `push_firebase_configuration names '${gateway}', which is no gateway of the kind firebase`,
    );

  const credential = random(CREDENTIAL_BYTES).toString("hex");
  const { issuer, label } = buildAppLabels(rules, serial, owner);
  const query = Object.entries({
    url,
    ttl: String(rules.one(PUSH_ACTIONS.ttl)?.value ?? DEFAULT_TTL_MINUTES),
    issuer,
    enrollment_credential: credential,
    v: "1",
    serial,
    sslverify: rules.one(PUSH_ACTIONS.verifyAtEnrollment)?.value ?? "1",
    poll_only: gateway === POLL_ONLY ? "True" : "False",
    pin: rules.has(PUSH_ACTIONS.forcePin) ? "True" : undefined,
    app_force_unlock: rules.one(PUSH_ACTIONS.forceUnlock)?.value,
    image: rules.one(LABEL_ACTIONS.image)?.value,
  }).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${encodeURIComponent(value)}`));
  const scheme = rules.has(PUSH_ACTIONS.piaScheme) ? "pia" : "otpauth";
  const uri = new Secret(`${scheme}://pipush/${encodeURIComponent(label)}?${query.join("&")}`);
  return {
    key: new Secret(Buffer.from(credential)),
    otpLength: 0,
    info: {
      rollout_state: AWAITING_CLIENT,
      [PUSH_INFO.gateway]: gateway,
      [PUSH_INFO.url]: url,
      [PUSH_INFO.linkEnd]: String(now + LINK_LIFETIME_MS),
    },
    handout: {
      link: { field: "pushurl", description: "URL for the privacyIDEA Authenticator app", uri },
      detail: { enrollment_credential: credential },
    },
  };
}

/** Until the app has sent its key, the stored key is the enrollment's credential. */
export const pushTokenType: ChallengeTokenType = {
  kind: "challenge",
  name: "push",
  title: "Push: approve each login in the privacyIDEA Authenticator app",
  serialPrefix: "PIPU",
  isSelfService: true,
  takesKey: false,
  settings: [APPROVAL_SECONDS],
  actions: Object.values(PUSH_ACTIONS),
  endpoints: [pushEndpoint],
  infoKeys: {
    ...Object.fromEntries(Object.values(PUSH_INFO).map((key) => [key, null])),
    [PUSH_INFO.pollingAllowed]: choiceField(["True", "False"]),
  },
  fixableParameters: {},
  challenges: approvalChallenges({ prepare: prepareWording, ring }),
  isSetUp: (_settings, rules) => rules.all(PUSH_ACTIONS.registrationUrl).length > 0,
  enroll,
};
