// Lockout as a step of one login: what it refuses before the password is looked at, and what it counts afterwards.
import { andThen, type Awaitable } from "../../base/awaitable.js";
import { DAY, SECOND } from "../../base/duration.js";
import { joinWrites, type Write } from "../../db/index.js";
import type { PolicyAction, PolicyRules, Rate } from "../../policy/index.js";
import type { AccountLockout, LoginAttempt } from "../attempt.js";
import { type LoginRefusal, refusal } from "../checks/result.js";
import {
  countFailingNameWrites,
  FAILING_NAME_SLOTS,
  FAMILIAR_MS,
  forgetFailingNameWrite,
  type LockoutState,
  readLockoutState,
  reportSourceWrite,
  saveFailuresWrite,
  saveFamiliarWrites,
} from "../store/lockouts.js";
import {
  type AccountFailures,
  forgetTime,
  isRemembered,
  lockEnd,
  NO_FAILURES,
  type Try,
  withFailure,
  withoutExpired,
  withRightFactor,
} from "./account.js";
import { LOCKOUT_ACTIONS } from "./actions.js";
import { isExempt, isSparedByBlock, type SourceCaller } from "./shared-sources.js";
import { toSource } from "./source.js";

const FINGERPRINT_BYTES = 9;

export interface LockoutSubject
  extends SourceCaller, Pick<LoginAttempt, "services" | "key" | "login" | "realm" | "now"> {
  readonly rules: PolicyRules;
  /** Names that do not exist count against their source only, or a flood of them would fill the table. */
  readonly exists: boolean;
  /** How many wrong passwords this login could send to a directory. */
  readonly binds: number;
}

/** What one login has shown. */
export interface LoginFindings {
  /** The passwords that a user store has refused. */
  readonly wrongPasswords?: readonly string[];
  /** Another wrong first factor. It has a `text` if sending that again could never be right, and so is no new guess. */
  readonly wrongFactor?: { readonly text?: string; readonly isCodeAlone?: boolean };
  /** Rejects of a RADIUS server, which may have a directory behind it. One may also mean a missed push, so each counts. */
  readonly serverRejects?: number;
  readonly rightCode?: boolean;
  readonly rightPin?: boolean;
  readonly rightPassword?: boolean;
  /** It failed in a way that a stranger could bring about. */
  readonly hasFailed?: boolean;
  /** It was accepted with all the factors that the user has. */
  readonly isComplete?: boolean;
  readonly hasWarnedOwner?: boolean;
}

export interface LockoutCounts {
  readonly accountWrites: readonly Write[];
  /** A flood can bring any number of these, so they alone do not earn a login its audit row. */
  readonly sourceWrites: readonly Write[];
  /** For the audit log. */
  readonly note?: string;
}

/** Contradicting policies must not shut out the admins, who could fix them. */
const findLimit = ({ rules, isAdmin }: LockoutSubject, action: PolicyAction<Rate>): Rate | undefined =>
  isAdmin ? rules.all(action)[0] : rules.one(action)?.value;

/** Blocks the address of a login that its user has disowned. Nothing where the device sent no address. */
export function blockReportedSourceWrites(callingStation: string | undefined, now: number): Write[] {
  const source = toSource(callingStation);
  return source === undefined ? [] : [reportSourceWrite(source, now)];
}

const formatTime = (time: number): string =>
  new Date(Math.ceil(time / SECOND) * SECOND).toISOString().replace(".000", "");

const describeSide = ({ side }: Try): string =>
  side === "familiar"
    ? "an address that the user has logged in from"
    : "addresses that are new for this user";

export const readStoredLockout = ({
  services,
  key,
  origin,
  now,
}: Pick<LockoutSubject, "services" | "key" | "origin" | "now">): Promise<LockoutState> =>
  readLockoutState(services.database, key, toSource(origin.callingStation) ?? "", now);

export class Lockout implements AccountLockout {
  /** Undefined where only sources are watched. */
  readonly limit: Rate | undefined;
  readonly #subject: LockoutSubject;
  readonly #state: LockoutState;
  readonly #failures: AccountFailures;
  readonly #try: Try;
  readonly #isBlocked: boolean;
  #isRepeat = false;

