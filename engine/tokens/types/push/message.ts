// A request for approval as the app gets it, from a poll or through Firebase.
import type { KeyObject } from "node:crypto";
import { fillTemplate } from "../../../delivery/index.js";
import { getTexts } from "../../../languages/index.js";
import { approvalTags } from "../../approval.js";
import type { ApprovalRequest, ChallengeContext } from "../../challenges.js";
import type { Token } from "../../store/tokens.js";
import { POLL_ONLY, PUSH_ACTIONS } from "./actions.js";
import { signText } from "./keys.js";

/** The info keys of a push token. All but the last two have privacyIDEA's names. */
export const PUSH_INFO = {
  gateway: "push_firebase_configuration",
  firebaseToken: "firebase_token",
  pollingAllowed: "polling_allowed",
  url: "push_registration_url",
  linkEnd: "enrollment_end",
} as const;

/** What the app sends in place of a token if it cannot be rung. */
export const NO_FIREBASE_TOKEN = "no_firebase_token";

/** Undefined for an app that only polls. */
export function findFirebaseRoute({
  info,
}: Pick<Token, "info">): { gateway: string; to: string } | undefined {
  const { [PUSH_INFO.gateway]: gateway = POLL_ONLY, [PUSH_INFO.firebaseToken]: to = NO_FIREBASE_TOKEN } =
    info;
  return gateway === POLL_ONLY || to === NO_FIREBASE_TOKEN ? undefined : { gateway, to };
}

interface Wording {
  readonly url: string;
  readonly question: string;
  readonly title: string;
  readonly sslverify: string;
}

function buildQuestion({ owner, origin, language }: ChallengeContext): string {
  const client = origin.clientName ?? origin.address;
  const station = origin.callingStation === client ? undefined : origin.callingStation;
  return getTexts(language()).sent.pushQuestion(owner?.login ?? "", client ?? "", station ?? "");
}

/** The texts are fixed at the login, so they follow its user's and client's policies, however the phone gets them. */
export function prepareWording(context: ChallengeContext): string {
  const { rules, token } = context;
  const tags = approvalTags(context);
  const text = rules.one(PUSH_ACTIONS.text)?.value;
  const wording: Wording = {
    // Enrollment policies that disagree must not stop a login.
    url: rules.all(PUSH_ACTIONS.registrationUrl)[0] ?? token.info[PUSH_INFO.url] ?? "",
    question: text === undefined ? buildQuestion(context) : fillTemplate(text, tags),
    title: fillTemplate(rules.one(PUSH_ACTIONS.title)?.value ?? "Watchword", tags),
    sslverify: rules.one(PUSH_ACTIONS.verifyAtLogin)?.value ?? "1",
  };
  return JSON.stringify(wording);
}

export async function buildSignedRequest(
  { nonce, serial, options, data }: ApprovalRequest,
  key: KeyObject,
): Promise<Wording & Record<string, string>> {
  const wording = JSON.parse(data) as Wording;
  const { url, question, title, sslverify } = wording;
  const choices = options.length > 0 ? [options.join()] : [];
  const [signature, capabilitiesSignature] = await Promise.all([
    signText(key, [nonce, url, serial, question, title, sslverify, ...choices].join("|")),
    // RFC 8785 wants the members sorted and no white space, which is how this comes out.
    signText(key, JSON.stringify({ capabilities: { decline_reason: true }, nonce })),
  ]);
  return {
    ...wording,
    nonce,
    serial,
    signature,
    ...(choices[0] !== undefined && { version: "2", require_presence: choices[0] }),
    capabilities: '{"decline_reason": true}',
    capabilities_signature: capabilitiesSignature,
  };
}
