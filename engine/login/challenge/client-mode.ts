// Which way of answering an application should offer first, when a challenge has several.
import type { Write } from "../../db/index.js";
import { agentName } from "../../policy/index.js";
import type { ClientMode, Token } from "../../tokens/index.js";
import { findCustomAttributes, saveServerAttributeWrite } from "../../users/index.js";
import { attemptUser, type LoginAttempt } from "../attempt.js";
import type { PromptPart } from "../checks/result.js";
import { CHALLENGE_ACTIONS } from "./actions.js";

const PREFIX = "last_used_token_";
/** The caller chooses the agent's name, and each name is a row. */
const MAX_AGENT_LENGTH = 48;
const MAX_AGENTS = 20;

/** The user's attribute for this application, under `client_mode_per_user`. */
function findAttributeKey({ request, rules }: LoginAttempt): string | undefined {
  const { userAgent } = request.origin;
  if (userAgent === undefined || !rules.has(CHALLENGE_ACTIONS.modePerUser)) return undefined;
  const agent = agentName(userAgent);
  return agent === "" || agent.length > MAX_AGENT_LENGTH ? undefined : PREFIX + agent;
}

/** The mode of the type that the user last used in this application. */
export async function findLastUsedMode(
  attempt: LoginAttempt,
  parts: readonly PromptPart[],
): Promise<ClientMode | undefined> {
  const [user, key] = [attemptUser(attempt), findAttributeKey(attempt)];
  if (!user || key === undefined) return undefined;
  const type = (await findCustomAttributes(attempt.services.database, user)).get(key);
  return parts.find(({ token }) => token.type === type)?.clientMode;
}

export function rememberTypeWrite(
  attempt: LoginAttempt,
  token: Token | undefined,
): Promise<Write | undefined> | undefined {
  const [user, key] = [attemptUser(attempt), token && findAttributeKey(attempt)];
  if (!user || !token || key === undefined) return undefined;
  return findCustomAttributes(attempt.services.database, user).then((stored) => {
    const hasRoom =
      stored.has(key) || [...stored.keys()].filter((each) => each.startsWith(PREFIX)).length < MAX_AGENTS;
    return hasRoom && stored.get(key) !== token.type
      ? saveServerAttributeWrite(user, key, token.type)
      : undefined;
  });
}
