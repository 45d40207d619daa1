import {
  ANYWHERE,
  type Caller,
  computeAdminNonce,
  type EventSink,
  findAdmin,
  readPresentedToken,
  type RequiredRight,
  Rights,
  type SessionMark,
  signJwt,
  type TokenClaims,
  type UserActor,
} from "../access/index.js";
import { SECOND } from "../base/duration.js";
import { Fault, Outage } from "../base/fault.js";
import { KeyedMutex } from "../base/keyed-mutex.js";
import type { Origin } from "../base/origin.js";
import { type Secret, secretText } from "../base/secret.js";
import { readRevision } from "../config/index.js";
import { PROCESS_KEY_ID } from "../crypto/index.js";
import type { AdminRow } from "../db/index.js";
import {
  type AuthProof,
  type ChallengeVerdict,
  type LoginRequest,
  type Logins,
  type LoginServices,
  SignInLimit,
} from "../login/index.js";
import { PolicyConflict } from "../policy/index.js";
import { getTokenType, registrationTokenType } from "../tokens/index.js";
import { AdminSignIn } from "./admin-sign-in.js";
import { buildConfirmingLogin, type Confirmation, isSameAccount, showsSecondFactor } from "./confirmation.js";
import { buildSessionProfile, type SessionProfile } from "./profile.js";
import { localAdmin, resolveSessionActor, type SessionActor, userToActor } from "./session-actor.js";
import { signOut } from "./sign-out.js";

const MAX_WAITING_PER_ADDRESS = 50;
const AUTHENTICATIONS = { accept: "ACCEPT", challenge: "CHALLENGE", reject: "REJECT" } as const;

/** A new kind of proof yields no session until it is listed here. */
const SESSION_PROOFS: readonly AuthProof[] = [
  "password_sign_in",
  "proxy_sign_in",
  "token",
  "challenge",
  "bypass",
  "userstore",
  "upstream",
];

export interface SignInCredentials extends Pick<LoginRequest, "fields" | "webOrigin"> {
  /** Without `realm`, a local admin's name always means that admin. A user of the same name must give the realm. A passkey needs neither. */
  readonly username?: string;
  readonly realm?: string;
  readonly password: Secret;
  readonly transactionId?: string;
  /** Whom a trusted proxy has authenticated, as `name` or `name@realm`. */
  readonly remoteUser?: string;
}

export interface ApiSession extends Pick<TokenClaims, "role" | "username" | "realm"> {
  readonly kind: "session";
  readonly token: Secret;
  readonly profile: SessionProfile;
}

/** Tells a user's client that the user may have no way to sign in again until they have set up a token. */
function noteSpentCode(
  profile: SessionProfile,
  { proof, token }: { readonly proof: AuthProof; readonly token?: { readonly type: string } },
): SessionProfile {
  const isUser = "signs_in_with_token" in profile;
  const wasLastWayIn = profile.signs_in_with_token === true && token?.type === registrationTokenType.name;
  return isUser && (proof === "bypass" || wasLastWayIn) ? { ...profile, code_spent: true } : profile;
}

/** Signs admins and users in to the HTTP API. */
export class SessionService {
  readonly #services: LoginServices;
  readonly #logins: Logins;
  readonly #events: EventSink;
  readonly #admins: AdminSignIn;
  readonly #limit: SignInLimit;
  readonly #addressLocks = new KeyedMutex(MAX_WAITING_PER_ADDRESS);

  constructor(services: LoginServices, logins: Logins, events: EventSink) {
    this.#events = events;
    this.#services = services;
    this.#logins = logins;
    this.#limit = new SignInLimit(services);
    this.#admins = new AdminSignIn(services);
  }

  signIn(origin: Origin, credentials: SignInCredentials): Promise<ApiSession | ChallengeVerdict> {
    return this.#throttled(origin, (onWait) => this.#checkCredentials(origin, credentials, onWait));
  }

