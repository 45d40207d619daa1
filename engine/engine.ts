import { type Caller, LiveConfiguration } from "./access/index.js";
import { AnonymousApi } from "./access/operations/anonymous-operation.js";
import { type Operation, perform, type UncheckedInput } from "./access/operations/operation.js";
import { Accounting } from "./accounting/index.js";
import { AuditFeed, type AuditReport, FileEdits, verifyAudit, type VerifyProgress } from "./audit/index.js";
import type { Environment } from "./base/environment.js";
import type { IpAddress } from "./base/network.js";
import type { Origin } from "./base/origin.js";
import type { Threads } from "./base/threads.js";
import { PublishedCas } from "./ca/index.js";
import { POLICY_ACTIONS } from "./catalogue.js";
import { SecretUses, SharedClients } from "./clients/index.js";
import {
  type Installation,
  openInstallation,
  SETTINGS,
  type StorageConfig,
  withDatabase,
} from "./config/index.js";
import {
  Hasher,
  type HashScheme,
  keyFilePaths,
  KeyringSync,
  readAuditPublicKey,
  type UnlockSecrets,
} from "./crypto/index.js";
import { sweepExpired, withDialect } from "./db/index.js";
import { NoticeSender, SmppSender, type WebPushOptions, WebPushSender } from "./delivery/index.js";
import { EventDispatcher } from "./events/index.js";
import {
  type ChallengeStatus,
  ClockWatch,
  findEnrollingUser,
  firstOutage,
  HealthProbes,
  HeldLogins,
  type Logins,
  LoginService,
  type LoginServices,
  type LoginWatcher,
  PasskeyChallenges,
  PhoneApprovals,
  readChallengeStatus,
  SeenClients,
  ThreadLink,
} from "./login/index.js";
import { MachineClients } from "./machines/index.js";
import type { AskUpstream } from "./remote/index.js";
import { findRolloutRuling } from "./rollout/index.js";
import { RolloutWorker } from "./rollout/operations/worker.js";
import { loginEnroller } from "./selfservice/operations/login-enroller.js";
import { resolveLinkUser } from "./selfservice/operations/redeem-link.js";
import { SessionService } from "./sessions/index.js";
import { learnOwnerNames, TokenSecrets } from "./tokens/index.js";
import { TokenProtocols } from "./tokens/operations/token-protocols.js";

export interface EngineOptions {
  readonly storage: StorageConfig;
  readonly environment: Environment;
  readonly pinHash: HashScheme;
  readonly adminRealms?: readonly string[];
  readonly publicUrl?: string;
  readonly phones?: { readonly publicUrl?: string; readonly webPush?: WebPushOptions };
  readonly templatesFolder: string;
  readonly scriptsFolder: string;
  readonly askUpstream: AskUpstream;
  /** Make the keys and the database if they are missing. */
  readonly create?: boolean;
  /** Unlocking adds to them, so an engine that is opened with the same ones later is unlocked too. */
  readonly secrets?: UnlockSecrets;
  /** In a daemon with several workers, each thread has an engine. */
  readonly threads?: Threads;
}

/** All of Watchword's behaviour. RADIUS, HTTP and the commands only translate to and from it. */
export class Engine {
  readonly events: EventDispatcher;
  readonly health: HealthProbes;
  readonly sessions: SessionService;
  readonly accounting: Accounting;
  readonly secretUses: SecretUses;
  readonly sharedClients: SharedClients;
  readonly tokenProtocols: TokenProtocols;
  readonly anonymousApi: AnonymousApi;
  readonly passkeys: PasskeyChallenges;
  readonly machines: MachineClients;
  readonly cas: PublishedCas;
  readonly notices: NoticeSender;
  readonly auditFeed: AuditFeed;
  readonly fileEdits: FileEdits;
  readonly rollouts: RolloutWorker;
  readonly threadLink: ThreadLink;
  readonly #logins: LoginService;
  readonly #approvals: PhoneApprovals;
  readonly #services: LoginServices;
  readonly #closing = new AbortController();
  #learning: Promise<void> | undefined;

  static async open(options: EngineOptions): Promise<Engine> {
    return new Engine(
      await openInstallation(options.storage, options.environment, options.create ?? false, options.secrets),
      options,
    );
  }

