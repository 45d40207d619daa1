// The policy actions that decide a login.
import { DAY, parseDuration } from "../base/duration.js";
import { Fault } from "../base/fault.js";
import { Pattern } from "../base/pattern.js";
import { choiceField, parseFields } from "../base/fields.js";
import {
  adminRight,
  choiceAction,
  manglingPattern,
  parseCacheRule,
  parseInfoRule,
  parseMangleRule,
  parseRate,
  patternAfterKey,
  type PolicyAction,
  splitWords,
  switchAction,
  valueAction,
} from "../policy/index.js";
import { asksForCode, getTokenType } from "../tokens/index.js";

const parseTokenTypeNames = (text: string): string[] =>
  splitWords(text).map((word) => getTokenType(word).name);

export const USERSTORE = "userstore";
/** What policies, verdicts and the audit log call a bypass code, in the place of a token's type. */
export const BYPASS = "bypass";

/** TLS 1.3 allows a session no longer life (RFC 8446 4.6.1). */
export const MAX_RESUMPTION_MS = 7 * DAY;

export interface PassthruAssignment {
  readonly isCodeFirst: boolean;
  readonly codeLength: number;
  /** How many codes of each counter-based token are tried. */
  readonly window: number;
}

function parsePassthruAssignment(text: string): PassthruAssignment {
  const [, after, before, window = "100"] =
    /^(?:pin:(\d\d?)|(\d\d?):pin)(?::(\d{1,5}))?$/i.exec(text.trim()) ?? [];
  const codeLength = Number(after ?? before);
  if (codeLength >= 6 && Number(window) >= 1)
    return { isCodeFirst: before !== undefined, codeLength, window: Number(window) };
  throw new Fault(
    "invalid_input",
    `'${text}' is not like pin:6, 8:pin or pin:6:1000, with a code of 6 or more characters`,
  );
}

export const AUTHENTICATION_ACTIONS = {
  disabledTypes: valueAction(
    "authentication",
    "disabled_token_types",
    {
      syntax: "TYPE TYPE…",
      addsUp: true,
      description:
        "Tokens of these types cannot be used to log in, and get no challenge. Their owners still count as having a token.",
    },
    parseTokenTypeNames,
  ),
  hideReason: switchAction(
    "authentication",
    "hide_specific_error_message",
    "Every reject says only that the authentication failed. The audit log still has the reason.",
  ),
  setRealm: valueAction(
    "authentication",
    "set_realm",
    {
      syntax: "REALM",
      rewrites: true,
      description: "Looks the user up in this realm, also for a sign-in. It overrides setrealm and mangle.",
    },
    (text) => text.toLowerCase(),
  ),
  passthruAssign: valueAction(
    "authentication",
    "passthru_assign",
    {
      syntax: "pin:LENGTH[:WINDOW]|LENGTH:pin[:WINDOW]",
      description:
        "When the RADIUS server of passthru accepts a PIN and code, the user is assigned the spare token that produces this code.",
    },
    parsePassthruAssignment,
  ),
  otppin: choiceAction(
    "authentication",
    "otppin",
    ["tokenpin", USERSTORE, "none"],
    "What the user types with the code: the token's PIN (the default), the user store's password, or nothing.",
  ),
  challengeResponse: valueAction(
    "authentication",
    "challenge_response",
    {
      syntax: "TYPE TYPE…",
      addsUp: true,
      description: "For these token types, the user can type only the PIN, and is then asked for the code.",
    },
    (text) => {
      const types = parseTokenTypeNames(text);
      const codeless = types.find((name) => !asksForCode(getTokenType(name)));
      if (codeless === undefined) return types;
      throw new Fault("invalid_input", `a ${codeless} token has no code to ask for`);
    },
  ),
  passthru: {
    scope: "authentication",
    name: "passthru",
    syntax: "userstore|SERVER",
    description: "A user without a token is checked by the user store (the default) or by a RADIUS server.",
    parse: (text) => (text === true || /^(userstore|true|)$/i.test(text) ? USERSTORE : text),
  } satisfies PolicyAction<string> as PolicyAction<string>,
  passOnNoToken: switchAction(
    "authentication",
    "passOnNoToken",
    "A user without a token can log in with any password.",
  ),
  noReturnToPassword: switchAction(
    "authentication",
    "no_return_to_password",
    "passthru, passOnNoToken and autoassignment do not apply to a user who has ever had a token in the realm.",
  ),
  passOnNoUser: switchAction(
    "authentication",
    "passOnNoUser",
    "A name that is not in the realm can log in with any password.",
  ),
  mangle: valueAction(
    "authentication",
    "mangle",
    {
      syntax: "FIELD/REGEX/REPLACEMENT/",
      addsUp: true,
      rewrites: true,
      patternsIn: manglingPattern,
      description: "Rewrites the field user, pass or realm of a login before it is checked.",
    },
    parseMangleRule,
  ),
  resetAllUserTokens: switchAction(
    "authentication",
    "reset_all_user_tokens",
    "A successful login with a token resets the fail counters of all the user's tokens, including locked ones.",
  ),
  authCache: valueAction(
    "authentication",
    "auth_cache",
    {
      syntax: "AGE[/IDLE][/USES]",
      description:
        "For the time AGE, a password and code that were accepted can be used again at the same client.",
    },
    parseCacheRule,
  ),
  certificateLogin: choiceAction(
    "authentication",
    "certificate_login",
    ["alone", "push"],
    "The user can log in with a certificate by EAP-TLS, either alone or followed by a push.",
  ),
  eapResume: valueAction(
    "authentication",
    "eap_resume",
    {
      syntax: "SPAN",
      description:
        "For this long after an EAP login, such as 8h, the same laptop or phone needs no new code or push at this policy's clients.",
    },
    (text) => {
      const span = parseDuration(text);
      if (span > MAX_RESUMPTION_MS) throw new Fault("invalid_input", "a login can be resumed for 7d at most");
      return span;
    },
  ),
} as const;

