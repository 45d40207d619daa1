// The four-eyes token: each part of the password is another person's.
import { DAY } from "../../base/duration.js";
import { Outage } from "../../base/fault.js";
import { Secret } from "../../base/secret.js";
import { joinWrites, type Write } from "../../db/index.js";
import {
  afterSuccess,
  findOwnedTokens,
  findUnusableReason,
  liftExpiredLock,
  type Quorum,
  saveUseWrite,
  type Token,
} from "../../tokens/index.js";
import { personKey } from "../../users/index.js";
import { attemptUser, type LoginAttempt } from "../attempt.js";
import { findTokensMatchingCode, MAX_SEARCHED_TOKENS } from "../checks/code-search.js";
import { isPinAlone, typedCodeLength } from "../checks/otp-check.js";
import { checkLoginPin, getPinMode, splitPassword } from "../checks/pin.js";
import { checkAccountStatus, checkTokenAuthorized } from "../checks/restrictions.js";
import { identifyLogin } from "../identify/identify.js";
import {
  checkLoginLimits,
  type RateCounter,
  readLoginLimits,
  readRateCounter,
} from "../limits/rate-limits.js";

/** Each may cost a slow hash for every part of a password. */
const MAX_SEARCHED_PINS = 50;

/** No success clears these, as it does the four-eyes token's failures: its owner could then guess without end. */
const PIN_GUESSES = { count: 10, spanMs: 90 * DAY };
const TOO_OFTEN = `${PIN_GUESSES.count} times in ${PIN_GUESSES.spanMs / DAY} days`;

/** One four-eyes token's search for the people whose passwords were typed. */
interface Search {
  readonly candidates: readonly Token[];
  /** Counts the wrong PINs that came with a code of `token`, or else those that came alone. */
  readonly readGuesses: (token?: Token) => Promise<RateCounter>;
}

interface Approver {
  readonly key: string;
  readonly name: string;
  readonly realm: string;
  /** All of theirs that the code fits, since each must spend it. */
  readonly tokens: readonly Token[];
  /** Against their own `auth_max_success`. */
  readonly successWrite: Write | undefined;
}

export interface QuorumMet {
  readonly kind: "vouched";
  readonly message: string;
  /** They spend everyone's code. */
  readonly writes: readonly Write[];
}

export interface QuorumNotMet {
  readonly kind: "not_met";
  readonly why: string;
  /** They count a guess at someone's PIN, and must be stored however the login ends. */
  readonly writes: readonly Write[];
}

const notMet = (why: string, writes: readonly Write[] = []): QuorumNotMet => ({
  kind: "not_met",
  why,
  writes,
});

async function loadRealmTokens({ services }: LoginAttempt, realm: string): Promise<Token[]> {
  const tokens = await findOwnedTokens(services.database.background, realm, MAX_SEARCHED_TOKENS + 1);
  if (tokens.length <= MAX_SEARCHED_TOKENS) return tokens;
  throw new Outage("capacity", `four eyes allows ${MAX_SEARCHED_TOKENS} tokens in the realm ${realm}`);
}

/**
 * The tokens whose PIN is the whole password, or why they do not say who typed it. `guess` counts the search, should
 * it lead to nobody. No user store is asked.
 */
async function tokensWithPin(
  { services, configuration, now }: LoginAttempt,
  password: Secret,
  { candidates, readGuesses }: Search,
): Promise<{ tokens: Token[]; guess?: Write } | QuorumNotMet> {
  const usable = candidates
    .filter(isPinAlone)
    .map((token) => liftExpiredLock(token, now, configuration.settings))
    .filter((token) => !findUnusableReason(token, now));
  if (usable.length === 0) return { tokens: [] };
  if (usable.length > MAX_SEARCHED_PINS)
    return notMet(
      `fits no code, and over ${MAX_SEARCHED_PINS} tokens with a PIN alone are too many to search`,
    );
  const { isFull, incrementWrite: guess } = await readGuesses();
  if (isFull)
    return notMet(
      `fits no code, and PINs alone are not searched, since a password was nobody's ${TOO_OFTEN}`,
    );
  const tokens: Token[] = [];
  for (const token of usable) if (await services.tokenSecrets.verifyPin(token, password)) tokens.push(token);
  const owners = new Set(tokens.map(({ owner }) => owner && personKey(owner)));
  return owners.size > 1 ? notMet("is the PIN of more than one person", [guess]) : { tokens, guess };
}

