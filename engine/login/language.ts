// The language of a login's prompts and rejects. Programs match on the English, so a caller or the admin must ask for another.
import type { Configuration } from "../access/index.js";
import type { Origin } from "../base/origin.js";
import type { Settings } from "../config/index.js";
import { chooseLanguage, findPolicyLanguage, LANGUAGE_ACTION } from "../delivery/index.js";
import { type Language, matchLanguage, translate } from "../languages/index.js";
import { matchContextForName, PolicyRules, switchAction } from "../policy/index.js";
import type { User } from "../users/index.js";
import { attemptUser, type LoginAttempt } from "./attempt.js";
import type { LoginRequest } from "./request.js";

export const TRANSLATE_API = switchAction(
  "authentication",
  "translate_api_messages",
  "The HTTP API's prompts and reject messages are translated. Some plugins need them in English.",
);

function chooseReplyLanguage(origin: Origin, rules: PolicyRules, settings: Settings, user?: User): Language {
  const isAllowed =
    origin.clientName === undefined
      ? origin.address !== undefined && rules.assuming(false).has(TRANSLATE_API)
      : findPolicyLanguage(rules) !== undefined;
  return (
    matchLanguage(origin.pageLanguage) ??
    (isAllowed ? (matchLanguage(origin.acceptLanguage) ?? chooseLanguage(user, rules, settings)) : "en")
  );
}

/** For a reply that shows anyway that the user exists. */
export const getReplyLanguage = (attempt: LoginAttempt): Language =>
  chooseReplyLanguage(
    attempt.request.origin,
    attempt.rules,
    attempt.configuration.settings,
    attemptUser(attempt),
  );

/** For our own prompts. What an admin or another server has worded is passed on as it is. */
export const say = (attempt: LoginAttempt, english: string): string =>
  translate(getReplyLanguage(attempt), english);

/** For a mail, an SMS or a push. Only at a sign-in is the page sure to be the user's own. */
export function getSentLanguage(attempt: LoginAttempt): Language {
  const { request, rules, configuration } = attempt;
  const chosen = request.forSession === true ? matchLanguage(request.origin.pageLanguage) : undefined;
  return chosen ?? chooseLanguage(attemptUser(attempt), rules, configuration.settings);
}

/** It goes by the request alone, as it was sent, so that the language does not tell whether the user exists. */
export function getRejectLanguage(
  { policies, realms, settings }: Configuration,
  { origin, user = "", realm }: Pick<LoginRequest, "origin" | "user" | "realm">,
  now: number,
): Language | undefined {
  if (!policies.usesAny([LANGUAGE_ACTION, TRANSLATE_API])) return matchLanguage(origin.pageLanguage);
  const context = matchContextForName("", [realms.parseName(user, { realm }).realm], origin, now);
  return chooseReplyLanguage(origin, new PolicyRules(policies, context), settings);
}
