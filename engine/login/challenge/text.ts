// The wording of challenges: each token's text, and the one text for clients that show only one.
import { escapeMarkup, fillTemplate, listTemplateTags } from "../../delivery/index.js";
import { type Language, translate } from "../../languages/index.js";
import type { PolicyAction } from "../../policy/index.js";
import {
  APPROVAL_ACTIONS,
  approvalTags,
  type ChallengeContext,
  getTokenType,
  isApprovedOnPhone,
  type OpenedChallenge,
  TOKEN_TYPES,
  type TokenType,
} from "../../tokens/index.js";
import type { LoginAttempt } from "../attempt.js";
import { CHALLENGE_ACTIONS, challengeTextAction } from "./actions.js";

/** `openApproval` fills it later. */
const LATER_TAG = "presence_answer";
/** As privacyIDEA's policies write it. */
const QUESTION_TAG = "{0!s}";
const LIST_START = /<[uo]l>\s*$/i;

const ACTION_BY_TYPE = new Map<TokenType, PolicyAction<string>>(
  TOKEN_TYPES.filter((type) => type.kind === "challenge" && type.challenges.takesOwnText === true).map(
    (type) => [
      type,
      challengeTextAction(`${type.name}_challenge_text`, `The prompt for ${type.name} tokens.`),
    ],
  ),
);

export const TYPE_TEXT_ACTIONS = [...ACTION_BY_TYPE.values()];

/** Some types declare the action themselves, since they need its text outside a login too. */
const findOwnAction = (type: TokenType): PolicyAction | undefined =>
  ACTION_BY_TYPE.get(type) ??
  type.actions?.find(
    ({ scope, name }) => scope === "authentication" && name === `${type.name}_challenge_text`,
  );

function findTemplate({ token, rules }: ChallengeContext): string | undefined {
  const type = getTokenType(token.type);
  const isPhone = isApprovedOnPhone(type);
  const action = isPhone ? APPROVAL_ACTIONS.challengeText : findOwnAction(type);
  const own = action && rules.one(action)?.value;
  if (typeof own === "string") return own;
  return isPhone || type.kind !== "challenge" ? rules.one(CHALLENGE_ACTIONS.text)?.value : undefined;
}

/** The challenge with the text that a policy gives it, or else with its own in `language`. A tag that nothing fills vanishes. */
export function applyChallengeText(
  context: ChallengeContext,
  opened: OpenedChallenge,
  language: Language,
): OpenedChallenge {
  const template = findTemplate(context)?.replaceAll(QUESTION_TAG, "{question}");
  if (template === undefined) return { ...opened, prompt: translate(language, opened.prompt) };
  const unknown = listTemplateTags(template).filter(
    (name) => name !== LATER_TAG || !isApprovedOnPhone(getTokenType(context.token.type)),
  );
  const tags = { ...Object.fromEntries(unknown.map((name) => [name, ""])), ...approvalTags(context) };
  const { question = "" } = opened;
  const text = fillTemplate(template, { ...tags, question });
  // Without its question, nobody could answer the challenge.
  const prompt = question === "" || template.includes("{question}") ? text : `${text} ${question}`;
  return prompt.trim() === "" ? opened : { ...opened, prompt };
}

export function joinPromptTexts(
  { rules, request }: LoginAttempt,
  parts: readonly { readonly prompt: string }[],
): string {
  const texts = [...new Set(parts.map(({ prompt }) => prompt))];
  const header = rules.one(CHALLENGE_ACTIONS.header)?.value;
  const isList = LIST_START.test(header ?? "");
  // A RADIUS device would show the markup as it is.
  if (header === undefined || (isList && request.origin.clientName !== undefined)) return texts.join(", ");
  const footer = rules.one(CHALLENGE_ACTIONS.footer)?.value ?? "";
  texts.sort();
  if (!isList) return `${header}\n${texts.join(", ")}\n${footer}`;
  return header + texts.map((text) => `<li>${escapeMarkup(text)}</li>\n`).join("") + footer;
}
