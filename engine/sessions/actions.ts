// The policy actions that shape a user interface. `profile.ts` hands their values to whoever signs in.
import { MAX_SESSION_MS } from "../access/index.js";
import { SECOND } from "../base/duration.js";
import { Fault } from "../base/fault.js";
import { choiceAction, numberAction, type PolicyAction, switchAction, valueAction } from "../policy/index.js";
import { parseTypeNames, TOKEN_TYPES } from "../tokens/index.js";

export interface TextSegment {
  readonly text: string;
  readonly url?: string;
}

const MAX_TEXT_LENGTH = 2000;
const LINK = /\[([^[\]]+)\]\(([^()\s]+)\)/;

/** Plain text with links written as `[label](URL)`. */
function parseLinkedText(text: string): TextSegment[] {
  if (text.length > MAX_TEXT_LENGTH)
    throw new Fault("invalid_input", `may have ${MAX_TEXT_LENGTH} characters at most`);
  if (/^\S+\.html?$/i.test(text.trim())) {
    throw new Fault("invalid_input", "takes text with links written as [label](URL), and no template file");
  }
  const parts = text.split(LINK);
  const segments: TextSegment[] = [];
  while (parts.length > 0) {
    const [plain, label, url] = parts.splice(0, 3);
    if (plain) segments.push({ text: plain });
    if (label === undefined || url === undefined) break;
    if (!/^(https?:\/\/|mailto:|tel:)/i.test(url) || !URL.canParse(url)) {
      throw new Fault("invalid_input", `'${url}' is not an http, https, mailto or tel URL`);
    }
    segments.push({ text: label, url });
  }
  return segments;
}

const scope = "webui";

const urlAction = (name: string, description: string): PolicyAction<string> =>
  valueAction(scope, name, { syntax: "URL", description }, (text) => {
    const url = text.trim();
    if (/^https?:\/\/\S+$/i.test(url) && URL.canParse(url) && url.length <= MAX_TEXT_LENGTH) return url;
    throw new Fault("invalid_input", `takes an http or https URL of up to ${MAX_TEXT_LENGTH} characters`);
  });

export const WEBUI_ACTIONS = {
  sessionSeconds: numberAction(scope, "jwt_validity", [1, MAX_SESSION_MS / SECOND], {
    description: "Seconds for which a session lasts, in the pages and the API; 3600 by default.",
  }),
  logoutSeconds: numberAction(scope, "logout_time", [1, 86_400], {
    description:
      "Seconds without activity until a user interface locks the screen or signs out; 120 by default.",
  }),
  timeoutAction: choiceAction(
    scope,
    "timeout_action",
    ["lockscreen", "logout"],
    "Whether a user interface locks the screen (the default) or signs out after logout_time.",
  ),
  logoutUrl: urlAction("logout_redirect", "The address that the browser opens after a user signs out."),
  auditPageSize: numberAction(scope, "audit_page_size", [1, 1000], {
    description: "Audit rows on a page; 25 by default.",
  }),
  tokenPageSize: numberAction(scope, "token_page_size", [1, 10_000], {
    description: "Tokens on a page; 15 by default.",
  }),
  userPageSize: numberAction(scope, "user_page_size", [1, 10_000], {
    description: "Users on a page; 15 by default.",
  }),
  defaultType: choiceAction(
    scope,
    "default_tokentype",
    TOKEN_TYPES.map(({ name }) => name),
    "The token type that is offered first for enrollment.",
  ),
  rollover: valueAction(
    scope,
    "token_rollover",
    {
      syntax: "TYPE TYPE…",
      addsUp: true,
      description: "Users get a button that gives a token of these types a new key.",
    },
    parseTypeNames(TOKEN_TYPES),
  ),
  userDetails: switchAction(scope, "user_details", "The token list shows each owner's id and resolver."),
  wizard: switchAction(
    scope,
    "tokenwizard",
    "A user without a token is taken directly to a short enrollment form.",
  ),
  secondWizard: switchAction(
    scope,
    "tokenwizard_2nd_token",
    "Users also get the short enrollment form for further tokens.",
  ),
  searchOnEnter: switchAction(scope, "search_on_enter", "A search for users waits for the Enter key."),
  hideWelcome: switchAction(scope, "hide_welcome_info", "No welcome text is shown."),
  realmChoices: valueAction(
    scope,
    "realm_dropdown",
    { syntax: "REALM…", description: "The sign-in page offers these realms, the first as the default." },
    (text) => [...new Set(text.trim().toLowerCase().split(/\s+/))],
  ),
  signInText: valueAction(
    scope,
    "login_text",
    { syntax: "TEXT", description: "A text on the sign-in page, with links written as in Markdown." },
    parseLinkedText,
  ),
  privacyUrl: urlAction(
    "privacy_statement_link",
    "A link to your privacy statement, at the foot of every page.",
  ),
  androidApp: switchAction(
    scope,
    "show_android_privacyidea_authenticator",
    "Enrollment shows a link to the privacyIDEA Authenticator app for Android.",
  ),
  iosApp: switchAction(
    scope,
    "show_ios_privacyidea_authenticator",
    "Enrollment shows a link to the privacyIDEA Authenticator app for iOS.",
  ),
  ownApp: urlAction("show_custom_authenticator", "Enrollment shows this link to an authenticator app."),
  baseline: valueAction(
    scope,
    "custom_baseline",
    { syntax: "TEXT", description: "A line at the foot of every page, with links written as in Markdown." },
    parseLinkedText,
  ),
  menu: valueAction(
    scope,
    "custom_menu",
    { syntax: "LINK…", description: "Further links in the menu, each written as in Markdown." },
    (text) => {
      const segments = parseLinkedText(text).filter((segment) => segment.text.trim() !== "");
      if (segments.every(({ url }) => url)) return segments;
      throw new Fault("invalid_input", "takes only links, each written as [label](URL)");
    },
  ),
} as const;
