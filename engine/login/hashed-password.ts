// CHAP and MS-CHAPv2 hide the password, so it is looked for among those that the user could have typed.
import { USERSTORE } from "../policy/catalogue.js";
import { Secret } from "../secret.js";
import type { Token } from "../store/tokens.js";
import { tokenType } from "../tokens/types.js";
import type { Attempt } from "./attempt.js";
import type { HashedPassword } from "./device.js";
import { onlyOne, type Refusal, refusal } from "./finding.js";
import { pinModeOf } from "./pin.js";
import {
  countFailures,
  describeObstacles,
  isCodeFirst,
  refuseUnusable,
  type TokensInPlay,
} from "./tokens-in-play.js";
import { isPinAlone } from "./trial.js";

/** Undefined where they cannot be known. Used and unused ones alike: the usual checks judge the one that fits. */
async function passwordsOf(attempt: Attempt, token: Token): Promise<string[] | undefined> {
  const { services, configuration, request, now } = attempt;
  const { codes } = tokenType(token.type);
  if (codes ? !codes.candidates : !isPinAlone(token) || request.codeOnly === true) return undefined;
  const isWaived = codes && pinModeOf(attempt) === "none";
  const pin = isWaived ? "" : (await services.tokenSecrets.knownPinOf(token))?.reveal();
  if (pin === undefined) return undefined;
  if (!codes?.candidates) return [pin];
  const key = await services.tokenSecrets.keyOf(token);
  return codes
    .candidates({ token, key, now, settings: configuration.settings })
    .map((code) => (isCodeFirst(attempt) ? code + pin : pin + code));
}

/** No policy for users without a token applies: each needs the password, or would let any through. */
function refuseTokenless({ subject, realm }: Attempt, { method }: HashedPassword): Refusal {
  if (subject.kind === "nobody") return refusal(subject.reason, subject.detail);
  if (subject.kind === "stranger")
    return refusal("unknown_user", `no resolver of the realm ${realm} knows this name`);
  return refusal(
    "no_token",
    `the user has no token in the realm ${realm}; without one ${method} cannot work, only PAP`,
  );
}

/** The password behind the hash. A failure counts on the tokens that it was held against, and on no other. */
export async function findPassword(
  attempt: Attempt,
  tokens: TokensInPlay,
  hashed: HashedPassword,
): Promise<Secret | Refusal> {
  if (tokens.all.length === 0) return refuseTokenless(attempt, hashed);
  if (tokens.usable.length === 0) return refuseUnusable(tokens.all, attempt.now);
  const needsPap = (why: string): Refusal =>
    refusal("needs_pap", `${hashed.method} cannot be checked, because ${why}`, { isNoGuess: true });
  if (pinModeOf(attempt) === USERSTORE)
    return needsPap("only the user store knows the password; set the device to PAP");

  const tried: Token[] = [];
  const skipped: string[] = [];
  for (const token of tokens.usable) {
    const passwords = await passwordsOf(attempt, token);
    const fitting = passwords
      ?.map((password) => new Secret(password))
      .find((password) => hashed.fits(password));
    if (fitting) return fitting;
    if (passwords) tried.push(token);
    else skipped.push(`token ${token.serial} has a hashed PIN, or codes that are not known in advance`);
  }
  if (tried.length === 0) {
    return needsPap(
      `${skipped.join("; ")}; set the device to PAP, or set the PIN anew under the policy encrypt_pin`,
    );
  }
  const { writes, notes } = countFailures(tried, attempt.now, attempt.request.codeOnly);
  const what = `the PIN or the code is wrong, and ${hashed.method} does not show which`;
  const detail = [
    what,
    ...notes,
    ...skipped.map((note) => `${note}, and needs PAP`),
    ...describeObstacles(tokens.all, attempt.now),
  ];
  return refusal("wrong_code", detail.join("; "), { token: onlyOne(tried), writes });
}
