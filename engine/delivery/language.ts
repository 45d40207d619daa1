// Which language a user reads. `login/language.ts` adds the rules for the replies to a login.
import type { Configuration } from "../access/index.js";
import { choiceField } from "../base/fields.js";
import { defineSetting, type Settings } from "../config/index.js";
import { type Language, LANGUAGES, matchLanguage } from "../languages/index.js";
import { choiceAction, PolicyRules } from "../policy/index.js";
import { matchContextForUser, type User } from "../users/index.js";

export const DEFAULT_LANGUAGE = defineSetting(
  "notice.language",
  choiceField(LANGUAGES),
  "en",
  "The default language of mails, SMS and pushes. A policy or the user's attribute 'language' overrides it.",
);

export const LANGUAGE_ACTION = choiceAction(
  "authentication",
  "language",
  LANGUAGES,
  "The language for users who have none in their attribute `language`. RADIUS replies are translated only under this action.",
);

/** A language is no reason to refuse a login, so policies that disagree or cannot be tested throw nothing. */
export const findPolicyLanguage = (rules: PolicyRules): Language | undefined =>
  rules.assuming(false).all(LANGUAGE_ACTION)[0];

export const chooseLanguage = (user: User | undefined, rules: PolicyRules, settings: Settings): Language =>
  matchLanguage(user?.attributes.language) ?? findPolicyLanguage(rules) ?? settings.get(DEFAULT_LANGUAGE);

/** For a mail that no login has caused. Policies that name clients have no say in it. */
export async function findUserLanguage(
  configuration: Configuration,
  user: User | undefined,
  now: number,
): Promise<Language> {
  const { policies, settings } = configuration;
  if (!user || policies.withAction(LANGUAGE_ACTION).length === 0)
    return matchLanguage(user?.attributes.language) ?? settings.get(DEFAULT_LANGUAGE);
  const context = await matchContextForUser(user, configuration, { action: "mail" }, now);
  return chooseLanguage(user, new PolicyRules(policies, context), settings);
}
