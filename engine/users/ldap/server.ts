import { createSecureContext, type SecureContext } from "node:tls";
import { ResultCodeError } from "ldapts";
import { ResourcePool } from "../../base/pool.js";
import { TickBatcher } from "../../base/tick-batcher.js";
import { loadTrustedCertificates, parsePemCertificates } from "../../base/trust.js";
import type { UserSourceContext } from "../source.js";
import type { LdapAddress } from "./address.js";
import { LdapConnection } from "./connection.js";
import {
  explainLdapError,
  findLdapResultCode,
  LDAP_RESULT,
  ldapOutage,
  LdapServerDown,
} from "./diagnosis.js";
import type { LdapSettings } from "./settings.js";

/** A bind changes who a connection is, so users' passwords are checked on connections of their own. */
export type ConnectionPurpose = "service" | "password";

/** A connection on loan. Call exactly one of the two methods, once. */
export interface ConnectionLease {
  /** `activity` names the work in an error, such as "searching dc=example". */
  use<Value>(activity: string, work: (connection: LdapConnection) => Promise<Value>): Promise<Value>;
  cancel(): void;
}

const BIND_TRUSTED_MS = 1000;
const MAX_CONNECTIONS = 16;
const MAX_WAITING = 4096;
/** A connection that answered this recently is taken to be alive. Any other is pinged before it is used. */
const FRESH_MS = 100;
const PING_MS = 500;

const createPool = (open: () => Promise<LdapConnection>, waitSeconds: number): ResourcePool<LdapConnection> =>
  new ResourcePool({
    size: MAX_CONNECTIONS,
    maxWaiting: MAX_WAITING,
    waitSeconds,
    open,
    check: (connection, idleMs) => (idleMs > FRESH_MS ? connection.ping(PING_MS) : undefined),
    refusal: (reason) =>
      new Error(reason === "queue_full" ? "too many questions are waiting for it" : "no answer in time"),
  });

const isServerAnswer = (error: unknown) =>
  error instanceof ResultCodeError &&
  error.code !== LDAP_RESULT.busy &&
  error.code !== LDAP_RESULT.unavailable;

/** One directory server: its connections, and whether it is worth asking. */
export class LdapServer {
  readonly address: LdapAddress;
  readonly isEncrypted: boolean;
  readonly #settings: LdapSettings;
  readonly #context: UserSourceContext;
  readonly #timeout: number;
  readonly #pools: Record<ConnectionPurpose, ResourcePool<LdapConnection>>;
  readonly #answered = new TickBatcher();
  #secureContext: SecureContext | undefined;
  #failure: LdapServerDown | undefined;
  #probeTimer: NodeJS.Timeout | undefined;
  #closed = false;
  #bindTrustedUntil = 0;
  /** Thrown in place of further binds, until a probe finds that BINDPW is accepted again. */
  #refusedBind: Error | undefined;
  #pendingBind: Promise<unknown> | undefined;

