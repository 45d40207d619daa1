// TLS sessions that a device may resume in place of a new login. They hold secrets, and stay in this process's memory.
import { BoundedCache } from "../../../engine/base/bounded-cache.js";
import type { Environment } from "../../../engine/base/environment.js";
import { Secret } from "../../../engine/base/secret.js";
import type { TlsSessionProof } from "../../../engine/login/index.js";
import { readOfferedSession } from "./client-hello.js";

/** A login under TLS 1.3 takes two. */
const MAX_RESUMABLE_SESSIONS = 40_000;
const KEY_BYTES = 32;

/** An accepted login. All the TLS sessions that descend from it share this. */
interface EarlierLogin {
  readonly name: Buffer;
  /** The engine knows the login by this. */
  readonly key: Secret;
  until: number;
}

interface KeptSession {
  /** As TLS exports it. */
  readonly data: Buffer;
  readonly login: EarlierLogin;
}

export class SessionCache extends BoundedCache<string, KeptSession> {
  constructor() {
    super(MAX_RESUMABLE_SESSIONS);
  }
}

/**
 * One conversation's use of the cache. A session gets there only after its login has succeeded, so that TLS resumes
 * no other (RFC 9427 5.1). Whether it still admits anybody is the engine's decision, each time.
 */
export class Resumption {
  readonly #cache: SessionCache;
  readonly #environment: Pick<Environment, "now" | "random">;
  readonly #station: string | undefined;
  readonly #newKey: Secret;
  readonly #newSessions = new Map<string, Buffer>();
  #methodType = 0;
  #offered: (KeptSession & { readonly id: string }) | undefined;

  constructor(
    cache: SessionCache,
    station: string | undefined,
    environment: Pick<Environment, "now" | "random">,
  ) {
    this.#cache = cache;
    this.#environment = environment;
    this.#station = station;
    this.#newKey = new Secret(environment.random(KEY_BYTES).toString("base64"));
  }

  /** The name of the login whose session the peer has offered. It counts only once TLS has resumed that session. */
  get earlierName(): Buffer | undefined {
    return this.#offered?.login.name;
  }

  /** The session that this ClientHello asks for. Ids travel in the clear, so asking changes nothing. */
  findSession(methodType: number, hello: Buffer): Buffer | undefined {
    this.#methodType = methodType;
    const [id, now] = [this.#cacheKey(readOfferedSession(hello)), this.#environment.now()];
    const kept = this.#cache.get(id, now);
    this.#offered = kept && now < kept.login.until ? { ...kept, id } : undefined;
    return this.#offered?.data;
  }

  noteSession(id: Buffer, data: Buffer): void {
    this.#newSessions.set(this.#cacheKey(id), data);
  }

  /** For the engine. */
  proof(isResumed: boolean): TlsSessionProof {
    return isResumed && this.#offered
      ? { key: this.#offered.login.key, isResumed }
      : { key: this.#newKey, isResumed: false };
  }

  /** After a login that the engine lets be resumed. `proof` is what it was shown. */
  keep({ key, isResumed }: TlsSessionProof, name: Buffer, until: number): void {
    const earlier = isResumed ? this.#offered : undefined;
    // The name is copied, since it is a view of a buffer that holds the password too.
    const login = Object.assign(earlier?.login ?? { name: Buffer.from(new Uint8Array(name).buffer), key }, {
      until,
    });
    // Under TLS 1.3 a new ticket takes the place of the used one.
    if (earlier && this.#newSessions.size > 0) this.#cache.delete(earlier.id);
    for (const [id, data] of this.#newSessions) this.#cache.set(id, { data, login }, until);
  }

  /** After the engine has refused a resumed session, so that the peer's next try is a full login. */
  end(): void {
    if (this.#offered) this.#offered.login.until = 0;
  }

  #cacheKey(id: Buffer): string {
    return JSON.stringify([this.#methodType, this.#station, id.toString("base64")]);
  }
}