  /** A user who is signed in shows a second factor, and gets a token for the same session that says so. */
  async confirm(token: Secret, origin: Origin, given: Confirmation): Promise<ApiSession | ChallengeVerdict> {
    const actor = await this.authenticate(token, origin);
    const claims = await readPresentedToken(this.#services, token);
    if (actor.kind !== "user" || claims.kind !== "account")
      throw new Fault("wrong_role", "You do not have the necessary role (['user']).");
    const { user } = actor;
    const { settings } = await this.#services.configuration.current();
    return this.#throttled(origin, async (onWait) => {
      const verdict = await this.#logins.check({
        ...buildConfirmingLogin(settings, origin, user, given),
        onWait,
      });
      if (verdict.kind === "unavailable") throw new Outage(verdict.backend, verdict.message);
      if (verdict.kind === "challenge") return verdict;
      if (verdict.kind === "reject" || !showsSecondFactor(verdict) || !isSameAccount(verdict.user, user))
        return undefined;
      // The login may have waited for a phone, and the session must not outlive a sign-out in that time.
      await this.authenticate(token, origin);
      return this.#openSession(
        { ...claims, confirmedAt: this.#services.now() },
        noteSpentCode(await this.loadProfile(actor, origin), verdict),
      );
    });
  }

  /**
   * One at a time for each address, so that a script's parallel sign-ins are not taken for guesses. One that starts to
   * wait for a phone makes way, or it would hold up a whole office.
   */
  #throttled<Outcome>(
    origin: Origin,
    check: (onWait: () => void) => Promise<Outcome | undefined>,
  ): Promise<Outcome> {
    return this.#addressLocks.runExclusive(origin.address ?? "this host", async (release) => {
      const outcome = await this.#limit.run(origin, () => check(release));
      if (!outcome) {
        this.#services.log.warn({ event: "sign_in_failed", address: origin.address }, "a sign-in failed");
        throw new Fault("wrong_credentials", "Wrong credentials");
      }
      return outcome;
    });
  }

  /** Ends the session on every node. */
  signOut(token: Secret, origin: Origin): Promise<void> {
    return signOut(this.#services, token, origin);
  }

  async authenticate(token: Secret, origin: Origin): Promise<SessionActor> {
    const claims = await readPresentedToken(this.#services, token);
    if (claims.role === "validate") {
      throw new Fault("wrong_role", "You do not have the necessary role (['admin', 'user']).");
    }
    const actor = await resolveSessionActor(this.#services, claims, origin).catch((error: unknown) => {
      throw error instanceof PolicyConflict ? new Fault("forbidden", error.message) : error;
    });
    if (!actor) throw new Fault("bad_session", "Your token is no longer valid.");
    return actor;
  }

  /** Whether the caller has one of these rights over anybody. This only guides a client: each operation checks again. */
  async hasAnyRight(caller: Caller, needs: readonly RequiredRight[]): Promise<boolean> {
    const { configuration, now } = this.#services;
    const rights = await Rights.of(await configuration.refresh(), caller, now());
    return needs.some((need) => rights.allow({ admin: need, user: need }, ANYWHERE));
  }

  /** What a sign-in would tell this user. */
  loadProfile(actor: UserActor, origin: Origin): Promise<SessionProfile> {
    return buildSessionProfile(this.#services, actor, origin, actor.user);
  }

  async #checkCredentials(
    origin: Origin,
    credentials: SignInCredentials,
    onWait: () => void,
  ): Promise<ApiSession | ChallengeVerdict | undefined> {
    const { username, realm } = credentials;
    const admin =
      realm || username === undefined ? undefined : await findAdmin(this.#services.database, username);
    if (admin) return this.#signInAdmin(origin, admin, credentials);
    const outcome = await this.#signInAccount(origin, credentials, onWait);
    // Takes as long as checking an admin's password, so that timing does not reveal which names are admins.
    if (!outcome) await this.#services.adminHasher.hash("argon2id", secretText(""), "");
    return outcome;
  }

  async #signInAdmin(
    origin: Origin,
    found: AdminRow,
    { password, transactionId }: SignInCredentials,
  ): Promise<ApiSession | ChallengeVerdict | undefined> {
    const session = await this.#createMark();
    const { configuration, now } = this.#services;
    const actor = localAdmin(found.name);
    const event = { event: "auth", configuration: await configuration.current(), origin, actor } as const;
    await this.#events.fireBefore({ ...event, time: now() });
    const { step, admin } = await this.#admins.admit(origin, found, password, transactionId);
    const result = { value: step.kind === "accept", authentication: AUTHENTICATIONS[step.kind] };
    void this.#events.fire({ ...event, time: now(), result });
    if (step.kind === "challenge") return step;
    if (step.kind === "reject" || !admin) return undefined;
    const { mayOnlyUnlock } = step;
    const profile = await buildSessionProfile(this.#services, actor, origin);
    return this.#openSession(
      {
        kind: "admin",
        role: "admin",
        username: admin.name,
        realm: "",
        nonce: computeAdminNonce(admin),
        mayOnlyUnlock,
        session,
      },
      mayOnlyUnlock
        ? { ...profile, rights: [], unlimited_rights: [], menus: [], only_unlock: true }
        : profile,
    );
  }

  async #signInAccount(
    origin: Origin,
    credentials: SignInCredentials,
    onWait: () => void,
  ): Promise<ApiSession | ChallengeVerdict | undefined> {
    const { username, realm, password, transactionId, fields, webOrigin, remoteUser } = credentials;
    const request = {
      origin,
      user: username,
      realm,
      password,
      transactionId,
      fields,
      webOrigin,
      onWait,
      forSession: true,
      // A realm of the caller's choice would make the proxy vouch for a namesake there.
      isVouchedFor: username !== undefined && remoteUser === username && realm === undefined,
    };
    const session = await this.#createMark();
    const verdict = await this.#logins.check(request);
    if (verdict.kind === "unavailable") throw new Outage(verdict.backend, verdict.message);
    if (verdict.kind === "challenge") return verdict;
    if (verdict.kind === "reject" && verdict.mayBeShown === true && verdict.disclosure.detail)
      throw new Fault("wrong_credentials", verdict.message);
    if (verdict.kind === "reject" || !verdict.user || !SESSION_PROOFS.includes(verdict.proof))
      return undefined;
    const { user, proof } = verdict;
    const actor = userToActor(this.#services, await this.#services.configuration.current(), user);
    const account = { username: user.login, realm: user.realm, resolver: user.resolver, userid: user.id };
    const isPinAlone = verdict.token !== undefined && getTokenType(verdict.token.type).kind === "pin";
    const isConfirmed = showsSecondFactor(verdict) && !(actor.kind === "admin" && isPinAlone);
    const provedBy = {
      byPassword: proof === "password_sign_in",
      byProxy: proof === "proxy_sign_in",
      confirmedAt: isConfirmed ? this.#services.now() : undefined,
    };
    return this.#openSession(
      { kind: "account", role: actor.kind, ...account, ...provedBy, session },
      noteSpentCode(await buildSessionProfile(this.#services, actor, origin, user), verdict),
    );
  }

  async #createMark(): Promise<SessionMark> {
    const { random, database } = this.#services;
    return { id: random(16).toString("base64url"), revision: await readRevision(database) };
  }

  /**
   * While the keys are locked, an admin must still be able to sign in and unlock them. A key that is only in this
   * process's memory then signs the session, because nothing readable on disk may.
   */
  async #chooseSigningKeyId(): Promise<string> {
    const { keys } = this.#services;
    try {
      await keys.requireReady();
      return keys.currentKeyId;
    } catch (error) {
      if (error instanceof Outage) return PROCESS_KEY_ID;
      throw error;
    }
  }

  async #openSession(claims: TokenClaims, profile: SessionProfile): Promise<ApiSession> {
    const { keys, now } = this.#services;
    const { role, username, realm } = claims;
    const expires = now() + profile.jwt_validity * SECOND;
    const token = await signJwt(keys, await this.#chooseSigningKeyId(), claims, expires);
    return { kind: "session", token, role, username, realm, profile };
  }
}
