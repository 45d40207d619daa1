import type { z } from "#zod";
import { type AuditFacts, MAX_FIELD_LENGTH } from "../../audit/index.js";
import { type Change, describeChanges } from "../../base/changes.js";
import { errorMessage, Fault, Outage } from "../../base/fault.js";
import {
  type Definitions,
  findDefinitionChanges,
  raiseRevision,
  readDefinitions,
} from "../../config/index.js";
import { ALL_SETTINGS } from "../../config/operations/all-settings.js";
import type { Transaction } from "../../db/index.js";
import type { Author } from "../../delivery/index.js";
import {
  type LoginRequest,
  type Logins,
  type LoginServices,
  type Verdict,
  verdictToEventResult,
} from "../../login/index.js";
import type { ActionByRole } from "../../policy/index.js";
import { withOwnerNotices } from "../../tokens/index.js";
import type { User } from "../../users/index.js";
import { type Actor, auditAdminName, type Caller, isEventHandlerActor } from "../actor.js";
import type { Configuration } from "../configuration.js";
import type { EnrollmentSecrets, EventName, EventResult, EventSink } from "../event.js";
import {
  ANY_ADMIN,
  ANYWHERE,
  type DeclaredRight,
  isPermission,
  type Permission,
  type Rights,
  type RightTarget,
} from "../rights.js";
import { AuditedCall, failureReason } from "./audited-call.js";

export interface OperationServices extends LoginServices {
  readonly logins: Logins;
  readonly events: EventSink & {
    /** Runs the handlers with the position `pre`, if the caller has the right for what the input names. */
    fireBeforeOperation(
      call: OperationCall,
      actor: Actor,
      wanted: DeclaredInput,
      input: unknown,
    ): Promise<void>;
  };
}

export interface DeclaredInput extends OperationDeclaration {
  readonly input: z.ZodType;
}

/** What an operation says about itself. */
export interface OperationDeclaration {
  /** What it fires, whoever calls it. Only an operation that just looks something up has none. */
  readonly event?: EventName;
  /** Missing where the operation is not for a session: it is for the shell, or for the holder of a link. */
  readonly right?: DeclaredRight;
  /** Open to a session that may only unlock the keys. */
  readonly isForUnlocking?: boolean;
}

/** The operation's own note comes first, unless the description begins with the same words. */
function describeAfterNote(note: string, changes: readonly Change[]): string {
  const alone = describeChanges(changes, MAX_FIELD_LENGTH);
  if (alone.startsWith(note)) return alone;
  return `${note}; ${describeChanges(changes, MAX_FIELD_LENGTH - note.length - 2)}`;
}

/** One run of an operation: its rights check, its one audit row, and its event. */
export class OperationCall extends AuditedCall<OperationServices> {
  /** The signed-in user, who may see and touch only what is their own. Undefined for an admin. */
  readonly self: User | undefined;
  /** Whether it runs inside another call's transaction, and so must open none of its own. */
  readonly isInBatch: boolean = false;
  readonly #caller: Caller;
  readonly #rights: Rights;
  readonly #declared: OperationDeclaration;
  #secrets: EnrollmentSecrets | undefined;
  #verdict: Verdict | undefined;
  #rightsChecked = false;
  #changes: readonly Change[] = [];

  constructor(
    services: OperationServices,
    configuration: Configuration,
    caller: Caller,
    rights: Rights,
    declared: OperationDeclaration,
  ) {
    super(services, configuration, caller.origin);
    this.self = caller.actor.kind === "user" ? caller.actor.user : undefined;
    this.#caller = caller;
    this.#rights = rights;
    this.#declared = declared;
    if (caller.actor.kind === "event") this.note({ info: caller.actor.name });
  }

  get isLocal(): boolean {
    return this.#caller.actor.kind === "local";
  }