/**
 * Held to the owner's own policies. The token is found first, so that nobody else's password is ever tried at a
 * user store. Gives what is wrong with the password, if it is no approver's.
 */
async function findApprover(
  attempt: LoginAttempt,
  password: Secret,
  search: Search,
): Promise<Approver | QuorumNotMet> {
  const { origin } = attempt.request;
  const byCode = await findTokensMatchingCode(
    { ...attempt, request: { origin, password } },
    search.candidates,
  );
  const found = byCode.length > 0 ? { tokens: byCode } : await tokensWithPin(attempt, password, search);
  if ("why" in found) return found;
  const { tokens, guess } = found;
  const guesses = guess ? [guess] : [];
  let why = "is nobody's";
  for (const token of tokens) {
    const own = await identifyLogin(attempt.services, { origin, serial: token.serial, password });
    const user = attemptUser(own);
    const limits = await readLoginLimits(own);
    if (
      !user ||
      checkAccountStatus(own) ||
      checkLoginLimits(limits, [token]) ||
      checkTokenAuthorized(own, token)
    )
      continue;
    // A refused code is not spent, so whoever has the token could try every PIN with it.
    const wrongPins = isPinAlone(token) ? undefined : await search.readGuesses(token);
    if (wrongPins?.isFull) {
      why = `has a code of token ${token.serial}, which is left out, since its PIN was wrong ${TOO_OFTEN}`;
      continue;
    }
    const pin = isPinAlone(token) ? password.reveal() : splitPassword(own, typedCodeLength(token)).pin;
    if ((await checkLoginPin(own, getPinMode(own), token, pin)) !== "right") {
      const answer = own.asked.userStore?.answer;
      if (typeof answer === "string")
        return notMet(`is ${user.login}'s, but the user store says ${answer}`, guesses);
      if (wrongPins) guesses.push(wrongPins.incrementWrite);
      continue;
    }
    const theirs = tokens.filter(({ owner }) => owner?.id === user.id && owner.resolver === user.resolver);
    // The login itself counts for whoever owns the four-eyes token.
    const successWrite = own.key === attempt.key ? undefined : limits.successes?.incrementWrite;
    return {
      key: own.key,
      name: `${user.login}@${user.realm}`,
      realm: user.realm,
      tokens: theirs,
      successWrite,
    };
  }
  return notMet(why, guesses);
}

/** Where the quorum is not met, no code is spent. */
export async function checkQuorum(
  attempt: LoginAttempt,
  { serial }: Token,
  { separator, needs }: Quorum,
  typed: string,
): Promise<QuorumMet | QuorumNotMet> {
  const parts = typed.split(separator);
  const wanted = [...needs.values()].reduce((sum, count) => sum + count, 0);
  if (parts.length !== wanted)
    return notMet(`it takes ${wanted} passwords, with '${separator}' between them`);
  const candidates: Token[] = [];
  for (const realm of needs.keys()) candidates.push(...(await loadRealmTokens(attempt, realm)));
  const readGuesses: Search["readGuesses"] = (token) =>
    readRateCounter(attempt, `four eyes ${serial} at ${token?.serial ?? "PINs alone"}`, PIN_GUESSES);

  const approvers = new Map<string, Approver>();
  for (const [index, part] of parts.entries()) {
    const approver = await findApprover(attempt, new Secret(part), { candidates, readGuesses });
    if ("why" in approver) return notMet(`password ${index + 1} ${approver.why}`, approver.writes);
    if (approvers.has(approver.key)) return notMet(`two of the passwords are ${approver.name}'s`);
    approvers.set(approver.key, approver);
  }
  const people = [...approvers.values()];
  const short = [...needs].find(
    ([realm, count]) => people.filter((person) => person.realm === realm).length < count,
  );
  if (short) return notMet(`it takes ${short[1]} of the realm ${short[0]}`);
  return {
    kind: "vouched",
    message: `vouched for by ${people.map(({ name }) => name).join(", ")}`,
    writes: people.flatMap(({ tokens, successWrite }) =>
      joinWrites(
        tokens.map((token) => saveUseWrite(afterSuccess(token, attempt.now))),
        successWrite,
      ),
    ),
  };
}
