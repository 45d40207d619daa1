// What the policies, the account's status and a RADIUS client's settings forbid, whatever the password is.
import { findApiKeyProblem } from "../../access/index.js";
import { MatchBudget } from "../../base/pattern.js";
import { getTokenType, type Token, tokenInfo } from "../../tokens/index.js";
import { AUTHENTICATION_ACTIONS, AUTHORIZATION_ACTIONS } from "../actions.js";
import { attemptUser, type LoginAttempt } from "../attempt.js";
import { rulesForToken } from "./conditions.js";
import { type LoginRefusal, refusal } from "./result.js";

export const needsApiKey = ({ rules, request }: LoginAttempt): boolean =>
  !request.trigger && rules.has(AUTHORIZATION_ACTIONS.apiKeyRequired);

export async function checkApiKey(attempt: LoginAttempt): Promise<LoginRefusal | undefined> {
  if (!needsApiKey(attempt)) return undefined;
  const { request, services } = attempt;
  const { apiKey, origin } = request;
  if (!apiKey && origin.clientName !== undefined) {
    const advice = `RADIUS cannot carry one, so exempt the client with '*, !${origin.clientName}'`;
    return refusal("api_key_required", `a policy asks for an API key; ${advice}`);
  }
  const problem = apiKey ? await findApiKeyProblem(services, apiKey) : "the request carried no API key";
  return problem === undefined ? undefined : refusal("api_key_required", problem);
}

export function checkAccountStatus(attempt: LoginAttempt): LoginRefusal | undefined {
  const user = attemptUser(attempt);
  if (user?.status === undefined || user.status === "active") return undefined;
  return refusal(
    `account_${user.status}`,
    `the resolver ${user.resolver} says that the account is ${user.status}`,
  );
}

/** Each policy gives a list, and they add up. Where they name nothing, everything is allowed. */
const isAllowedBy = <Entry>(lists: readonly (readonly Entry[])[], fits: (entry: Entry) => boolean): boolean =>
  lists.every((list) => list.length === 0) || lists.some((list) => list.some(fits));

/** A device's monitor is no login, and must go on telling that the server works. */
export function checkAccessGranted(attempt: LoginAttempt, token?: Token): LoginRefusal | undefined {
  const rule = rulesForToken(attempt, token).one(AUTHORIZATION_ACTIONS.authorized);
  if (rule?.value !== "deny_access" || attempt.request.device?.monitor) return undefined;
  const message = "User is not authorized to authenticate under these conditions.";
  return refusal("not_authorized", `the policy ${rule.policy} says authorized=deny_access`, {
    message,
    token,
  });
}

export const isTypeDisabled = ({ rules }: LoginAttempt, { type }: Token): boolean =>
  rules.all(AUTHENTICATION_ACTIONS.disabledTypes).some((types) => types.includes(type));

/** Why the policies do not let this token admit the user, if they do not. */
export function checkTokenAuthorized(attempt: LoginAttempt, token: Token): LoginRefusal | undefined {
  const { now } = attempt;
  const rules = rulesForToken(attempt, token);
  const forbid = (what: string, message: string): LoginRefusal =>
    refusal("not_authorized", `a policy does not allow the ${what} of token ${token.serial}`, {
      message,
      token,
    });

  const denial = checkAccessGranted(attempt, token);
  if (denial) return denial;
  // Most such tokens never see a password, but a certificate or a member of a four-eyes token gets here.
  if (isTypeDisabled(attempt, token)) return forbid("type", "Tokentype not allowed for authentication!");
  const budget = new MatchBudget();
  const serials = rules.all(AUTHORIZATION_ACTIONS.serial);
  if (!isAllowedBy(serials, (pattern) => pattern.occursIn(token.serial, budget))) {
    return forbid("serial", "Serial is not allowed for authentication!");
  }
  if (!isAllowedBy(rules.all(AUTHORIZATION_ACTIONS.tokenType), (type) => type === token.type)) {
    return forbid("type", "Tokentype not allowed for authentication!");
  }
  for (const { key, pattern } of rules.all(AUTHORIZATION_ACTIONS.tokenInfo)) {
    const info = tokenInfo(token);
    if (Object.hasOwn(info, key) && pattern.occursIn(info[key] ?? "", budget)) continue;
    return forbid(key, `Tokeninfo field ${key} with contents does not match regular expression.`);
  }
  const forbidden = getTokenType(token.type).findForbiddenUse?.(token, rules);
  if (forbidden !== undefined)
    return refusal("not_authorized", `a policy does not allow token ${token.serial}: ${forbidden}`, {
      token,
    });
  const idle = rules.one(AUTHORIZATION_ACTIONS.lastAuth);
  if (idle && token.lastUsed !== null && now - token.lastUsed > idle.value) {
    const detail = `token ${token.serial} was last used on ${new Date(token.lastUsed).toISOString()}`;
    return refusal("token_idle", `${detail}, longer ago than last_auth allows`, { token });
  }
  return undefined;
}