  /** `stored` is the result of `readStoredLockout`, if the caller has it already. */
  static read(subject: LockoutSubject, stored?: LockoutState): Awaitable<Lockout> {
    if (!stored) return readStoredLockout(subject).then((found) => Lockout.read(subject, found));
    const { services, origin, rules, now } = subject;
    const source = toSource(origin.callingStation);
    if (source === undefined || stored.blocked_until === null)
      return new Lockout(subject, source, stored, false);
    if (isExempt(rules, origin))
      return new Lockout(subject, source, { ...stored, blocked_until: null }, false);
    const isFamiliar = stored.familiar_until !== null;
    const asking = isSparedByBlock(services.database, subject, { source, isFamiliar }, now);
    return andThen(asking, (isSpared) => new Lockout(subject, source, stored, !isSpared));
  }

  private constructor(
    subject: LockoutSubject,
    source: string | undefined,
    state: LockoutState,
    isBlocked: boolean,
  ) {
    const { exists, binds, now } = subject;
    this.#subject = subject;
    this.#state = state;
    this.#isBlocked = isBlocked;
    this.limit = exists ? findLimit(subject, LOCKOUT_ACTIONS.users) : undefined;
    this.#failures =
      this.limit && state.failures !== null
        ? withoutExpired(JSON.parse(state.failures) as AccountFailures, this.limit, now)
        : NO_FAILURES;
    // A spray that comes through a shared source must not use up the tries that are kept for familiar ones.
    const isFamiliar = state.familiar_until !== null && state.blocked_until === null;
    this.#try = { side: isFamiliar ? "familiar" : "other", source, binds };
  }

  get isFamiliar(): boolean {
    return this.#try.side === "familiar";
  }

  /** Whether the owner was told of wrong codes within the last day. */
  get hasWarnedOwner(): boolean {
    return this.#failures.warned > 0;
  }