export const AUTHORIZATION_ACTIONS = {
  authorized: choiceAction(
    "authorization",
    "authorized",
    ["grant_access", "deny_access"],
    "deny_access refuses a login even with the right password. A stronger policy's grant_access makes an exception.",
  ),
  applicationType: switchAction(
    "authorization",
    "application_tokentype",
    "An HTTP login's parameter `type` limits it to the user's tokens of that type.",
  ),
  tokenType: valueAction(
    "authorization",
    "tokentype",
    {
      syntax: "TYPE TYPE…",
      addsUp: true,
      description: "The user can log in only with tokens of these types. `bypass` means bypass codes.",
    },
    (text) =>
      splitWords(text).map((word) => (word.toLowerCase() === BYPASS ? BYPASS : getTokenType(word).name)),
  ),
  serial: valueAction(
    "authorization",
    "serial",
    {
      syntax: "REGEX REGEX…",
      patternsIn: splitWords,
      addsUp: true,
      description:
        "The user can log in only with a token whose serial contains a match of one of these regular expressions.",
    },
    (text) => splitWords(text).map((word) => new Pattern(word)),
  ),
  tokenInfo: valueAction(
    "authorization",
    "tokeninfo",
    {
      syntax: "KEY/REGEX/",
      patternsIn: patternAfterKey,
      addsUp: true,
      description:
        "The user can log in only with a token whose info under this key contains a match of the regular expression.",
    },
    parseInfoRule,
  ),
  lastAuth: valueAction(
    "authorization",
    "last_auth",
    {
      syntax: "SPAN",
      description: "Refuses a token whose last successful login is older than this, such as 90d.",
    },
    parseDuration,
  ),
  setRealm: valueAction(
    "authorization",
    "setrealm",
    {
      syntax: "REALM",
      rewrites: true,
      description: "Looks the user up in this realm, even if the login asks for another.",
    },
    (text) => text.toLowerCase(),
  ),
  maxFailures: valueAction(
    "authorization",
    "auth_max_fail",
    {
      syntax: "COUNT/SPAN",
      description: "After this many failed logins in this time, such as 5/10m, the user must wait.",
    },
    parseRate,
  ),
  maxSuccesses: valueAction(
    "authorization",
    "auth_max_success",
    {
      syntax: "COUNT/SPAN",
      description: "After this many successful logins in this time, the user must wait.",
    },
    parseRate,
  ),
  apiKeyRequired: switchAction(
    "authorization",
    "api_key_required",
    "Refuses a request that has no valid API key.",
  ),
  noDetailOnSuccess: switchAction(
    "authorization",
    "no_detail_on_success",
    "The reply to an accepted login has no details.",
  ),
  noDetailOnFail: switchAction(
    "authorization",
    "no_detail_on_fail",
    "The reply to a rejected login has no message and no details.",
  ),
  addUser: switchAction(
    "authorization",
    "add_user_in_response",
    "The HTTP reply to an accepted login includes the user's attributes.",
  ),
  addResolver: switchAction(
    "authorization",
    "add_resolver_in_response",
    "The HTTP reply to an accepted login includes the user's resolver and realm.",
  ),
} as const;

const LOGIN_MODES = ["userstore", "token", "privacyIDEA", "disable"] as const;

/** Who may sign in to the API and the pages, and how. */
export const SIGN_IN_ACTIONS = {
  passkeyLogin: choiceAction(
    "webui",
    "passkey_login",
    ["show", "hide"],
    "Whether a passkey alone is enough to sign in to the pages. By default it is, except for the users of `admin_realms`.",
  ),
  adminSecondFactor: switchAction(
    "webui",
    "admin_second_factor",
    "Local admins and the users of `admin_realms` need a token to sign in. An admin without a token is refused.",
  ),
  loginMode: valueAction(
    "webui",
    "login_mode",
    {
      syntax: LOGIN_MODES.join("|"),
      description:
        "A realm's users sign in with their password (the default), with a token, or not at all. `privacyIDEA` means `token`.",
    },
    (text) => {
      const mode = parseFields(choiceField(LOGIN_MODES), text);
      return mode === "token" ? "privacyIDEA" : mode;
    },
  ),
  remoteUser: choiceAction(
    "webui",
    "remote_user",
    ["allowed", "disable", "force"],
    "Allows single sign-on for users whom a trusted proxy sends in `http.remote_user_header`. With `force`, the sign-in page shows them no password form.",
  ),
} as const;

export const LOGIN_RIGHTS = {
  bypassCode: adminRight("bypasscode", "issue, list and revoke bypass codes"),
  listClients: adminRight("clienttype", "see the clients that have asked for logins"),
} as const;
