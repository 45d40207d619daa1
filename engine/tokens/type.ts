import type { z } from "#zod";
import type { Secret } from "../base/secret.js";
import type { Setting, Settings } from "../config/index.js";
import type { PolicyAction } from "../policy/index.js";
import type { ChallengeProtocol, PolicyLookup } from "./challenges.js";
import type { OtpAlgorithm } from "./codes.js";
import type { Delegate, Quorum } from "./delegate.js";
import type { TokenEndpoint } from "./endpoint.js";
import type {
  Enrollment,
  EnrollmentContext,
  EnrollmentParameter,
  FinishedEnrollment,
  FinishEnrollmentContext,
} from "./enrollment.js";
import type { Token } from "./store/tokens.js";

export interface TokenTypeConfigKeys {
  readonly pattern: RegExp;
  readonly example: string;
  readonly description: string;
  readonly isSecret: boolean;
}

/** What every type has, however it logs in. */
interface TokenTypeBase {
  readonly name: string;
  readonly title: string;
  readonly serialPrefix: string;
  /** Whether users can be allowed to enroll one for themselves. */
  readonly isSelfService: boolean;
  /** What is typed can be used again. Under `changes_need_token`, users enroll one only if a policy says so. */
  readonly isWeakFactor?: boolean;
  /** Its `otpkey` is text that the user types, with no digits, hash or format. Every fixed password's is. */
  readonly hasTextKey?: boolean;
  /** It has the action `TYPE_force_server_generate`, as every type for an app has. */
  readonly canForceServerKey?: boolean;
  /** The info key that names the only service at which it logs in. */
  readonly serviceKey?: string;
  readonly settings: readonly Setting[];
  /** Keys of the system settings that are not known in advance, or that hold secrets. */
  readonly ownKeys?: readonly TokenTypeConfigKeys[];
  /** The policy actions that only this type honours. */
  readonly actions?: readonly PolicyAction[];
  readonly endpoints?: readonly TokenEndpoint[];
  /** The info keys that it uses: with the values that an admin may give one, or null if nobody may change it. */
  readonly infoKeys: Readonly<Record<string, z.ZodType<string | number> | null>>;
  /** Enrollment parameters that a policy `TYPE_PARAMETER` can fix, with the values that it may give. */
  readonly fixableParameters: Readonly<Record<string, readonly string[]>>;
  readonly parameters?: readonly EnrollmentParameter[];
  /** The command that enrolls it, where `token add` and the setup tool cannot. */
  readonly command?: string;
  /** What the HTTP API calls an `Enrollment.password`, if not `password`. */
  readonly passwordField?: string;
  /** `verify_enrollment` can name it, as it can every type for an app or with a sent code. */
  readonly isVerifiable?: boolean;
  /** An enrollment link can give it, as it can every type for an app or a phone. The link's page must know it. */
  readonly isLinkable?: boolean;
  /** False while something that the admin must configure is missing. Users are then not offered it. */
  isSetUp?(settings: Settings, rules: PolicyLookup, phoneUrl: string): boolean;
  /** Why the type's own authorization actions do not let this token admit anybody, if they do not. */
  findForbiddenUse?(token: Token, rules: PolicyLookup): string | undefined;
  /** What a computer needs to check this token by itself while it is offline, under the names of the HTTP API. */
  describePublicKey?(token: Token, key: Secret<Buffer>): Readonly<Record<string, string>>;
  /** Reads the type's own enrollment parameters, and throws a `Fault` for a bad one. */
  enroll(parameters: unknown, context: EnrollmentContext): Enrollment;
}

/** The user types a code with the PIN, and the server checks it against the token's key. */
export interface CodeTokenType extends TokenTypeBase {
  readonly kind: "code";
  readonly codes: OtpAlgorithm;
  /** Whether enrollment reads `otpkey`. */
  readonly takesKey: boolean;
  /** The token is deleted by the first login that it admits. */
  readonly isDeletedOnUse?: boolean;
}

/** The PIN alone brings a challenge, which the user or a device answers. */
export interface ChallengeTokenType extends TokenTypeBase {
  readonly kind: "challenge";
  readonly challenges: ChallengeProtocol;
  /** Whether enrollment reads `otpkey`. */
  readonly takesKey: boolean;
  /** The enrollment parameter that says where its codes are sent. */
  readonly addressKey?: string;
  /** The owner's field that says so, for a token that has no address of its own. */
  readonly addressAttribute?: string;
  /** The second step, for a type whose `enroll` leaves the token waiting for a browser. */
  readonly finish?: (
    parameters: unknown,
    context: FinishEnrollmentContext,
  ) => FinishedEnrollment | Promise<FinishedEnrollment>;
}

/** The PIN is the whole password. */
export interface PinTokenType extends TokenTypeBase {
  readonly kind: "pin";
}

/** Another server checks the password, or the code in it. */
export interface DelegateTokenType extends TokenTypeBase {
  readonly kind: "delegate";
  readonly delegate: Delegate;
}

/** The password is made of the passwords of several people. */
export interface QuorumTokenType extends TokenTypeBase {
  readonly kind: "quorum";
  readonly quorum: (token: Token) => Quorum;
}

/** It logs nobody in here, but stands for a credential that is used elsewhere. */
export interface NoLoginTokenType extends TokenTypeBase {
  readonly kind: "none";
}

/** A type of token, tagged by how it logs in. Each has one line in `types.ts`. */
export type TokenType =
  CodeTokenType | ChallengeTokenType | PinTokenType | DelegateTokenType | QuorumTokenType | NoLoginTokenType;
