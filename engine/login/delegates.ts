// The tokens whose password is checked by another server, or by other people's tokens.
import { Outage } from "../fault.js";
import { openSecretSetting } from "../secret-settings.js";
import { Secret } from "../secret.js";
import type { Write } from "../store/sql.js";
import type { Token } from "../store/tokens.js";
import type { DelegateAnswer, Question } from "../tokens/delegate.js";
import { tokenType } from "../tokens/types.js";
import type { Attempt } from "./attempt.js";
import { type Evidence, type Finding, refusal } from "./finding.js";
import { promptRelayedFor } from "./prompt.js";
import { checkQuorum } from "./quorum.js";
import { askRadiusServer } from "./radius-server.js";
import { countFailures, type TokensInPlay } from "./tokens-in-play.js";
import type { Trial } from "./trial.js";

/** Whether the whole password is passed on, so that no PIN is checked here. */
export function passesPinOn(token: Token): boolean {
  const { delegate, quorum } = tokenType(token.type);
  return quorum !== undefined || delegate?.checksPin(token) === false;
}

async function askRadius(
  attempt: Attempt,
  server: string,
  user: string,
  { password, state }: Question,
): Promise<DelegateAnswer> {
  const answer = await askRadiusServer(attempt, server, {
    user,
    password,
    state: state === undefined ? undefined : Buffer.from(state, "base64"),
  });
  if (answer.kind === "challenge") return { ...answer, state: answer.state.toString("base64") };
  return answer.kind === "accept"
    ? answer
    : { kind: "reject", why: `the RADIUS server ${server} rejected the login` };
}

/** Undefined for a token that has no delegate. */
async function answerFor(
  attempt: Attempt,
  { token, code, challenge }: Trial,
): Promise<DelegateAnswer | undefined> {
  const { delegate } = tokenType(token.type);
  if (!delegate) return undefined;
  const state = challenge?.token_data || undefined;
  if (code === "" && state === undefined)
    return { kind: "reject", why: "an empty password is never passed on" };
  const { services, configuration } = attempt;
  const { settings, definitions } = configuration;
  return ((attempt.asked.delegates ??= {})[token.id] ??= await delegate.ask(
    { password: new Secret(code), state },
    {
      token,
      settings,
      definitions,
      random: services.random,
      secretSetting: (key) => openSecretSetting(services.keys, definitions, key),
      askRadius: (...question) => askRadius(attempt, ...question),
    },
  ));
}

/** An outage counts no failure, and so would let anyone guess at the user's other tokens for as long as it lasts. */
function despiteOutage(attempt: Attempt, outage: unknown, tokens: TokensInPlay, down: Token): Finding {
  const others = tokens.usable.filter((token) => token !== down);
  if (!(outage instanceof Outage) || others.length === 0) throw outage;
  const { writes, notes } = countFailures(others, attempt.now);
  const detail = `the password fits none of the other tokens, and ${down.serial} could not be checked: ${outage.message}`;
  return refusal("wrong_code", [detail, ...notes].join("; "), { writes });
}

/**
 * For when no token here fits: only then does a password leave this host. Gives a finding, or else why each
 * was refused. `closing` ends the challenge that the trials answer.
 */
export async function askDelegates(
  attempt: Attempt,
  tokens: TokensInPlay,
  trials: readonly Trial[],
  evidence: Pick<Evidence, "proof" | "message">,
  closing: readonly Write[] = [],
): Promise<Finding | string[]> {
  const refusals: string[] = [];
  for (const trial of trials) {
    const { token, code } = trial;
    try {
      const quorum = tokenType(token.type).quorum?.(token);
      const met = quorum && (await checkQuorum(attempt, quorum, code));
      if (typeof met === "object") return { ...evidence, ...met, kind: "evidence", tokens: [token] };
      const answer =
        met === undefined ? await answerFor(attempt, trial) : ({ kind: "reject", why: met } as const);
      if (answer?.kind === "accept")
        return { ...evidence, kind: "evidence", tokens: [token], writes: closing };
      if (answer?.kind === "challenge") return promptRelayedFor(attempt, token, answer, closing);
      if (answer) refusals.push(`token ${token.serial}: ${answer.why}`);
    } catch (error) {
      return despiteOutage(attempt, error, tokens, token);
    }
  }
  return refusals;
}