/** For what is no token. Policies that admit only certain tokens admit it only where `tokentype` names its type. */
export function checkTokenlessAuthorized({ rules }: LoginAttempt, type: string): LoginRefusal | undefined {
  const types = rules.all(AUTHORIZATION_ACTIONS.tokenType).flat();
  const isLimited =
    types.length +
      rules.all(AUTHORIZATION_ACTIONS.serial).length +
      rules.all(AUTHORIZATION_ACTIONS.tokenInfo).length >
    0;
  if (!isLimited || types.includes(type)) return undefined;
  return refusal(
    "not_authorized",
    `a policy admits only certain tokens here, and no tokentype names ${type}`,
    {
      message: "Tokentype not allowed for authentication!",
    },
  );
}

const toList = (value: string | readonly string[] = []): readonly string[] =>
  typeof value === "string" ? [value] : value;

/** The device shows, logs and authorizes the name as it was typed, so that must not claim another realm. */
function checkDeviceRealm({ request, configuration, subject }: LoginAttempt): LoginRefusal | undefined {
  if (request.realm === undefined || (subject.kind === "user" && subject.ownsAddress === true))
    return undefined;
  const typed = request.user?.trim() ?? "";
  const { login, realm } = configuration.realms.parseName(typed);
  if (login === typed || realm === request.realm.trim().toLowerCase()) return undefined;
  return refusal(
    "wrong_realm",
    `the name is in the realm ${realm}, but the client's realm is ${request.realm}`,
  );
}

/** Whoever is no user is in no group, whatever `passOnNoUser` says. */
export function checkRequiredGroups(
  attempt: LoginAttempt,
  required: readonly string[],
): LoginRefusal | undefined {
  const { subject, realm } = attempt;
  if (subject.kind === "unresolvable") return refusal(subject.reason, subject.detail);
  const user = attemptUser(attempt);
  if (!user) return refusal("unknown_user", `no resolver of the realm ${realm} knows this name`);

  const names = toList(user.attributes.groups);
  const dns = toList(user.attributes.group_dns).map((dn) => dn.toLowerCase());
  // A group could be named like another's DN.
  const isIn = (group: string): boolean =>
    group.includes("=") ? dns.includes(group.toLowerCase()) : names.includes(group);
  if (required.some(isIn)) return undefined;
  const has = names.length > 0 ? `is in ${names.join(", ")}` : "has no groups";
  return refusal(
    "outside_group",
    `the client requires the group ${required.join(" or ")}, and the user ${has}`,
  );
}

/** The monitor's fixed password would otherwise open that user's account on the device. */
function checkMonitorIsNoUser(attempt: LoginAttempt): LoginRefusal | undefined {
  if (!attemptUser(attempt)) return undefined;
  return refusal("monitor_refused", "the client's monitor_user is the name of a real user; choose another");
}

/** What a RADIUS client's own settings forbid. */
export function checkDeviceRestrictions(attempt: LoginAttempt): LoginRefusal | undefined {
  const { device } = attempt.request;
  if (!device) return undefined;
  if (device.monitor) return checkMonitorIsNoUser(attempt);
  return (
    checkDeviceRealm(attempt) ??
    (device.requiredGroups && checkRequiredGroups(attempt, device.requiredGroups))
  );
}
