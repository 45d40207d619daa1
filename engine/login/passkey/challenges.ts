// The challenge of a login without a name. Anybody may ask for one, so nothing is stored until it has let someone in:
// the transaction id holds the time, and the challenge is a MAC of that id, which every node can compute again.
import type { Configuration } from "../../access/index.js";
import { BoundedCache } from "../../base/bounded-cache.js";
import { CLOCK_TOLERANCE_MS, DAY, MINUTE, SECOND } from "../../base/duration.js";
import { DIGITS, randomText } from "../../base/environment.js";
import { Fault } from "../../base/fault.js";
import { rateLimitSource } from "../../base/network.js";
import type { Origin } from "../../base/origin.js";
import { SETTINGS } from "../../config/index.js";
import type { Write } from "../../db/index.js";
import { matchContextForName, PolicyRules } from "../../policy/index.js";
import {
  FIDO_ACTIONS,
  findChallengesByTransaction,
  openChallengeWrite,
  PASSKEY_SECONDS,
  readPasskeyPrompt,
} from "../../tokens/index.js";
import type { LoginAttempt, Services } from "../attempt.js";
import { isTransactionId, TRANSACTION_ID_DIGITS } from "../challenge/transaction.js";

const TIME_DIGITS = 10;
/** An identity provider asks for all its users from one address. */
const MAX_PER_MINUTE = 3000;
const MAX_SOURCES = 10_000;
/** Far longer than a challenge lasts, so that a clock that is set back does not revive a used one. */
const REMEMBER_USED_MS = DAY;

export interface PasskeyChallenge {
  readonly transactionId: string;
  readonly challenge: string;
  readonly partyId: string;
  readonly prompt: string;
}

async function computeChallenge({ keys }: Services, transactionId: string): Promise<string> {
  const mac = await keys.mac("session", keys.currentKeyId, `passkey challenge ${transactionId}`);
  return mac.toString("base64url");
}

/** Nobody is known yet, so only the request, the time and the realm select among the policies. */
export function rulesForAnyone(
  { policies, realms }: Configuration,
  origin: Origin,
  now: number,
  realm?: string,
): PolicyRules {
  const context = matchContextForName("", realm ? [realm.toLowerCase()] : realms.names, origin, now);
  return new PolicyRules(policies, context).assuming(false);
}

export class PasskeyChallenges {
  readonly #services: Services;
  readonly #asked = new BoundedCache<string, { count: number }>(MAX_SOURCES);

  constructor(services: Services) {
    this.#services = services;
  }

  /** `realm` picks the relying party, where realms differ in it. */
  async open(origin: Origin, realm?: string): Promise<PasskeyChallenge> {
    const { configuration, random, keys } = this.#services;
    const now = this.#services.now();
    this.#admit(origin, now);
    const rules = rulesForAnyone(await configuration.current(), origin, now, realm);
    const partyId = rules.one(FIDO_ACTIONS.partyId)?.value;
    if (partyId === undefined)
      throw new Fault("forbidden", `Missing enrollment policy for passkeys: ${FIDO_ACTIONS.partyId.name}`);
    await keys.requireReady();
    const time = String(Math.floor(now / SECOND)).padStart(TIME_DIGITS, "0");
    const transactionId = time + randomText(random, DIGITS, TRANSACTION_ID_DIGITS - TIME_DIGITS);
    const challenge = await computeChallenge(this.#services, transactionId);
    return { transactionId, challenge, partyId, prompt: readPasskeyPrompt(rules) };
  }

  #admit({ address = "" }: Origin, now: number): void {
    const source = rateLimitSource(address);
    const asked = this.#asked.get(source, now);
    if (!asked) this.#asked.set(source, { count: 1 }, now + MINUTE);
    else if (++asked.count > MAX_PER_MINUTE)
      throw new Fault("throttled", "Too many requests from this address. Please try again later.");
  }
}

/** The challenge that the request names, and the write that spends it. Undefined if it has expired or was used. */
export async function findPasskeyChallenge({
  services,
  configuration: { settings },
  request: { transactionId = "" },
  now,
}: LoginAttempt): Promise<{ challenge: string; spend: Write } | undefined> {
  if (!isTransactionId(transactionId)) return undefined;
  const opened = Number(transactionId.slice(0, TIME_DIGITS)) * SECOND;
  const seconds = settings.get(PASSKEY_SECONDS) ?? settings.get(SETTINGS.challengeSeconds);
  if (opened > now + CLOCK_TOLERANCE_MS || now >= opened + seconds * SECOND) return undefined;
  // The blank keeps it out of the list of open challenges.
  const id = `used ${transactionId}`;
  if ((await findChallengesByTransaction(services.database, id, now)).length > 0) return undefined;
  const times = { created: 0, expires: now + REMEMBER_USED_MS };
  return {
    challenge: await computeChallenge(services, transactionId),
    spend: openChallengeWrite({
      transaction_id: id,
      serial: "",
      subject: "",
      data: "",
      token_data: "",
      ...times,
    }),
  };
}
