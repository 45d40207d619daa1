// Tokens whose logins are approved on a phone. Such a type only rings the phone and verifies its answers.
// `login/approval/` does the rest: it stores the request, holds the login and decides.
import { APPROVAL_SECONDS, type APPROVAL_TAGS } from "./actions/approval.js";
import type { ApprovalProtocol, ApprovalRequest, ChallengeContext, ChallengeProtocol } from "./challenges.js";
import type { Token } from "./store/tokens.js";

export type PhoneAnswer =
  | { readonly kind: "approve"; readonly choice?: string }
  /** `cancel`: the user began the login, and no longer wants it. `report`: "This was not me". */
  | { readonly kind: "decline" | "cancel" | "report" };

export type PhoneAnswerResult =
  /** Under `push_code_to_phone` the phone must show `message` and `displayCode`. */
  | { readonly kind: "taken"; readonly displayCode?: string; readonly message?: string }
  /** It has ended the request. */
  | { readonly kind: "wrong_choice" }
  /** The request is unknown, answered already, or over. */
  | { readonly kind: "closed" };

/** What a type's endpoint may do for a phone, once it has verified the phone's signature. */
export interface PhoneRequests {
  /** The oldest first. None for a token that cannot be used. */
  list(token: Token): Promise<ApprovalRequest[]>;
  /** The first answer to a request is final. */
  answer(token: Token, nonce: string, answer: PhoneAnswer): Promise<PhoneAnswerResult>;
}

export const approvalChallenges = (approval: ApprovalProtocol): ChallengeProtocol => ({
  clientMode: "poll",
  areOneTime: true,
  seconds: APPROVAL_SECONDS,
  approval,
  open: (context) => ({
    prompt: "Please confirm the authentication on your mobile device!",
    data: approval.prepare?.(context) ?? "",
    attributes: { hideResponseInput: true },
  }),
  // Nothing that is typed approves a login.
  check: () => ({ kind: "pending" }),
});

const redactPhone = (phone: string): string => phone && `****${phone.replace(/\D/g, "").slice(-2)}`;
const redactEmail = (email: string): string =>
  email && `${email.slice(0, 2).replace(/@.*/, "")}****@${/@(.)/u.exec(email)?.[1] ?? ""}****`;

/** As in privacyIDEA, `user` is the given name and `username` the login name. */
export function approvalTags({
  token,
  owner,
  origin,
  now,
}: ChallengeContext): Record<(typeof APPROVAL_TAGS)[number], string> {
  const attribute = (name: string): string => [owner?.attributes[name] ?? []].flat().join(" ");
  const time = new Date(now).toISOString();
  const phone = token.info.phone ?? attribute("mobile");
  const email = token.info.email ?? attribute("email");
  return {
    phone,
    email,
    phone_redacted: redactPhone(phone),
    email_redacted: redactEmail(email),
    username: owner?.login ?? "",
    user: attribute("givenname"),
    givenname: attribute("givenname"),
    surname: attribute("surname"),
    realm: owner?.realm ?? "",
    userrealm: owner?.realm ?? "",
    serial: token.serial,
    tokentype: token.type,
    client: origin.clientName ?? origin.address ?? "",
    client_ip: origin.address ?? "",
    calling_station: origin.callingStation ?? "",
    action: origin.action,
    date: time.slice(0, 10),
    time: `${time.slice(11, 19)} UTC`,
    ua_string: origin.userAgent?.slice(0, 200) ?? "",
  };
}
