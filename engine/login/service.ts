import type { Configuration, EventSink } from "../access/index.js";
import type { AuditEntry } from "../audit/index.js";
import { SECOND } from "../base/duration.js";
import { errorMessage, Outage } from "../base/fault.js";
import type { KeyedMutex, Release } from "../base/keyed-mutex.js";
import { MatchTooCostly } from "../base/pattern.js";
import { secretText } from "../base/secret.js";
import { createMutex } from "../base/threads.js";
import { type CommitResult, GroupCommit, joinWrites } from "../db/index.js";
import type { Language } from "../languages/index.js";
import { PolicyConflict, UndecidedCondition } from "../policy/index.js";
import { ForwardingLoop } from "../remote/index.js";
import type { Hold } from "./approval/held-logins.js";
import type { LoginAttempt, LoginServices } from "./attempt.js";
import { buildEventBeforeLogin, mangleLogin, type RequestMangling } from "./before-login.js";
import { ChallengeSender } from "./challenge/sender.js";
import { prefersHash } from "./checks/method-choice.js";
import { type ChallengePrompt, type LoginRefusal, refusal } from "./checks/result.js";
import { decideLogin } from "./decide.js";
import {
  buildLoginAuditEntry,
  buildEnrollmentEvent,
  buildLoginEvent,
  findAddedToken,
  type LoginContext,
  type LoginDecision,
  loginEventName,
  logLogin,
  rejectDecision,
  verdictToEventResult,
  verdictToken,
} from "./decision.js";
import { refuseDelegationLoop } from "./delegation/ask-server.js";
import { type LoginForwarder, mayForward } from "./delegation/federation.js";
import { identifyLogin } from "./identify/identify.js";
import { getRejectLanguage } from "./language.js";
import { AuditRateLimiter } from "./limits/audit-rate-limiter.js";
import { FailureDeduplicator } from "./limits/failure-deduplicator.js";
import type { LoginRequest, Logins, LoginWatcher, UnusableRequest } from "./request.js";
import { loadLoginState } from "./state.js";
import { releaseApprovalWrites } from "./store/approvals.js";
import type { UnavailableVerdict, Verdict } from "./verdict.js";

const MAX_WAITING_PER_USER = 256;
const MAX_DECISIONS = 20;
/** After this long the client has given up, and the retries that piled up during a stall would lock the token. */
const MAX_LOCK_WAIT_MS = 3 * SECOND;

type LoginEvents = EventSink & { readonly forwarding: LoginForwarder; readonly manglers: RequestMangling };

/** All that is kept of a login while it waits for a phone. */
interface HeldLogin {
  readonly kind: "held";
  readonly hold: Hold;
  /** The audit row that says that it waits. */
  readonly entry: AuditEntry;
  /** What other servers have answered, without the passwords that they were asked about. */
  readonly asked: LoginAttempt["asked"];
}

/** Undefined for an error that says nothing about the request, such as an outage. */
function errorToRefusal(error: unknown): LoginRefusal | undefined {
  if (error instanceof ForwardingLoop) return refusal("forwarding_loop", error.message, { mayBeShown: true });
  if (error instanceof UndecidedCondition) return refusal("policy_condition", error.message);
  if (error instanceof MatchTooCostly) return refusal("unusable_request", error.message);
  return error instanceof PolicyConflict ? refusal("policy_conflict", error.message) : undefined;
}

/**
 * Decides logins and stores their effects. Within this process, one user's logins run one at a time.
 * Between processes the writes are conditional: after a conflict, the login is decided again on the new state.
 */
export class LoginService implements Logins {
  watcher: LoginWatcher | undefined;
  readonly #services: LoginServices;
  readonly #events: LoginEvents;
  readonly #commits: GroupCommit<AuditEntry>;
  readonly #sender: ChallengeSender;
  readonly #auditLimiter: AuditRateLimiter;
  readonly #userLocks: KeyedMutex;
  readonly #deduplicator = new FailureDeduplicator();
  readonly #holding = new Set<Promise<Verdict>>();

