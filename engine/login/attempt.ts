// What the steps of a login work with: the engine's services, and the login once its name is resolved.
import type { Configuration, LiveConfiguration } from "../access/index.js";
import type { AuditLog } from "../audit/index.js";
import type { Environment } from "../base/environment.js";
import type { Secret } from "../base/secret.js";
import type { Threads } from "../base/threads.js";
import type { Hasher, Keyring, KeyringSync } from "../crypto/index.js";
import type { Database, DbReader } from "../db/index.js";
import type { SmppSender, WebPushSender } from "../delivery/index.js";
import type { PolicyRules, PolicyValue } from "../policy/index.js";
import type { AskUpstream, RemoteVerdict, UpstreamAnswer } from "../remote/index.js";
import type { DelegateAnswer, TokenSecrets } from "../tokens/index.js";
import type { PasswordAnswer, User } from "../users/index.js";
import type { HeldLogins, Hold } from "./approval/held-logins.js";
import type { ClockWatch } from "./checks/clock-watch.js";
import type { LoginRefusal } from "./checks/result.js";
import type { Enroller } from "./enrollment/enroller.js";
import type { LoginRequest } from "./request.js";
import type { SeenClients } from "./store/seen-clients.js";
import type { EnrollmentNotice } from "./verdict.js";

/** What a roll-out says of a user without a token: who checks the password, as under `passthru`, or why nobody does. */
export type RolloutRuling = {
  readonly notice?: EnrollmentNotice;
  /** The user's second factor has so far been another RADIUS server's, also if their deadline has passed. */
  readonly hasOldServer?: boolean;
} & (
  | { readonly passthru: PolicyValue<string> }
  | {
      readonly passthru?: undefined;
      readonly reason: "no_token" | "rollout_overdue";
      readonly detail: string;
    }
);

/** engine/rollout/ supplies it. */
type FindRolloutRuling = (
  reader: DbReader,
  configuration: Configuration,
  user: User,
  now: number,
) => Promise<RolloutRuling | undefined>;

/** The parts that logins and operations are built from. Nothing outside the engine sees them. */
export interface Services extends Environment {
  readonly database: Database;
  readonly keys: Keyring;
  readonly keyringSync: KeyringSync;
  readonly hasher: Hasher;
  /** For admins' passwords alone. It works while the keys are locked. */
  readonly adminHasher: Hasher;
  readonly tokenSecrets: TokenSecrets;
  readonly audit: AuditLog;
  readonly seenClients: SeenClients;
  readonly configuration: LiveConfiguration;
  readonly findRolloutRuling: FindRolloutRuling;
  /** The realms whose users sign in as admins. */
  readonly adminRealms: readonly string[];
  /** `http.public_url` of watchword.toml, which a reload can change. Links are made with `getLinkBase`. */
  publicUrl?: string;
  /** `phones.public_url` of watchword.toml. */
  phoneUrl?: string;
  readonly webPush: WebPushSender;
  readonly smpp: SmppSender;
  /** Holds the admin's templates for mail. */
  readonly templatesFolder: string;
  /** Holds the scripts that event handlers may run. */
  readonly scriptsFolder: string;
  /** Random for each process, so that it can recognise a login that it has passed on itself. */
  readonly mark: string;
  /** Present in a daemon with several workers. */
  readonly threads?: Threads;
}

export type LoginEnroller = Enroller<Services>;

export interface LoginServices extends Services {
  readonly askUpstream: AskUpstream;
  readonly enroller: LoginEnroller;
  readonly clockWatch: ClockWatch;
  readonly held: HeldLogins;
}

/** Who is logging in. */
export type LoginSubject =
  /** `ownsAddress`: the user typed their mail address, whose domain is also a realm that has no such user. */
  | { readonly kind: "user"; readonly user: User; readonly ownsAddress?: boolean }
  | { readonly kind: "ownerless_token"; readonly serial: string }
  /** A well-formed name that every resolver of an existing realm has denied. */
  | { readonly kind: "unknownUser" }
  /** An invalid name, realm or resolver, an unknown serial, or a token whose owner is gone. */
  | {
      readonly kind: "unresolvable";
      readonly reason: "unknown_user" | "unknown_token";
      readonly detail: string;
    };

/** What the user typed before and after the last comma, where the client lets them choose a second factor. */
export type FactorChoice =
  { readonly password: Secret; readonly word: string } | { readonly password: Secret; readonly code: Secret };

/** What the checks need to know of the policy `lockout`. */
export interface AccountLockout {
  /** Whether the user store has refused this password a short while ago. */
  wasRefused(password: string): Promise<boolean>;
  /** Undefined unless the user must wait at this address. */
  refuseAccount(): LoginRefusal | undefined;
}

/** One login, once its name is resolved. It is decided again after each write conflict. */
export interface LoginAttempt {
  readonly services: LoginServices;
  readonly configuration: Configuration;
  /** After `mangle`. */
  readonly request: LoginRequest;
  readonly now: number;
  readonly subject: LoginSubject;
  /** The same for every spelling of the subject's name. */
  readonly key: string;
  readonly login: string;
  readonly realm: string;
  readonly rules: PolicyRules;
  /** Present when the login has waited for a phone, and is now decided again without its password. */
  readonly resumed?: Hold;
  readonly choice?: FactorChoice;
  /** Present under the policy `lockout`. It counts wrong first factors, so that they need not count on a token. */
  readonly lockout?: AccountLockout;
  /** Other servers are asked once, however often the login is decided: each wrong password counts there. */
  readonly asked: {
    forwarded?: { readonly url: string; readonly verdict: RemoteVerdict };
    userStore?: { readonly password: string; readonly answer: PasswordAnswer };
    /** What the user store refused before `checkOtherSplit` asked it about another password. */
    refusedPasswords?: readonly string[];
    /** The wrong passwords that really reached the user store. */
    failedBinds?: readonly string[];
    /** How many passwords the client's `first_factor_server` has not accepted. */
    firstFactorRejects?: number;
    upstream?: UpstreamAnswer;
    /** From the client's `first_factor_server`. */
    firstFactor?: UpstreamAnswer;
    /** By token id. */
    delegates?: Partial<Record<number, Promise<DelegateAnswer>>>;
  };
}

export const attemptUser = ({ subject }: LoginAttempt): User | undefined =>
  subject.kind === "user" ? subject.user : undefined;
