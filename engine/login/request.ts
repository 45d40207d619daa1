// What RADIUS and HTTP hand to the engine for a login. `verdict.ts` has what they get back.
import type { AuditEntry } from "../audit/index.js";
import type { Origin } from "../base/origin.js";
import type { Secret } from "../base/secret.js";
import type { Language } from "../languages/index.js";
import type { UpstreamQuestion } from "../remote/index.js";
import type { RejectVerdict, UnavailableVerdict, Verdict } from "./verdict.js";

/** Everything that can influence a login. Nothing else from a packet or a form reaches the engine. */
export interface LoginRequest {
  readonly origin: Origin;
  /** As typed: `name`, `name@realm` or `realm\name`. */
  readonly user?: string;
  /** Wins over a realm in the name. */
  readonly realm?: string;
  /** Must be one of the realm's. */
  readonly resolver?: string;
  /** With `user` as well, the token must be that user's. */
  readonly serial?: string;
  /** The type of token that the application asks for. It counts only under `application_tokentype`. */
  readonly tokenType?: string;
  /** Empty, and never looked at, if there is `hashed`. */
  readonly password: Secret;
  readonly hashed?: HashedPassword;
  /** Takes the place of `password`. One of our own CAs also takes the place of `user`. */
  readonly certificate?: PresentedCertificate;
  /** The TLS session that carries an EAP login. A resumed one takes the place of `password`. */
  readonly tlsSession?: TlsSessionProof;
  /** Present when `password` answers a challenge. Over RADIUS it is the State. */
  readonly transactionId?: string;
  /** The password is the code alone: with `serial`, or at a device that checks the password itself. */
  readonly codeOnly?: boolean;
  /** Over HTTP: the parameters that token types name in `Challenges.fields`, and the header `Origin`. */
  readonly fields?: Readonly<Partial<Record<string, string>>>;
  readonly webOrigin?: string;
  /** The service that asks over HTTP. Only with it does an application's password count. */
  readonly serviceId?: string;
  /** The caller learns only whether the login is accepted, so nobody is asked to enroll a token. */
  readonly cannotEnroll?: boolean;
  readonly apiKey?: Secret;
  readonly device?: DeviceLoginOptions;
  /** The caller will not read the groups of the verdict's user, so they may be missing there. */
  readonly ignoresGroups?: boolean;
  /** For tracing: sees the audit row of the verdict, and has no say in it. */
  readonly observe?: (entry: AuditEntry) => void;
  /** Called when the login starts to wait for a phone, which can take minutes. */
  readonly onWait?: () => void;
  /** The same for every copy of one RADIUS packet, and for no other packet. */
  readonly packetId?: string;
  /** A sign-in to Watchword itself. `checks/sign-in.ts` says how that differs. */
  readonly forSession?: boolean;
  /** With `forSession`: someone who is signed in shows their token, whatever `login_mode` says. */
  readonly confirmsSession?: boolean;
  /** For a sign-in: a trusted proxy has authenticated the caller under exactly this name. */
  readonly isVouchedFor?: boolean;
  /** Opens a challenge, on tokens of `type` if given, and never accepts. Set only after the admin's right is checked. */
  readonly trigger?: { readonly administrator?: string; readonly type?: string };
}

/** The id of the passkey that is to say who logs in, if the request names neither a user nor a serial. */
export const namelessCredential = ({
  user,
  serial,
  fields,
}: Pick<LoginRequest, "user" | "serial" | "fields">): string | undefined =>
  user === undefined && serial === undefined ? fields?.credentialid : undefined;

/** A request that holds nothing we could check, such as a garbled password. */
export interface UnusableRequest {
  readonly origin: Origin;
  readonly user: string;
  /** For the audit log: what was wrong, and what the admin can do about it. */
  readonly problem: string;
  readonly observe?: LoginRequest["observe"];
}

/** As much of a verdict as is counted. */
export type VerdictSummary =
  | { readonly kind: "accept" | "challenge" }
  | Pick<RejectVerdict, "kind" | "reason">
  | Pick<UnavailableVerdict, "kind" | "backend">;

/** Sees each verdict, and has no say in it. */
export type LoginWatcher = (
  origin: Pick<Origin, "clientName">,
  verdict: VerdictSummary,
  seconds: number,
) => void;

/** All that a listener gets of the engine. No method throws, and each verdict has its audit row. */
export interface Logins {
  check(request: LoginRequest): Promise<Verdict>;
  /** Rejects without touching a token or a user store. */
  refuse(request: UnusableRequest): Promise<Verdict>;
  /** Whether EAP should offer this user MS-CHAPv2 first. It looks at no password, and stores nothing. */
  prefersHash(request: LoginRequest): Promise<boolean>;
  /** For a prompt that comes before the user is looked up. */
  findClientLanguage(request: Pick<LoginRequest, "origin" | "realm">): Promise<Language | undefined>;
}

/** How logins at one RADIUS client differ. It comes from the admin's clients.conf, never from a packet. */
export interface DeviceLoginOptions {
  /** The user must be in one of these groups, given by name or by DN. */
  readonly requiredGroups?: readonly string[];
  /** As `LoginRequest.serviceId`. */
  readonly serviceId?: string;
  /** The device would take a challenge for a reject, or send the password again. */
  readonly cannotPrompt?: boolean;
  /** Whether the code comes before the PIN. Left out, the setting PrependPin says. */
  readonly codeFirst?: boolean;
  /** For this long, an accepted password works once more, at this client and from this calling station. */
  readonly reuse?: { readonly windowMs: number };
  /** A password may end in `,push`, `,sms` or a comma and a code. */
  readonly allowsFactorChoice?: boolean;
  /** The device has checked the password itself, and may send none. `codeOnly` is set as well. */
  readonly secondFactorOnly?: boolean;
  readonly firstFactorServer?: FirstFactorServer;
  /** What a roll-out's old server gets of the device's request, so that its own policies go on working. */
  readonly selectAttributes?: () => UpstreamQuestion["attributes"];
  /** How long a login waits for a phone, unless the policy `push_wait` says. */
  readonly approvalWaitMs?: number;
  /** The name outside EAP's TLS tunnel, if the device goes by that and not by the name in the Accept. */
  readonly outerName?: string;
  /** Present when the name is the client's monitoring account. Without a password it is never accepted. */
  readonly monitor?: { readonly password?: Secret };
}

/** The RADIUS server that checks a client's passwords, and what it gets of the device's request. */
export interface FirstFactorServer {
  readonly name: string;
  /** As the device sent it, since MS-CHAPv2's hash depends on it. */
  readonly user: string;
  readonly attributes: NonNullable<UpstreamQuestion["attributes"]>;
}

/** A certificate whose key the peer has proved, and which a CA that the admin trusts has issued. */
export interface PresentedCertificate {
  readonly pem: string;
  /** Why it must be refused if that CA is not one of ours: its chain, its revocation, or its name for the user. */
  readonly problem: string | undefined;
}

export interface TlsSessionProof {
  /** Random for each full login. The listener shows it again only for a peer that has resumed that login's session. */
  readonly key: Secret;
  readonly isResumed: boolean;
}

/** What CHAP and MS-CHAPv2 send in place of a password. It cannot be read, only tested against a candidate. */
export interface HashedPassword {
  /** For the audit log. */
  readonly method: string;
  /** What the device could use instead, which carries the password itself. */
  readonly alternative: string;
  fits(candidate: Secret): boolean;
}