  constructor(address: LdapAddress, settings: LdapSettings, context: UserSourceContext) {
    this.address = address;
    this.isEncrypted = address.ldaps || settings.START_TLS;
    this.#settings = settings;
    this.#context = context;
    this.#timeout = settings.TIMEOUT * 1000;
    this.#pools = {
      service: createPool(() => this.#connectService(), settings.TIMEOUT),
      password: createPool(() => this.#connect("password"), settings.TIMEOUT),
    };
  }

  get isSkipped(): boolean {
    return this.#failure !== undefined;
  }

  async lease(purpose: ConnectionPurpose): Promise<ConnectionLease> {
    const pool = this.#pools[purpose];
    const connection = await pool.acquire().catch((error: unknown) => {
      throw this.skip(explainLdapError(error), error);
    });
    return {
      cancel: () => pool.release(connection),
      use: async (activity, work) => {
        try {
          const value = await work(connection);
          await this.#answered.join();
          return value;
        } catch (error) {
          const problem = `${activity}: ${explainLdapError(error)}`;
          if (isServerAnswer(error)) throw ldapOutage(`${this.address.uri}: ${problem}`, error);
          connection.close();
          throw this.skip(problem, error);
        } finally {
          pool.release(connection);
        }
      },
    };
  }

  /** Puts the server last in line until it answers again. */
  skip(problem: string, cause?: unknown): LdapServerDown {
    const failure = new LdapServerDown(`${this.address.uri}: ${problem}`, cause);
    if (!this.#failure) {
      const { resolver, log } = this.#context;
      log.warn({ resolver, problem: failure.message }, "skipping a directory server");
      this.#probeLater();
    }
    this.#failure = failure;
    for (const pool of Object.values(this.#pools)) void pool.dropIdle();
    return failure;
  }

  reinstate(): void {
    if (!this.#failure) return;
    this.#failure = undefined;
    this.#refusedBind = undefined;
    clearTimeout(this.#probeTimer);
    const { resolver, log } = this.#context;
    log.info({ resolver, server: this.address.uri }, "a directory server answers again");
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#probeTimer);
    for (const pool of Object.values(this.#pools)) void pool.close();
  }

  #probeLater(): void {
    clearTimeout(this.#probeTimer);
    if (this.#closed) return;
    this.#probeTimer = setTimeout(() => void this.#probe(), this.#settings.SERVERPOOL_SKIP * 1000).unref();
  }

  async #probe(): Promise<void> {
    try {
      (await this.#connect("service")).close();
      this.reinstate();
    } catch (error) {
      if (!this.#failure) return;
      this.skip(explainLdapError(error), error);
      this.#probeLater();
    }
  }

  /** Unless a bind has just worked, one is tried first and the rest wait: many with a wrong BINDPW would lock that account. */
  async #connectService(): Promise<LdapConnection> {
    if (this.#refusedBind) throw this.#refusedBind;
    if (this.#pendingBind) await this.#pendingBind;
    const connecting = this.#connect("service");
    if (performance.now() < this.#bindTrustedUntil) return connecting;
    this.#pendingBind = connecting;
    try {
      const connection = await connecting;
      this.#bindTrustedUntil = performance.now() + BIND_TRUSTED_MS;
      return connection;
    } catch (error) {
      if (error instanceof Error && findLdapResultCode(error) === LDAP_RESULT.invalidCredentials)
        this.#refusedBind = error;
      throw error;
    } finally {
      this.#pendingBind = undefined;
    }
  }

  /** Resolves only after the server has answered something: a hung one still accepts connections. */
  async #connect(purpose: ConnectionPurpose): Promise<LdapConnection> {
    const { BINDDN, BINDPW, TLS_VERIFY } = this.#settings;
    if (this.isEncrypted) this.#secureContext ??= createLdapTlsContext(this.#settings);
    const tls = this.#secureContext && { secureContext: this.#secureContext, rejectUnauthorized: TLS_VERIFY };
    const connection = await LdapConnection.open(this.address, this.#timeout, tls).catch((error: unknown) => {
      // The admin may fix the CA file meanwhile.
      if (this.#settings.TLS_CA_FILE) this.#secureContext = undefined;
      throw error;
    });
    try {
      if (purpose === "service" && BINDDN) await connection.client.bind(BINDDN, BINDPW?.reveal());
      else await connection.ping(this.#timeout);
      return connection;
    } catch (cause) {
      connection.close();
      throw isServerAnswer(cause)
        ? new Error(`bind refused for ${BINDDN ?? ""}: ${explainLdapError(cause)}`, { cause })
        : cause;
    }
  }
}

function loadCaCertificates({ TLS_CA_FILE, CACERTIFICATE }: LdapSettings): string | undefined {
  if (!CACERTIFICATE) return loadTrustedCertificates(TLS_CA_FILE);
  const fromFile = TLS_CA_FILE === undefined ? "" : (loadTrustedCertificates(TLS_CA_FILE) ?? "");
  return fromFile + parsePemCertificates(CACERTIFICATE, "CACERTIFICATE");
}

function createLdapTlsContext(settings: LdapSettings): SecureContext {
  return createSecureContext({
    ca: settings.TLS_VERIFY ? loadCaCertificates(settings) : [],
    // An admin who names the issuing CA need not also name its root.
    allowPartialTrustChain: true,
    minVersion: settings.TLS_VERSION === "1.3" ? "TLSv1.3" : "TLSv1.2",
  });
}