  constructor(services: LoginServices, events: LoginEvents) {
    this.#events = events;
    this.#services = services;
    this.#auditLimiter = new AuditRateLimiter(services.threads?.main && services.threads.shared.workers);
    this.#userLocks = createMutex(MAX_WAITING_PER_USER, services.threads);
    this.#commits = new GroupCommit(services.audit);
    this.#sender = new ChallengeSender(this.#commits);
  }

  check(request: LoginRequest): Promise<Verdict> {
    return this.#check(request);
  }

  async refuse({ origin, user, problem, observe }: UnusableRequest): Promise<Verdict> {
    const started = performance.now();
    const context = { request: { origin, user, observe }, now: this.#services.now() };
    return this.#finish(
      context.request,
      await this.#reject(context, refusal("unusable_request", problem)),
      started,
    );
  }

  async prefersHash(request: LoginRequest): Promise<boolean> {
    try {
      const sent = await identifyLogin(this.#services, request);
      const attempt = await mangleLogin(this.#events.manglers, sent, request, false);
      return !mayForward(attempt, this.#events.forwarding) && (await prefersHash(attempt));
    } catch {
      // The login that follows meets the same outage or conflict of policies, and reports it.
      return false;
    }
  }

  async findClientLanguage(request: Pick<LoginRequest, "origin" | "realm">): Promise<Language | undefined> {
    const { configuration, now } = this.#services;
    try {
      return getRejectLanguage(await configuration.current(), request, now());
    } catch {
      // The login that follows meets the same outage, and reports it.
      return undefined;
    }
  }

  async idle(): Promise<void> {
    await Promise.all(this.#holding);
    await this.#sender.idle();
    await this.#commits.idle();
  }

  #finish(request: Omit<LoginRequest, "password">, verdict: Verdict, started: number): Verdict {
    this.watcher?.(request.origin, verdict, (performance.now() - started) / SECOND);
    if (verdict.kind !== "reject" || verdict.language) return verdict;
    const { configuration, now } = this.#services;
    const language = configuration.loaded && getRejectLanguage(configuration.loaded, request, now());
    return language ? { ...verdict, language } : verdict;
  }

  #hold(request: LoginRequest, login: HeldLogin): Promise<Verdict> {
    const { transactionId } = login.hold;
    // The hash is dropped, but its method still cannot carry a follow-up.
    const device = request.hashed ? { ...request.device, cannotPrompt: true } : request.device;
    const holding = this.#resumeAfterWait(
      { ...request, transactionId, password: secretText(""), hashed: undefined, device },
      login,
    );
    this.#holding.add(holding);
    return holding.finally(() => this.#holding.delete(holding));
  }

  /** The login waits outside the user's lock. It is then decided again, on the account, tokens and policies of that moment. */
  async #resumeAfterWait(request: LoginRequest, login: HeldLogin): Promise<Verdict> {
    request.onWait?.();
    if ((await this.#services.held.wait(login.hold)) !== "stopping") return this.#check(request, login);
    const started = performance.now();
    return this.#finish(request, await this.#interrupt(request, login), started);
  }

  /** The device gets no verdict, so it tries again, and may then join the same request on another node. */
  async #interrupt(request: LoginRequest, { hold, entry: waiting }: HeldLogin): Promise<UnavailableVerdict> {
    const message = "the server stopped while the login waited for the phone";
    const verdict: UnavailableVerdict = { kind: "unavailable", backend: "capacity", message };
    const now = this.#services.now();
    const facts = {
      outcome: "UNAVAILABLE",
      reason: "approval_interrupted",
      info: undefined,
      detail: message,
    };
    const entry = { ...waiting, ...facts, time: now };
    // If this fails, the row is written later, as for a process that was killed.
    await this.#store({ request, now, resumed: hold }, { verdict, entry, writes: [] }).catch(() => undefined);
    return verdict;
  }

  async #check(request: LoginRequest, woken?: HeldLogin): Promise<Verdict> {
    const started = performance.now();
    let context: LoginContext | undefined;
    let result: Verdict | HeldLogin;
    this.#services.seenClients.note(request.origin, this.#services.now());
    try {
      // While the keys are locked no login is decided, not even one that needs no key.
      const unlocking = this.#services.keys.requireReady();
      if (unlocking) await unlocking;
      this.#events.forwarding.refuseLoop(request.origin);
      const storingJump = this.#services.clockWatch.check();
      if (storingJump) await storingJump;
      const identifying = identifyLogin(this.#services, request);
      let attempt = identifying instanceof Promise ? await identifying : identifying;
      const { configuration } = attempt;
      if (this.#events.hasHandlersBefore({ configuration, event: loginEventName(attempt) }))
        attempt = await this.#runHandlersBefore(attempt, request, woken !== undefined);
      if (woken) attempt = { ...attempt, resumed: woken.hold, asked: woken.asked };
      context = attempt;
      refuseDelegationLoop(attempt);
      const runningHandlers = this.#events.waitForHandlers(attempt.key);
      if (runningHandlers) await runningHandlers;
      const decision = await this.#decideAndCommit(attempt, request);
      const { verdict, opened } = decision;
      result = opened ? await this.#sendChallenge(attempt, decision, opened) : verdict;
    } catch (error) {
      context ??= { request, now: this.#services.now(), resumed: woken?.hold };
      const refused = errorToRefusal(error);
      result = await (refused ? this.#reject(context, refused) : this.#reportUnavailable(context, error));
    }
    if (result.kind !== "held") return this.#finish(request, result, started);
    return woken ? this.#resumeAfterWait(request, result) : this.#hold(request, result);
  }

  /** Outside the user's lock, so that a slow gateway holds up none of the user's other logins. */
  async #sendChallenge(
    attempt: LoginAttempt,
    { verdict, entry }: LoginDecision,
    opened: ChallengePrompt,
  ): Promise<Verdict | HeldLogin> {
    const sent = await this.#sender.send(attempt, verdict, opened);
    if (!opened.hold) return sent;
    // What is not named here holds a password.
    const { forwarded, firstFactorRejects, upstream, firstFactor, delegates } = attempt.asked;
    const asked = { forwarded, firstFactorRejects, upstream, firstFactor, delegates };
    return { kind: "held", hold: opened.hold, entry, asked };
  }

  /** For a triggered challenge, the admin's operation has run them. */
  async #runHandlersBefore(
    identified: LoginAttempt,
    sent: LoginRequest,
    isResumed: boolean,
  ): Promise<LoginAttempt> {
    const attempt = await mangleLogin(this.#events.manglers, identified, sent, isResumed);
    if (isResumed || sent.trigger || sent.device?.monitor) return attempt;
    const event = buildEventBeforeLogin(attempt, this.#auditLimiter.isFlooded(attempt));
    // Under the lock, or two logins at once would each find the user without a token, and each enroll one.
    await this.#userLocks.runExclusive(attempt.key, () => this.#events.fireBefore(event));
    return attempt;
  }

  /** Takes the user's lock. `sent` is the request before any `mangle`. */
  async #decideAndCommit(attempt: LoginAttempt, sent: LoginRequest): Promise<LoginDecision> {
    const locking = this.#userLocks.acquire(attempt.key);
    const unlock = locking instanceof Promise ? await this.#waitForLock(locking) : locking;
    try {
      const { forwarding } = this.#events;
      const forwarder = mayForward(attempt, forwarding) ? forwarding : undefined;
      for (let round = 0; round < MAX_DECISIONS; round++) {
        const decided = await decideLogin(await loadLoginState(attempt), forwarder);
        const { decision, stored } = this.#deduplicator.deduplicate(attempt.key, sent, decided);
        const { row, committing } = this.#commit(attempt, decision);
        if ((await committing) === "conflict") continue;
        this.#report(attempt, decision, row);
        stored?.();
        return decision;
      }
      throw new Outage("capacity", "other nodes keep changing this user's tokens");
    } finally {
      unlock();
    }
  }

  async #waitForLock(locking: Promise<Release>): Promise<Release> {
    const deadline = this.#services.now() + MAX_LOCK_WAIT_MS;
    const unlock = await locking;
    if (this.#services.now() <= deadline) return unlock;
    unlock();
    throw new Outage("capacity", "it waited too long behind this user's other logins");
  }

  /** `row` is the audit row as it is stored, unless a flood has it left out. */
  #commit(
    context: LoginContext,
    { verdict, entry, writes: own, sourceWrites }: LoginDecision,
  ): { row: AuditEntry | undefined; committing: Promise<CommitResult> | undefined } {
    const { resumed } = context;
    const releasing =
      resumed && releaseApprovalWrites(resumed.transactionId, resumed.holder, verdict.kind === "unavailable");
    const writes = joinWrites(own, releasing);
    const row = writes.length === 0 ? this.#auditLimiter.admit(entry, context) : entry;
    const allWrites = joinWrites(writes, sourceWrites);
    return {
      row,
      committing: row || allWrites.length > 0 ? this.#commits.commit(allWrites, row) : undefined,
    };
  }

  /** Tells the log, the event handlers and a trace of a decision that is stored. */
  #report(context: LoginContext, { verdict, entry }: LoginDecision, row: AuditEntry | undefined): void {
    if (row) logLogin(this.#services.log, row);
    // A flood that the audit log leaves out must not fill it with the rows of handlers instead.
    if (row) this.#fireEvent(context, verdict, entry);
    context.request.observe?.(entry);
  }

  /** For a decision that is not made again after a write conflict. */
  async #store(context: LoginContext, decision: LoginDecision): Promise<void> {
    const { row, committing } = this.#commit(context, decision);
    if ((await committing) !== "conflict") this.#report(context, decision, row);
  }

  /** The login does not wait for event handlers. For a triggered challenge, the admin's operation fires the event. */
  #fireEvent(context: LoginContext, verdict: Verdict, { reason }: AuditEntry): void {
    if (context.request.trigger || reason === "superseded") return;
    const fire = (configuration: Configuration, subject?: string): void => {
      const added = findAddedToken(verdict);
      if (added) void this.#events.fire(buildEnrollmentEvent(context, configuration, added), subject);
      if (!this.#events.hasHandlers({ configuration, event: loginEventName(context) })) return;
      const event = buildLoginEvent(context, configuration, verdictToken(verdict));
      void this.#events.fire({ ...event, reason, result: verdictToEventResult(verdict) }, subject);
    };
    if ("subject" in context) fire(context.configuration, context.key);
    else Promise.resolve(this.#services.configuration.current()).then(fire, () => undefined);
  }

  async #reject(context: LoginContext, why: LoginRefusal): Promise<Verdict> {
    const decision = rejectDecision(context, why);
    try {
      await this.#store(context, { ...decision, writes: [] });
      return decision.verdict;
    } catch (error) {
      return this.#reportUnavailable(context, error);
    }
  }

  async #reportUnavailable(context: LoginContext, error: unknown): Promise<UnavailableVerdict> {
    const backend = error instanceof Outage ? error.backend : "internal";
    const verdict: UnavailableVerdict = { kind: "unavailable", backend, message: errorMessage(error) };
    if (backend === "internal") this.#services.log.error({ err: error }, "a login failed unexpectedly");
    if (backend !== "database") {
      const entry = buildLoginAuditEntry(context, verdict, undefined, {
        reason: `${backend}_outage`,
        detail: verdict.message,
      });
      // The caller logs the verdict, so an audit log that is down as well hides nothing.
      await this.#store(context, { verdict, entry, writes: [] }).catch(() => undefined);
    }
    return verdict;
  }
}
