import type { Caller } from "../access/actor.js";
import type { AuditFacts } from "../audit/entry.js";
import type { Configuration } from "../configuration.js";
import { Fault } from "../fault.js";
import type { LoginServices } from "../login/attempt.js";
import type { Action } from "../policy/action.js";
import { RIGHTS } from "../policy/catalogue.js";
import { Rules } from "../policy/rules.js";
import { situationOfAdmin } from "../policy/situation.js";
import type { Query, Transaction } from "../store/database.js";
import { type Definitions, raiseRevision, readDefinitions } from "../store/definitions.js";
import type { User } from "../users/user.js";

/** One run of an operation: its rights check, and its one audit row. */
export class Call {
  readonly services: LoginServices;
  readonly configuration: Configuration;
  readonly now: number;
  readonly #caller: Caller;
  #facts: AuditFacts = {};
  #rightsChecked = false;
  #audited = false;

  constructor(services: LoginServices, configuration: Configuration, caller: Caller) {
    this.services = services;
    this.configuration = configuration;
    this.now = services.now();
    this.#caller = caller;
  }

  /** Needs the right in one of `realms`. What is in no realm needs a policy that is limited to none. */
  require(right: Action<true>, realms: readonly string[] = []): void {
    if (!this.#may(right, realms)) throw forbidden(right);
  }

  /** The realms in which the caller has the right, or undefined if it is not limited to any. */
  realmsWith(right: Action<true>): string[] | undefined {
    if (this.#may(right, [])) return undefined;
    const realms = this.configuration.realms.names.filter((realm) => this.#may(right, [realm]));
    if (realms.length === 0) throw forbidden(right);
    return realms;
  }

  /** For what would let an admin widen their own rights. */
  requireLocal(): void {
    this.#rightsChecked = true;
    if (this.#caller.actor.kind !== "local")
      throw new Fault("forbidden", "this can be done only on the server");
  }

  /** Adds to the audit row. Never a secret. */
  note(facts: AuditFacts): void {
    this.#facts = { ...this.#facts, ...facts };
  }

  noteUser({ login, realm, resolver }: User): void {
    this.note({ login, realm, resolver });
  }

  /** Stores a change and its audit row together. */
  async commit<Result>(work: (transaction: Transaction) => Promise<Result>, success = true): Promise<Result> {
    const { actor, origin } = this.#caller;
    const result = await this.services.audit.commit(async (transaction) => {
      const result = await work(transaction);
      if (success) this.#assertRightsChecked();
      return {
        result,
        entries: [{ ...this.#facts, administrator: actor.name, time: this.now, origin, success }],
      };
    });
    this.#audited = true;
    return result;
  }

  /** Commits a query that must change a row, and throws `otherwise` if it does not. */
  commitOneRow(query: Query, otherwise: Fault): Promise<void> {
    return this.commit(async (transaction) => {
      const [changes] = await transaction.run([query]);
      if (changes !== 1) throw otherwise;
    });
  }

  /** Changes definitions, given their latest state. The change holds in this process when it returns. */
  async redefine<Result>(
    work: (transaction: Transaction, latest: Definitions) => Promise<Result>,
  ): Promise<Result> {
    const result = await this.commit(async (transaction) => {
      await raiseRevision(transaction);
      return work(transaction, await readDefinitions(transaction));
    });
    await this.services.configuration.refresh();
    return result;
  }

  /** Audits a call that only read. Not at the shell, where the database can be read unseen anyway. */
  async succeed(): Promise<void> {
    this.#assertRightsChecked();
    if (!this.#audited && this.#caller.actor.kind !== "local") await this.commit(() => Promise.resolve());
  }

  async fail(reason: string, info: string): Promise<void> {
    this.note({ reason, info });
    if (!this.#audited) await this.commit(() => Promise.resolve(), false);
  }

  #may(right: Action<true>, realms: readonly string[]): boolean {
    this.#rightsChecked = true;
    const { actor, origin } = this.#caller;
    const { policies } = this.configuration;
    if (actor.kind === "local" || !policies.isInUse("admin")) return true;
    const mayIn = (some: readonly string[]): boolean => {
      const rules = new Rules(policies, situationOfAdmin(actor.name, some, origin, this.now));
      return rules.has(right) || rules.has(RIGHTS.everything);
    };
    // `*, !sales` matches what is in no realm too, and is a limit all the same.
    return (
      mayIn(realms) && (realms.length > 0 || this.configuration.realms.names.every((realm) => mayIn([realm])))
    );
  }

  #assertRightsChecked(): void {
    if (!this.#rightsChecked) throw new Error(`${this.#caller.origin.action} checked no rights`);
  }
}

function forbidden(right: Action<true>): Fault {
  return new Fault("forbidden", `Admin actions are defined, but the action ${right.name} is not allowed!`);
}
