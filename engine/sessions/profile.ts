// What a client is told at sign-in, under the names of privacyIDEA's API. Each operation checks rights again.
import { ANY_TOKEN, ANYWHERE, type Configuration, Rights } from "../access/index.js";
import type { Origin } from "../base/origin.js";
import { getPhoneUrl, RANDOM_PIN } from "../delivery/index.js";
import { AUTHENTICATION_ACTIONS, type Services, SIGN_IN_ACTIONS } from "../login/index.js";
import { flattenActions, matchContextForName, type PolicyAction, PolicyRules } from "../policy/index.js";
import {
  ACTIONS_ON_TOKENS,
  ENROLLMENT_ACTIONS,
  enrollRight,
  findTokensByOwner,
  getTokenType,
  isSecondFactorType,
  isUsersDraft,
  TOKEN_TYPES,
} from "../tokens/index.js";
import { matchContextForUser, OWN_ACCOUNT_RIGHTS, type User, USER_RIGHTS } from "../users/index.js";
import { WEBUI_ACTIONS } from "./actions.js";
import type { SessionActor } from "./session-actor.js";

type ProfileValue = string | number | boolean | readonly string[] | Readonly<Record<string, string>>;
type ProfilePart = Readonly<Record<string, ProfileValue>>;
export type SessionProfile = ProfilePart & { readonly jwt_validity: number };

const USUAL_SESSION_SECONDS = 3600;

const ACTIONS_ON_USERS = flattenActions([USER_RIGHTS, OWN_ACCOUNT_RIGHTS]);

function menuForRight(right: PolicyAction): string {
  if (ACTIONS_ON_TOKENS.includes(right)) return "tokens";
  if (ACTIONS_ON_USERS.includes(right)) return "users";
  if (right.name.startsWith("auditlog")) return "audit";
  return ["clienttype", "radius_sessions", "managesubscription"].includes(right.name)
    ? "components"
    : "config";
}

function listRightsAndMenus({ policies }: Configuration, actor: SessionActor, rights: Rights): ProfilePart {
  const actions = policies.catalogue.filter(({ scope }) => scope === actor.kind);
  const isGranted = (right: PolicyAction<true>): boolean =>
    rights.allow({ admin: right, user: right }, ANY_TOKEN);
  const granted = actions.filter((action) => action.isRight && isGranted(action as PolicyAction<true>));
  const rules = rights.rules(ANYWHERE).assuming(false);
  const restrictions = actions
    .filter(({ isRight }) => !isRight)
    .flatMap((action) => {
      const values = rules.applying(action).map(({ body }) => body.action[action.name]);
      const value = action.addsUp && values.length > 0 ? values.join(" ") : values[0];
      if (value === undefined) return [];
      return value === true ? action.name : `${action.name}=${value}`;
    });
  const menus = new Set([...(actor.kind === "user" ? ["tokens"] : []), ...granted.map(menuForRight)]);
  const unlimited = granted.filter((right) => rights.allow(right as PolicyAction<true>, []));
  return {
    rights: [...granted.map(({ name }) => name), ...restrictions],
    menus: [...menus],
    // Not in privacyIDEA's API. Changing the configuration takes rights that no realm, resolver or user limits.
    unlimited_rights: unlimited.map(({ name }) => name),
  };
}

/** Of equally strong policies the shortest counts, and likewise where a condition cannot be tested. */
function readSessionSeconds(rules: PolicyRules): number {
  const action = WEBUI_ACTIONS.sessionSeconds;
  const candidates = [true, false].flatMap((applies) => {
    const policies = rules.assuming(applies).applying(action);
    const strongest = policies.filter(({ body }) => body.priority === policies[0]?.body.priority);
    return strongest.length > 0
      ? strongest.map((policy) => Number(policy.valueFor(action)))
      : USUAL_SESSION_SECONDS;
  });
  return Math.min(...candidates);
}

