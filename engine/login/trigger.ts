// A challenge that an application opens without the PIN, having checked the first factor itself.
import { tokenType } from "../tokens/types.js";
import type { Attempt } from "./attempt.js";
import { type Prompt, type Refusal, refusal } from "./finding.js";
import { promptFor } from "./prompt.js";
import { refuseUnusable, type TokensInPlay } from "./tokens-in-play.js";
import { hasOneTimeCodes } from "./trial.js";

/** For every usable token that can answer one, whatever `challenge_response` says. */
export async function triggeredPrompt(attempt: Attempt, tokens: TokensInPlay): Promise<Prompt | Refusal> {
  const { subject, request, now } = attempt;
  if (subject.kind === "nobody") return refusal(subject.reason, subject.detail);
  if (subject.kind === "stranger") return refusal("unknown_user", "no resolver of the realm knows this name");
  const wanted = request.trigger?.type;
  const able = tokens.all.filter(
    (token) =>
      token.type === (wanted ?? token.type) && (hasOneTimeCodes(token) || tokenType(token.type).challenges),
  );
  if (able.length === 0)
    return refusal("no_token", "no token of the user, or of that type, takes a challenge");
  const usable = able.filter((token) => tokens.usable.includes(token));
  return usable.length > 0 ? promptFor(attempt, usable) : refuseUnusable(able, now);
}