  private constructor(installation: Installation, options: EngineOptions) {
    const { database, audit } = installation;
    const keys = installation.keys.module;
    const { now, elapsed, random, log } = options.environment;
    const basics = { now, elapsed, random, log, database, keys };
    const { threads } = options;
    const hasher = new Hasher(keys, random, "pepper", threads);
    this.#services = {
      ...basics,
      hasher,
      adminHasher: new Hasher(keys, random, "admin"),
      keyringSync: new KeyringSync(installation, now),
      audit,
      seenClients: new SeenClients(database),
      tokenSecrets: new TokenSecrets(keys, hasher, options.pinHash),
      configuration: new LiveConfiguration(basics, POLICY_ACTIONS, options.adminRealms ?? []),
      findRolloutRuling,
      adminRealms: options.adminRealms ?? [],
      publicUrl: options.publicUrl,
      phoneUrl: options.phones?.publicUrl,
      smpp: new SmppSender(threads?.main),
      webPush: new WebPushSender(options.phones?.webPush),
      templatesFolder: options.templatesFolder,
      scriptsFolder: options.scriptsFolder,
      askUpstream: options.askUpstream,
      enroller: loginEnroller,
      clockWatch: new ClockWatch(options.environment, database, installation.node, threads),
      held: new HeldLogins(options.environment, database, threads),
      mark: threads?.shared.mark ?? random(16).toString("hex"),
      threads,
    };
    this.threadLink = new ThreadLink(this.#services);
    this.events = new EventDispatcher(this.#services, this.perform.bind(this));
    this.health = new HealthProbes(this.#services);
    this.accounting = new Accounting(this.#services);
    this.secretUses = new SecretUses(database);
    this.sharedClients = new SharedClients(basics, installation.node);
    this.#logins = new LoginService(this.#services, this.events);
    this.sessions = new SessionService(this.#services, this.#logins, this.events);
    this.#approvals = new PhoneApprovals(this.#services, this.events);
    this.tokenProtocols = new TokenProtocols(this.#services, this.#logins, this.#approvals);
    this.passkeys = new PasskeyChallenges(this.#services);
    this.machines = new MachineClients(this.#services, this.events);
    this.cas = new PublishedCas(this.#services);
    this.auditFeed = new AuditFeed(database, installation.node, now);
    this.fileEdits = new FileEdits(database, audit, installation.node, now);
    this.notices = new NoticeSender(this.#services);
    this.rollouts = new RolloutWorker(this.#services);
    this.anonymousApi = new AnonymousApi(this.#services, this.events);
  }

  get logins(): Logins {
    return this.#logins;
  }

  /** After watchword.toml was read again. */
  usePublicUrl(url: string | undefined): void {
    this.#services.publicUrl = url;
  }

  /** The logins that wait for a phone. Stop them before the listeners, which wait for every verdict. */
  get heldLogins(): Pick<HeldLogins, "size" | "stop"> {
    return this.#services.held;
  }

  /** For the setup tool, which keeps its engine while it changes watchword.toml. */
  usePhoneUrl(url: string | undefined): void {
    this.#services.phoneUrl = url;
  }

  watchLogins(watcher: LoginWatcher): void {
    this.#logins.watcher = watcher;
  }

  get loginWatcher(): LoginWatcher | undefined {
    return this.#logins.watcher;
  }

  get keys(): Pick<KeyringSync, "refresh" | "state" | "report"> {
    return this.#services.keyringSync;
  }

  /** Checks the input and the caller's rights, does the work and writes the audit row. */
  perform<Input, Output>(
    caller: Caller,
    operation: Operation<Input, Output>,
    input: NoInfer<Input> | UncheckedInput,
  ): Promise<Output> {
    return perform(
      { ...this.#services, logins: this.#logins, events: this.events },
      caller,
      operation,
      input,
    );
  }

  /** The user as whom the holder of the enrollment link with this `code` acts. */
  resolveEnrollmentLink(input: unknown): ReturnType<typeof resolveLinkUser> {
    return resolveLinkUser(this.#services, input);
  }

  /** Whose enrollment within a login this transaction is. */
  findEnrollingUser(transactionId: string): ReturnType<typeof findEnrollingUser> {
    return findEnrollingUser(this.#services, transactionId);
  }

  /** Whether a challenge has been answered outside a login, as on a phone. */
  challengeStatus(origin: Origin, transactionId: string): Promise<ChallengeStatus> {
    return readChallengeStatus(this.#services, origin, transactionId);
  }

  /** The client for whom the first of `hops` asks, if `OverrideAuthorizationClient` lets it say so. */
  async resolveClient(hops: readonly IpAddress[]): Promise<IpAddress | undefined> {
    const { settings } = await this.#services.configuration.current();
    return settings.get(SETTINGS.clientOverrides)?.resolveClient(hops);
  }

  /** Throws an `Outage` unless a login could be decided and stored. */
  async checkHealth(): Promise<void> {
    const outage = firstOutage(await this.health.check());
    if (outage) throw outage;
  }

  /** Removes what has expired, stores which clients have asked and any jump of the clock, and looks up the names of token owners that are stored without one. */
  async sweep(): Promise<void> {
    await this.#services.clockWatch.check();
    await this.#services.seenClients.save(this.#services.now());
    await this.#approvals.auditAbandoned();
    await sweepExpired(this.#services.database, this.#services.now());
    await (this.#learning ??= this.#learnOwnerNames().finally(() => (this.#learning = undefined)));
  }

  async #learnOwnerNames(): Promise<void> {
    const { database, configuration } = this.#services;
    await learnOwnerNames(database, await configuration.current(), this.#closing.signal);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    this.#services.held.stop();
    await this.#learning?.catch(() => undefined);
    await this.anonymousApi.idle();
    await this.#logins.idle();
    await this.events.close();
    await this.notices.close();
    await this.rollouts.close();
    await this.#services.webPush.close();
    await this.#services.smpp.close();
    await this.accounting.close();
    // Failing to store the seen clients is no reason to leave the database open.
    await this.#services.seenClients.save(this.#services.now()).catch(() => undefined);
    await this.#services.configuration.close();
    this.#services.keys.unlocker.close();
    await this.#services.database.close();
  }
}

/** Needs only the database and the public key, so an auditor can run it without the secret keys. */
export function verifyAuditLog(
  storage: StorageConfig,
  environment: Environment,
  publicKeyFile = keyFilePaths(storage.keysFolder).auditPublic,
  onProgress?: VerifyProgress,
): Promise<AuditReport> {
  return withDatabase(storage, environment, { create: false }, async (database) => {
    const publicKey = readAuditPublicKey(publicKeyFile);
    const report = await database.snapshot((reader) =>
      verifyAudit(withDialect(database, reader), publicKey, onProgress),
    );
    await database.close();
    return report;
  });
}