  /** As the audit log names them. Undefined for a user. */
  get administrator(): string | undefined {
    return auditAdminName(this.#caller.actor);
  }

  /** The right that the operation declares, to hand to a function that finds the target and checks it there. */
  get right(): Permission {
    if (this.#declared.right && isPermission(this.#declared.right)) return this.#declared.right;
    throw new Error(`${this.origin.action} declares no single right`);
  }

  /** Requires the right that the operation declares. Call it after `note`, so that a refusal's audit row says what was tried. */
  authorize(target?: RightTarget): void {
    if (this.#declared.right === ANY_ADMIN) this.requireAdmin();
    else this.require(this.right, target);
  }

  /** Without a target, an admin needs a policy that is limited to no realm, resolver or user. */
  require(permission: Permission, target: RightTarget = []): void {
    if (!this.may(permission, target)) throw this.#forbidden(permission);
    this.#rightsChecked = true;
  }

  /** Refuses nothing, and so does not count as the operation's check of a right. */
  may(permission: Permission, target: RightTarget = []): boolean {
    return this.#rights.allow(permission, target);
  }

  /**
   * The realms over all of which an admin has the right, or undefined if it is not limited to any.
   * A user gets their own realm, and the operation must narrow that to `self`.
   */
  realmsWith(permission: Permission): string[] | undefined {
    this.require(permission, ANYWHERE);
    if (this.self) return [this.self.realm];
    if (this.may(permission)) return undefined;
    const realms = this.configuration.realms.names.filter((realm) => this.may(permission, [realm]));
    if (realms.length === 0) throw this.#forbidden(permission);
    return realms;
  }

  /** What the caller's policies give an action such as `auditlog_age`. */
  value<Value>(action: ActionByRole<Value>, target: RightTarget = ANYWHERE): Value | undefined {
    return this.#rights.value(action, target);
  }

  /** The values of a restriction such as `hide_tokeninfo`, from all of the caller's policies. */
  restrictions<Value>(action: ActionByRole<Value>, target: RightTarget): Value[] {
    return this.#rights.restrictions(action, target);
  }

  /** The values of a right such as `set_custom_user_attributes`. Undefined at the shell and in an event handler. */
  granted<Value>(right: ActionByRole<Value>, target: RightTarget): Value[] | undefined {
    return this.#rights.granted(right, target);
  }

  /** For what every admin may know, whatever their policies. */
  requireAdmin(): void {
    this.#rightsChecked = true;
    if (this.self) throw new Fault("forbidden", "only an admin can do this");
  }

  /** For what only someone at this host's shell may do, such as what would let an admin widen their own rights. */
  requireLocal(): void {
    this.#rightsChecked = true;
    if (!this.isLocal) throw new Fault("forbidden", "this can be done only on the server");
  }

  /** Secrets for the event, which a notification may send to the user. */
  attachSecrets(secrets: EnrollmentSecrets): void {
    this.#secrets = secrets;
  }

  /** Who a mail to the user says has made the change. An admin's address is none of the user's business. */
  get author(): Author {
    const { actor } = this.#caller;
    if (actor.kind !== "user") return { role: isEventHandlerActor(actor) ? "automatic" : "admin" };
    return { role: actor.onlyRights ? "link" : "user", address: this.origin.address };
  }

  /** Also queues a mail to each owner whose tokens `work` changes. */
  override commit<Result>(
    work: (transaction: Transaction) => Promise<Result>,
    success = true,
  ): Promise<Result> {
    const notices = { settings: this.configuration.settings, by: this.author, now: this.now };
    return super.commit((transaction) => withOwnerNotices(notices, transaction, work), success);
  }

  /** For tokens that only move here from another installation, which is no news to their owners. */
  commitWithoutNotices(work: (transaction: Transaction) => Promise<void>): Promise<void> {
    return super.commit(work);
  }

  /** Changes definitions, given their latest state. The change holds in this process when it returns. */
  async redefine<Result>(
    work: (transaction: Transaction, latest: Definitions) => Promise<Result>,
  ): Promise<Result> {
    const result = await this.commit((transaction) =>
      this.trackChanges(transaction, (latest) => work(transaction, latest)),
    );
    await this.services.configuration.refresh();
    return result;
  }

  /** Makes other changes of definitions wait, and has the audit row say what `work` does to them. */
  async trackChanges<Result>(
    transaction: Transaction,
    work: (latest: Definitions) => Promise<Result>,
  ): Promise<Result> {
    await raiseRevision(transaction);
    const before = await readDefinitions(transaction);
    const result = await work(before);
    this.#changes = findDefinitionChanges(before, await readDefinitions(transaction), ALL_SETTINGS);
    return result;
  }

  /** Runs a login that opens a challenge without the PIN. The login's audit row serves as this call's. */
  async trigger(request: LoginRequest, type: string | undefined): Promise<Verdict> {
    this.#assertRightsChecked();
    this.isAudited = true;
    const administrator = auditAdminName(this.#caller.actor);
    return (this.#verdict = await this.services.logins.check({
      ...request,
      trigger: { administrator, type },
    }));
  }

  /** Audits a call that only read, and fires the event. Reading is not audited at the shell, which can read the database unseen anyway. */
  async succeed(value: boolean): Promise<void> {
    this.#assertRightsChecked();
    if (!this.isLocal) await this.ensureAudited(true);
    await this.#fire({ value });
  }

  /** Audits the call as a failure, unless it has its audit row already. */
  async fail(reason: string, info: string): Promise<void> {
    this.note({ reason, info });
    await this.ensureAudited(false);
  }

  protected finalFacts(success: boolean): AuditFacts {
    if (this.self) this.noteUser(this.self);
    if (success) this.#assertRightsChecked();
    const { detail: note = "" } = this.facts;
    const detail = success && this.#changes.length > 0 ? describeAfterNote(note, this.#changes) : note;
    return { ...this.facts, detail, administrator: this.administrator };
  }

  protected async recordFailure(error: unknown): Promise<void> {
    const isDatabaseDown = error instanceof Outage && error.backend === "database";
    if (!isDatabaseDown) await this.fail(failureReason(error), errorMessage(error));
    await this.#fire({ value: false, error: errorMessage(error), hasFailed: true });
  }

  /** Once for each token that the audit row names. What an event handler does fires nothing, so none can loop. */
  async #fire(outcome: EventResult): Promise<void> {
    const { event } = this.#declared;
    const { services, configuration, origin, now: time, self: user } = this;
    const { actor } = this.#caller;
    if (
      event === undefined ||
      isEventHandlerActor(actor) ||
      !services.events.hasHandlers({ configuration, event })
    )
      return;
    const { login, realm, resolver, tokenType, reason, info, serial: named = "" } = this.facts;
    const result = this.#verdict
      ? { ...verdictToEventResult(this.#verdict), value: this.#verdict.kind === "challenge" }
      : { message: info, ...outcome };
    const shared = {
      event,
      time,
      configuration,
      origin,
      actor,
      user,
      login,
      realm,
      resolver,
      tokenType,
      reason,
      result,
    };
    // With neither a type nor an owner, the serial is only what the caller typed: no right over it was checked.
    const serials = (tokenType ?? login) === undefined ? "" : named;
    for (const serial of serials.split(",")) {
      await services.events.fire({ ...shared, serial: serial || undefined, secrets: this.#secrets });
    }
  }

  #forbidden(permission: Permission): Fault {
    const need = this.#rights.requiredRight(permission);
    if (need === undefined || need === "none") return new Fault("forbidden", "This is for admins only.");
    const role = this.self ? "User" : "Admin";
    return new Fault("forbidden", `${role} actions are defined, but the action ${need.name} is not allowed!`);
  }

  #assertRightsChecked(): void {
    if (!this.#rightsChecked) throw new Error(`${this.#caller.origin.action} checked no rights`);
  }
}
