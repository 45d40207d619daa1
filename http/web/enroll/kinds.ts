// The token types that people can set up without help.
import { policyValue, type Session } from "../frame/session.js";
import type { IconName } from "../widgets/icon.js";
import type { Schema } from "../widgets/schema.js";
import { t as enroll } from "./enroll.texts.js";
import { t } from "./kinds.texts.js";

export interface TokenKind {
  readonly type: string;
  readonly name: string;
  readonly about: string;
  readonly icon: IconName;
  /** Its key goes into an app, and a first code activates it. */
  readonly isApp?: boolean;
  /** Its codes are sent to the address in this parameter, and a first one shows that the address is right. */
  readonly addressField?: "email" | "phone";
  /** Its logins are approved on a phone. */
  readonly isPush?: boolean;
  /** It logs in by itself, and so needs no PIN. */
  readonly isPasswordless?: boolean;
  /** Its code may be used again, or its password is always the same. */
  readonly reuse?: "code" | "password";
  readonly fields?: Schema["properties"];
  readonly required?: readonly string[];
}

const description = enroll.ownAddress;

const KINDS: readonly TokenKind[] = [
  { type: "totp", ...t.totp, icon: "phone", isApp: true },
  { type: "approver", ...t.approver, icon: "check", isPush: true },
  { type: "push", ...t.push, icon: "bolt", isPush: true },
  { type: "passkey", ...t.passkey, icon: "key", isPasswordless: true },
  { type: "webauthn", ...t.webauthn, icon: "key" },
  {
    type: "sms",
    ...t.sms,
    icon: "message",
    addressField: "phone",
    fields: { phone: { title: enroll.phone, description, format: "tel", autocomplete: "tel" } },
  },
  {
    type: "email",
    ...t.email,
    icon: "mail",
    addressField: "email",
    fields: { email: { title: enroll.email, description, format: "email", autocomplete: "email" } },
  },
  { type: "paper", ...t.paper, icon: "paper" },
  { type: "tan", ...t.tan, icon: "list" },
  { type: "hotp", ...t.hotp, icon: "phone", isApp: true },
  { type: "daypassword", ...t.daypassword, icon: "clock", isApp: true, reuse: "code" },
  { type: "indexedsecret", ...t.indexedsecret, icon: "shield" },
  { type: "applspec", ...t.applspec, icon: "inbox", reuse: "password", required: ["service_id"] },
];

export const findTokenKind = (type: string | undefined): TokenKind | undefined =>
  KINDS.find((kind) => kind.type === type);

export const needsFirstCode = ({ isApp, addressField }: TokenKind): boolean =>
  isApp === true || addressField !== undefined;

/** An application's password is for one of the services that the admin has defined, or for any if there are none. */
function withServices(kind: TokenKind, services: readonly string[]): TokenKind {
  if (!kind.required?.includes("service_id")) return kind;
  return {
    ...kind,
    fields: { service_id: { title: t.service, enum: services.length > 0 ? services : undefined } },
  };
}

export const GATEWAY_PARAMETER = "sms.identifier";

/** The choice of an SMS gateway, where the policy `sms_gateways` gives one. */
export function gatewayFields(session: Session, type: string): Schema["properties"] {
  const names = policyValue(session, "sms_gateways")?.trim().split(/\s+/);
  if (type !== "sms" || !names) return {};
  const labels = { "": enroll.usualGateway };
  return {
    [GATEWAY_PARAMETER]: { title: enroll.gateway, enum: ["", ...new Set(names)], labels, default: "" },
  };
}

/** What the person may enroll and the server is set up for, with the policies' choice first. */
export function listOfferedKinds(session: Session): TokenKind[] {
  const { offered_tokentypes: offered = [], service_ids: services = [] } = session;
  const isFirst = ({ type }: TokenKind): number => Number(type === offered[0]);
  return KINDS.filter(({ type }) => offered.includes(type))
    .map((kind) => withServices(kind, services))
    .map((kind) =>
      kind.fields ? { ...kind, fields: { ...kind.fields, ...gatewayFields(session, kind.type) } } : kind,
    )
    .sort((a, b) => isFirst(b) - isFirst(a));
}