  refuseSource(): LoginRefusal | undefined {
    if (!this.#isBlocked) return undefined;
    const until = formatTime(this.#state.blocked_until ?? 0);
    const detail = `the address ${this.#try.source ?? ""} is blocked until ${until}; the password was not checked`;
    return refusal("source_blocked", detail);
  }

  refuseAccount(): LoginRefusal | undefined {
    const until = this.limit ? lockEnd(this.#failures, this.limit, this.#try) : 0;
    if (until <= this.#subject.now) return undefined;
    const noSource = this.#try.source === undefined ? "the device sent no address of the user's; " : "";
    const detail = `${noSource}after wrong passwords, logins from ${describeSide(this.#try)} must wait until ${formatTime(until)}; the password was not checked`;
    return refusal("locked_out", detail);
  }

  async wasRefused(password: string): Promise<boolean> {
    if (this.#failures === NO_FAILURES) return false;
    const wasRefused = isRemembered(this.#failures, await this.#fingerprint("password", password));
    this.#isRepeat ||= wasRefused;
    return wasRefused;
  }

  count(findings: LoginFindings): Awaitable<LockoutCounts> {
    const updating = this.limit ? this.#updateFailures(this.limit, findings) : this.#failures;
    return andThen(updating, (failures) => this.#toCounts(findings, failures));
  }

  #toCounts(findings: LoginFindings, failures: AccountFailures): Awaitable<LockoutCounts> {
    const { key, now, exists } = this.#subject;
    const { source } = this.#try;
    const hasChanged = failures !== this.#failures;
    // Once a day is often enough, and spares most logins a write.
    const isDue = (this.#state.familiar_until ?? 0) < now + FAMILIAR_MS - DAY;
    const remembersSource = findings.isComplete === true && exists && isDue && source !== undefined;
    const accountWrites = joinWrites(
      hasChanged && this.limit ? this.#saveFailuresWrite(failures, this.limit) : undefined,
      remembersSource ? saveFamiliarWrites(key, source, now) : undefined,
    );
    const counting = this.#countSource(findings, hasChanged || remembersSource || !this.limit);
    return andThen(counting, (sourceWrites) => ({
      accountWrites,
      sourceWrites,
      note: this.#describe(failures),
    }));
  }

  async #fingerprint(kind: string, text: string): Promise<string> {
    const { services, key, isAdmin } = this.#subject;
    const data = `lockout\0${kind}\0${key}\0${text}`;
    const mac = await services.keys.mac(isAdmin ? "admin" : "pepper", services.keys.currentKeyId, data);
    return mac.toString("base64", 0, FINGERPRINT_BYTES);
  }

  async #newFingerprints(kind: string, texts: readonly string[]): Promise<string[]> {
    const all = await Promise.all(texts.map((text) => this.#fingerprint(kind, text)));
    const unknown = all.filter((fingerprint) => !isRemembered(this.#failures, fingerprint));
    this.#isRepeat ||= unknown.length < all.length;
    return unknown;
  }

  #updateFailures(limit: Rate, findings: LoginFindings): Awaitable<AccountFailures> {
    const { now } = this.#subject;
    const { wrongPasswords = [], wrongFactor, serverRejects = 0 } = findings;
    const right = { code: findings.rightCode, pin: findings.rightPin, password: findings.rightPassword };
    let failures = withRightFactor(this.#failures, this.#try.side, right);
    if (findings.hasWarnedOwner) failures = { ...failures, warned: now };
    if (wrongPasswords.length + serverRejects === 0 && !wrongFactor) return failures;
    return this.#addFailure(failures, limit, findings);
  }

  async #addFailure(
    failures: AccountFailures,
    limit: Rate,
    { wrongPasswords = [], wrongFactor, serverRejects = 0 }: LoginFindings,
  ): Promise<AccountFailures> {
    const passwords = await this.#newFingerprints("password", wrongPasswords);
    const texts = await this.#newFingerprints(
      "pin",
      wrongFactor?.text === undefined ? [] : [wrongFactor.text],
    );
    const isNewGuess = wrongFactor !== undefined && (wrongFactor.text === undefined || texts.length > 0);
    const binds = passwords.length + serverRejects;
    if (!isNewGuess && binds === 0) return failures;
    const codes = Number(wrongFactor?.isCodeAlone === true);
    const wrong = { codes, pins: Number(isNewGuess) - codes, binds, fingerprints: [...passwords, ...texts] };
    return withFailure(failures, limit, this.#try, wrong, this.#subject.now);
  }

  #saveFailuresWrite(failures: AccountFailures, limit: Rate): Write {
    const { key: account, login, realm } = this.#subject;
    const binds = Math.max(1, this.#try.binds);
    const row = {
      ...{ account, login, realm },
      failures: JSON.stringify(failures),
      familiar_until: lockEnd(failures, limit, { side: "familiar", binds }),
      other_until: lockEnd(failures, limit, { side: "other", binds }),
      expires: forgetTime(failures),
    };
    return saveFailuresWrite(row, this.#state.failures);
  }

  /** A name that fails and then gets in was a typo, and no longer counts against its source. */
  #countSource(findings: LoginFindings, mayHaveFailed: boolean): Awaitable<Write[]> {
    const { rules, origin, now } = this.#subject;
    const { source } = this.#try;
    const isRedeemed = mayHaveFailed && (findings.isComplete === true || findings.rightPassword === true);
    if (source === undefined || !(findings.hasFailed === true || isRedeemed)) return [];
    const limit = findLimit(this.#subject, LOCKOUT_ACTIONS.sources);
    if (!limit || this.#state.blocked_until !== null || isExempt(rules, origin)) return [];
    return this.#fingerprint("source", source).then((fingerprint) => {
      const slot = Buffer.from(fingerprint, "base64").readUInt32BE() % FAILING_NAME_SLOTS;
      return isRedeemed
        ? [forgetFailingNameWrite(source, slot)]
        : countFailingNameWrites(source, slot, limit, now);
    });
  }

  #describe(failures: AccountFailures): string | undefined {
    if (!this.limit || failures === this.#failures)
      return this.#isRepeat ? "it was wrong a while ago too, so it did not count again" : undefined;
    const until = lockEnd(failures, this.limit, this.#try);
    return until > this.#subject.now
      ? `logins from ${describeSide(this.#try)} must now wait until ${formatTime(until)}`
      : undefined;
  }
}
