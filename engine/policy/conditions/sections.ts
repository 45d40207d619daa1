// The sections of a condition, and the keys that each allows.
import type { ConditionSection } from "../../base/condition-data.js";
import { Fault } from "../../base/fault.js";
import { describeUnknownName } from "../../base/suggest.js";

export interface Section {
  /** As commands spell it. */
  readonly id: ConditionSection;
  /** As the API and exports spell it. */
  readonly name: string;
  /** The member of a `MatchContext` that has its data. */
  readonly part: "account" | "token" | "request";
  /** Throws a `Fault` for a key that could never have a value, or whose value is a secret. */
  readonly checkKey?: (key: string) => void;
}

/** The fields of `GET /token/` that a condition can read, with their types. */
export const TOKEN_FIELDS = {
  id: "number",
  serial: "text",
  tokentype: "text",
  description: "text",
  active: "boolean",
  revoked: "boolean",
  locked: "boolean",
  rollout_state: "text",
  otplen: "number",
  count: "number",
  count_window: "number",
  sync_window: "number",
  failcount: "number",
  maxfail: "number",
  resolver: "text",
  user_id: "text",
  user_realm: "text",
  realms: "list",
  tokengroup: "list",
} as const;

/** Those of WSGI's names that have a meaning here. `QUERY_STRING` and `REQUEST_URI` could hold a password. */
export const ENVIRONMENT_KEYS = [
  "PATH_INFO",
  "REQUEST_METHOD",
  "REMOTE_ADDR",
  "REMOTE_PORT",
  "SERVER_PORT",
  "SERVER_PROTOCOL",
  "CONTENT_TYPE",
  "CONTENT_LENGTH",
  "wsgi.url_scheme",
] as const;

const SECRET_HEADER = /authorization|cookie|secret|password|api[-_]?key/i;
const SECRET_PARAMETER =
  /pass|secret|credential|psk|pw$|pin$|code$|token$|otp\d?$|(?<!gen)key$|^(file|value|state|transaction_id)$/i;
const SECRET_ATTRIBUTE =
  /password|secret|chap|mppe|(digest|arap|challenge)-response|^(eap-message|message-authenticator|state)$/i;

/** Whoever may write policies could otherwise find out a secret, one comparison at a time. */
const refuseSecrets =
  (names: RegExp) =>
  (key: string): void => {
    if (names.test(key))
      throw new Fault("invalid_input", `${key} may hold a secret, so no condition reads it`);
  };

function requireAmong(known: readonly string[], key: string): void {
  if (!known.includes(key)) throw new Fault("invalid_input", describeUnknownName("key", key, known));
}

export const SECTIONS: readonly Section[] = [
  { id: "userinfo", name: "userinfo", part: "account", checkKey: refuseSecrets(/^password$/i) },
  {
    id: "token",
    name: "token",
    part: "token",
    checkKey: (key) => requireAmong(Object.keys(TOKEN_FIELDS), key),
  },
  { id: "tokeninfo", name: "tokeninfo", part: "token" },
  { id: "header", name: "HTTP Request header", part: "request", checkKey: refuseSecrets(SECRET_HEADER) },
  {
    id: "environment",
    name: "HTTP Environment",
    part: "request",
    checkKey: (key) =>
      key.startsWith("HTTP_") ? refuseSecrets(SECRET_HEADER)(key) : requireAmong(ENVIRONMENT_KEYS, key),
  },
  { id: "request", name: "Request Data", part: "request", checkKey: refuseSecrets(SECRET_PARAMETER) },
  { id: "radius", name: "RADIUS attribute", part: "request", checkKey: refuseSecrets(SECRET_ATTRIBUTE) },
];

/** By either spelling, in any case. */
export function getSection(written: string): Section {
  const wanted = written.toLowerCase();
  const section = SECTIONS.find(({ id, name }) => id === wanted || name.toLowerCase() === wanted);
  if (section) return section;
  if (wanted === "container" || wanted === "container_info")
    throw new Fault("invalid_input", "Watchword has no containers, so a condition on one cannot be tested");
  const known = SECTIONS.map(({ id }) => id);
  throw new Fault("invalid_input", describeUnknownName("section", written, known));
}

export const isGroupKey = ({ id }: Section, key: string): boolean =>
  id === "userinfo" && (key === "groups" || key === "group_dns");