/** Policies that disagree on a page size must keep nobody out, so the first of the strongest counts. */
function readPreferences(rules: PolicyRules, wizards: { first: boolean; second: boolean }): ProfilePart {
  const strongest = <Value>(action: PolicyAction<Value>): Value | undefined => rules.all(action)[0];
  return {
    logout_time: strongest(WEBUI_ACTIONS.logoutSeconds) ?? 120,
    timeout_action: strongest(WEBUI_ACTIONS.timeoutAction) ?? "lockscreen",
    token_page_size: strongest(WEBUI_ACTIONS.tokenPageSize) ?? 15,
    user_page_size: strongest(WEBUI_ACTIONS.userPageSize) ?? 15,
    audit_page_size: strongest(WEBUI_ACTIONS.auditPageSize) ?? 25,
    logout_redirect_url: strongest(WEBUI_ACTIONS.logoutUrl) ?? "",
    default_tokentype: strongest(WEBUI_ACTIONS.defaultType) ?? "hotp",
    token_rollover: Object.fromEntries(
      rules
        .all(WEBUI_ACTIONS.rollover)
        .flat()
        .map((name) => [name, getTokenType(name).title]),
    ),
    require_description: rules.all(ENROLLMENT_ACTIONS.requireDescription).flat(),
    user_details: rules.has(WEBUI_ACTIONS.userDetails),
    search_on_enter: rules.has(WEBUI_ACTIONS.searchOnEnter),
    hide_welcome: rules.has(WEBUI_ACTIONS.hideWelcome),
    token_wizard: wizards.first && rules.has(WEBUI_ACTIONS.wizard),
    token_wizard_2nd: wizards.second && rules.has(WEBUI_ACTIONS.secondWizard),
  };
}

/** Not in privacyIDEA's API: the types that a user can enroll, where a new token's PIN comes from, and whether a sign-in needs a token. */
function buildEnrollmentAdvice(
  services: Services,
  { settings, policies, definitions }: Configuration,
  rules: PolicyRules,
  rights: Rights,
): ProfilePart {
  const first = rules.all(WEBUI_ACTIONS.defaultType)[0] ?? "totp";
  const offered = TOKEN_TYPES.filter(
    (type) =>
      rights.allow(enrollRight(type), ANYWHERE) &&
      // Not merely because no policy says what users may do.
      (!type.isWeakFactor || policies.isInUse("user")) &&
      (type.isSetUp?.(settings, rules, getPhoneUrl(services, settings)) ?? true),
  ).map(({ name }) => name);
  const isPinUsed = (rules.all(AUTHENTICATION_ACTIONS.otppin)[0] ?? "tokenpin") === "tokenpin";
  return {
    offered_tokentypes: offered.sort((one, other) => Number(other === first) - Number(one === first)),
    signs_in_with_token: (rules.all(SIGN_IN_ACTIONS.loginMode)[0] ?? "userstore") !== "userstore",
    service_ids: [...definitions.service_id.keys()],
    token_pin: rules.all(RANDOM_PIN.length).length > 0 ? "random" : isPinUsed ? "chosen" : "unused",
  };
}

/** `account` is left out for a local admin, to whom only policies without a realm or user apply. */
export async function buildSessionProfile(
  services: Services,
  actor: SessionActor,
  origin: Origin,
  account?: User,
): Promise<SessionProfile> {
  const configuration = await services.configuration.current();
  const now = services.now();
  const context = account
    ? await matchContextForUser(account, configuration, origin, now)
    : matchContextForName("", [], origin, now);
  const tokens = actor.kind === "user" ? await findTokensByOwner(services.database, actor.user) : undefined;
  const inRealm = tokens?.filter(({ realms }) => realms.includes(account?.realm ?? ""));
  const hasNoToken =
    inRealm?.every((token) => isUsersDraft(token) || !isSecondFactorType(getTokenType(token.type))) ?? false;
  const ruling =
    hasNoToken && account
      ? await services.findRolloutRuling(services.database, configuration, account, now)
      : undefined;
  const rights = await Rights.of(configuration, { actor, origin }, now);
  // These only advise the pages, so a condition that cannot be tested keeps nobody out.
  const rules = new PolicyRules(configuration.policies, context).assuming(false);
  return {
    ...listRightsAndMenus(configuration, actor, rights),
    jwt_validity: readSessionSeconds(rules),
    ...(actor.kind === "user" && buildEnrollmentAdvice(services, configuration, rules, rights)),
    // Not in privacyIDEA's API.
    ...(ruling?.notice && { enrollment_deadline: new Date(ruling.notice.deadline).toISOString() }),
    ...readPreferences(rules, {
      first: hasNoToken,
      second: actor.kind === "user",
    }),
  };
}
