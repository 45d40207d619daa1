// What a client is told at sign-in, under the names of privacyIDEA's API. Each operation checks rights again.
import { ANY_TOKEN, ANYWHERE, type Configuration, Rights } from "../access/index.js";
import type { Origin } from "../base/origin.js";
import { getPhoneUrl, RANDOM_PIN } from "../delivery/index.js";
import { AUTHENTICATION_ACTIONS, type Services } from "../login/index.js";
import { flattenActions, matchContextForName, type PolicyAction, PolicyRules } from "../policy/index.js";
import {
  ACTIONS_ON_TOKENS,
  ENROLLMENT_ACTIONS,
  enrollRight,
  findTokensByOwner,
  getTokenType,
  isUsersDraft,
  takesLogins,
  TOKEN_TYPES,
} from "../tokens/index.js";
import { matchContextForUser, OWN_ACCOUNT_RIGHTS, type User, USER_RIGHTS } from "../users/index.js";
import { WEBUI_ACTIONS } from "./actions.js";
import type { SessionActor } from "./session-actor.js";

type ProfileValue = string | number | boolean | readonly string[] | Readonly<Record<string, string>>;
export type SessionProfile = Readonly<Record<string, ProfileValue>>;

const ACTIONS_ON_USERS = flattenActions([USER_RIGHTS, OWN_ACCOUNT_RIGHTS]);

function menuForRight(right: PolicyAction): string {
  if (ACTIONS_ON_TOKENS.includes(right)) return "tokens";
  if (ACTIONS_ON_USERS.includes(right)) return "users";
  if (right.name.startsWith("auditlog")) return "audit";
  return ["clienttype", "radius_sessions", "managesubscription"].includes(right.name)
    ? "components"
    : "config";
}

function listRightsAndMenus(
  { policies }: Configuration,
  actor: SessionActor,
  rights: Rights,
): SessionProfile {
  const actions = policies.catalogue.filter(({ scope }) => scope === actor.kind);
  const isGranted = (right: PolicyAction<true>): boolean =>
    rights.allow({ admin: right, user: right }, ANY_TOKEN);
  const granted = actions.filter((action) => action.isRight && isGranted(action as PolicyAction<true>));
  const rules = rights.rules(ANYWHERE).assuming(false);
  const restrictions = actions
    .filter(({ isRight }) => !isRight)
    .flatMap((action) => {
      const value = rules.applying(action)[0]?.body.action[action.name];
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

/** Policies that disagree on a page size must keep nobody out, so the first of the strongest counts. */
function readPreferences(rules: PolicyRules, wizards: { first: boolean; second: boolean }): SessionProfile {
  const strongest = <Value>(action: PolicyAction<Value>): Value | undefined => rules.all(action)[0];
  return {
    logout_time: strongest(WEBUI_ACTIONS.logoutSeconds) ?? 120,
    timeout_action: strongest(WEBUI_ACTIONS.timeoutAction) ?? "lockscreen",
    token_page_size: strongest(WEBUI_ACTIONS.tokenPageSize) ?? 15,
    user_page_size: strongest(WEBUI_ACTIONS.userPageSize) ?? 15,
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

/** Not in privacyIDEA's API: the types that a user can enroll, and where a new token's PIN comes from. */
function buildEnrollmentAdvice(
  services: Services,
  { settings, policies, definitions }: Configuration,
  rules: PolicyRules,
  rights: Rights,
): SessionProfile {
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
    inRealm?.every((token) => isUsersDraft(token) || !takesLogins(getTokenType(token.type))) ?? false;
  const ruling =
    hasNoToken && account
      ? await services.findRolloutRuling(services.database, configuration, account, now)
      : undefined;
  const rights = await Rights.of(configuration, { actor, origin }, now);
  // These only advise the pages, so a condition that cannot be tested keeps nobody out.
  const rules = new PolicyRules(configuration.policies, context).assuming(false);
  return {
    ...listRightsAndMenus(configuration, actor, rights),
    ...(actor.kind === "user" && buildEnrollmentAdvice(services, configuration, rules, rights)),
    // Not in privacyIDEA's API.
    ...(ruling?.notice && { enrollment_deadline: new Date(ruling.notice.deadline).toISOString() }),
    ...readPreferences(rules, {
      first: hasNoToken,
      second: actor.kind === "user",
    }),
  };
}
