import {
  adminAssociatedData,
  findAdmin,
  getAdminTokenState,
  rehashAdminPasswordWrite,
} from "../access/index.js";
import type { AuditEntry } from "../audit/index.js";
import { KeyedMutex } from "../base/keyed-mutex.js";
import type { Origin } from "../base/origin.js";
import type { Secret } from "../base/secret.js";
import { type AdminRow, GroupCommit } from "../db/index.js";
import {
  AUTHORIZATION_ACTIONS,
  Lockout,
  LOCKOUT_ACTIONS,
  type LoginServices,
  type RateCounter,
  readRateCounter,
} from "../login/index.js";
import { matchContextForName, PolicyRules } from "../policy/index.js";
import { type AdminStep, afterAdminPassword, checkAdminCode } from "./admin-token.js";

const MAX_WAITING_PER_ADMIN = 50;

interface AdminAttempt {
  readonly name: string;
  readonly origin: Origin;
  readonly rules: PolicyRules;
  readonly now: number;
}

/** Checks the passwords and codes of local admins, and audits each attempt. */
export class AdminSignIn {
  readonly #services: LoginServices;
  readonly #commits: GroupCommit<AuditEntry>;
  readonly #adminLocks = new KeyedMutex(MAX_WAITING_PER_ADMIN);

  constructor(services: LoginServices) {
    this.#services = services;
    this.#commits = new GroupCommit(services.audit);
  }

  /** With `transactionId`, `typed` is the code that was asked for. `admin` is as stored now, unless the password is wrong. */
  admit(
    origin: Origin,
    found: AdminRow,
    typed: Secret,
    transactionId?: string,
  ): Promise<{ step: AdminStep; admin?: AdminRow }> {
    const { name } = found;
    const services = this.#services;
    const answer =
      transactionId !== undefined && getAdminTokenState(found) !== "none"
        ? { transactionId, code: typed }
        : undefined;
    return this.#adminLocks.runExclusive(adminAssociatedData(name), async () => {
      const authenticated = answer ? undefined : await this.#authenticate(name, typed);
      // Each conflict means that another node has counted a failure or a prompt, so the limits on those end this loop.
      for (;;) {
        const time = services.now();
        const admin = answer ? await findAdmin(services.database, name) : authenticated;
        const rules = await this.#loadRules(origin, time);
        const step = await this.#withLockout({ name, origin, rules, now: time }, answer !== undefined, () =>
          admin && answer
            ? checkAdminCode(services, admin, answer, time)
            : this.#judgePassword({ name, origin, rules, now: time }, admin),
        );
        const { kind, detail, writes = [] } = step;
        const reason = step.kind === "reject" ? step.reason : undefined;
        const entry = {
          time,
          origin,
          success: kind === "accept",
          outcome: kind === "challenge" ? "CHALLENGE" : undefined,
          tokenType: answer && "totp",
          reason,
          detail,
        };
        if ((await this.#commits.commit(writes, { ...entry, administrator: name })) === "committed")
          return { step, admin };
      }
    });
  }

  /** Lockout as for users, but no wrong password is remembered: the key for its hash can be read from the disk. */
  async #withLockout(
    { name, origin, rules, now }: AdminAttempt,
    isAnswer: boolean,
    judge: () => Promise<AdminStep>,
  ): Promise<AdminStep> {
    if (rules.all(LOCKOUT_ACTIONS.users).length + rules.all(LOCKOUT_ACTIONS.sources).length === 0)
      return judge();
    const account = { key: adminAssociatedData(name), login: name, realm: "", exists: true, isAdmin: true };
    const lockout = await Lockout.read({
      ...account,
      services: this.#services,
      origin,
      rules,
      now,
      binds: 0,
    });
    const refused = lockout.refuseSource() ?? (isAnswer ? undefined : lockout.refuseAccount());
    if (refused) return { kind: "reject", reason: refused.reason, detail: refused.detail };
    const step = await judge();
    const hasFailed = step.kind === "reject" && step.reason === "wrong_password";
    const { accountWrites, sourceWrites } = await lockout.count({
      hasFailed,
      wrongFactor: hasFailed ? {} : undefined,
      rightPin: step.kind !== "reject",
      isComplete: step.kind === "accept",
    });
    return { ...step, writes: [...(step.writes ?? []), ...accountWrites, ...sourceWrites] };
  }

  /** `admin` is there if the password is right. */
  async #judgePassword(attempt: AdminAttempt, admin: AdminRow | undefined): Promise<AdminStep> {
    const { origin, now } = attempt;
    const failures = await this.#readFailureCounter(attempt);
    if (failures?.isFull) return { kind: "reject", reason: "too_many_failures" };
    if (admin) return afterAdminPassword(this.#services, admin, origin, now);
    return { kind: "reject", reason: "wrong_password", writes: failures && [failures.incrementWrite] };
  }

  /** Also brings a right password's hash under the current key. */
  async #authenticate(name: string, password: Secret): Promise<AdminRow | undefined> {
    const { adminHasher, database } = this.#services;
    const admin = await findAdmin(database, name);
    if (!admin || !(await adminHasher.verify(admin.password_hash, password, adminAssociatedData(name))))
      return undefined;
    const renewed = await adminHasher.rehash(
      admin.password_hash,
      "argon2id",
      password,
      adminAssociatedData(name),
    );
    if (!renewed) return admin;
    const [changes] = await database.transaction((transaction) =>
      transaction.run([rehashAdminPasswordWrite(admin, renewed)]),
    );
    return changes === 1 ? { ...admin, password_hash: renewed } : this.#authenticate(name, password);
  }

  /**
   * The policies that name no realm or user. Of several, the first of the highest priority counts,
   * so that contradicting policies cannot shut the admins out. Nor can a condition that cannot be tested.
   */
  async #loadRules(origin: Origin, now: number): Promise<PolicyRules> {
    const { policies } = await this.#services.configuration.current();
    return new PolicyRules(policies, matchContextForName("", [], origin, now)).assuming(true);
  }

  async #readFailureCounter({ name, rules, now }: AdminAttempt): Promise<RateCounter | undefined> {
    const services = this.#services;
    const [rate] = rules.all(AUTHORIZATION_ACTIONS.maxFailures);
    return rate && readRateCounter({ services, key: adminAssociatedData(name), now }, "failures", rate);
  }
}
