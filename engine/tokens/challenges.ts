// How a token type asks a question of its own, and checks the answer.
//
// A login may be decided several times, so these functions only compute. What they return is stored
// together with the verdict, and a message is composed and sent once, after that.
import type { Awaitable } from "../base/awaitable.js";
import type { Random } from "../base/environment.js";
import type { Origin } from "../base/origin.js";
import type { Secret } from "../base/secret.js";
import type { Definitions, Setting, Settings } from "../config/index.js";
import type { SecurityModule } from "../crypto/index.js";
import type { Database } from "../db/index.js";
import type { OutgoingMessage, WebPushSender } from "../delivery/index.js";
import type { Language } from "../languages/index.js";
import type { PolicyAction } from "../policy/index.js";
import type { User } from "../users/index.js";
import type { CodeCheck, CodeFacts } from "./codes.js";
import type { Token } from "./store/tokens.js";

/** What an application's page must do: ask for text, wait for a phone, or talk to a key. In order of preference. */
export const CLIENT_MODES = ["interactive", "webauthn", "poll", "u2f"] as const;
export type ClientMode = (typeof CLIENT_MODES)[number];

/** What the policies say for this user and client. */
export interface PolicyLookup {
  one<Value>(action: PolicyAction<Value>): { readonly value: Value } | undefined;
  all<Value>(action: PolicyAction<Value>): Value[];
  has(action: PolicyAction<true>): boolean;
}

export interface ChallengeContext {
  readonly token: Token;
  /** Only for a type that has a key. */
  readonly key: () => Awaitable<Secret<Buffer>>;
  readonly owner: User | undefined;
  readonly origin: Origin;
  readonly now: number;
  readonly settings: Settings;
  readonly rules: PolicyLookup;
  /** For what is sent to the owner. A prompt is worded in English, and translated later. */
  readonly language: () => Language;
  /** The request's values for the type's `fields`. */
  readonly fields: Readonly<Partial<Record<string, string>>>;
  /** The HTTP header `Origin`. */
  readonly webOrigin: string | undefined;
  readonly transactionId: string;
}

export interface OpenChallengeContext extends ChallengeContext {
  readonly random: Random;
  /** 32 random bytes, the same for every token of the transaction. */
  readonly nonce: Buffer;
}

export interface AnswerContext extends ChallengeContext {
  /** As `open` gave it. */
  readonly data: string;
}

/** Makes a message from the folder of the admin's templates. What it throws is a failed delivery. */
export type MessageBuilder = (templatesFolder: string) => OutgoingMessage;

export interface OpenedChallenge {
  /** For the user. Over RADIUS it is all that they see. */
  readonly prompt: string;
  /** The part of the prompt that a policy's text must keep, such as the positions that are asked for. */
  readonly question?: string;
  /** Is given to `check` with the answer. No reply shows it, but it is stored unencrypted. */
  readonly data: string;
  /** For HTTP clients, as JSON. */
  readonly attributes?: Readonly<Record<string, unknown>>;
  readonly message?: MessageBuilder;
}

/** Takes the place of a challenge's `data` once a phone has answered it. */
export const ANSWERED = "(answered)";

/** `pending`: the answer comes another way, and has not come yet. With an empty password that costs no failure. */
export type AnswerCheck = CodeCheck | { readonly kind: "pending" };

/** A login that waits for approval, as one phone may see it. */
export interface ApprovalRequest {
  /** Random, in base32. The phone's answer names it. */
  readonly nonce: string;
  readonly serial: string;
  readonly login: string;
  readonly realm: string;
  /** The RADIUS client's name, or else the application's address. */
  readonly client: string;
  /** The user's own address. Empty if it is unknown. */
  readonly callingStation: string;
  readonly created: number;
  readonly expires: number;
  /** For number matching. Nothing here says which is right. */
  readonly options: readonly string[];
  /** As `prepare` gave it. */
  readonly data: string;
}

export interface RingContext extends ChallengeContext {
  readonly definitions: Definitions;
  readonly keys: SecurityModule;
  readonly database: Database;
  readonly webPush: WebPushSender;
}

/** All that a type adds to `approvalChallenges`, besides the endpoint at which its phones answer. */
export interface ApprovalProtocol {
  /** What the type will need of the login's user and policies. It is stored unencrypted. */
  prepare?(context: ChallengeContext): string;
  /** Runs once, after the commit. What it throws is audited, and the request stays open for a phone that polls. */
  ring(request: ApprovalRequest, context: RingContext): Promise<void>;
}

export interface ChallengeProtocol extends CodeFacts {
  /** Present if the challenge is approved on a phone. */
  readonly approval?: ApprovalProtocol;
  readonly clientMode: ClientMode;
  /** A prompt and a password cannot carry it, so it is not offered over RADIUS. */
  readonly needsHttp?: boolean;
  /** Present if it logs in by itself, without a name or a PIN. A password then reaches it only under `triggerByPin`. */
  readonly passwordless?: { readonly triggerByPin: PolicyAction<true> };
  /** Further parameters of an HTTP login that `open` or `check` read. No others reach them. */
  readonly fields?: readonly string[];
  /** How long a challenge lasts. A value of null means the default for all types. */
  readonly seconds?: Setting<number | null>;
  /** The answer has `otpLength` characters, and also counts in a new login, typed with the PIN. */
  readonly isTypedWithPin?: boolean;
  /** Under this policy action a successful login has the next code sent in advance, valid for `seconds`. */
  readonly ahead?: { readonly action: PolicyAction<true>; readonly seconds: Setting<number> };
  /** The policy action `TYPE_challenge_text` exists for it, and replaces its prompt. */
  readonly takesOwnText?: boolean;
  /** How many of its challenges one login must answer, one after another. Without it, one. */
  countQuestions?(context: Pick<ChallengeContext, "token" | "rules">): number;
  /** Why no message can reach this token's user, if none can. Unlike a failed delivery, no retry helps. */
  findAddressProblem?(token: Token, owner: User | undefined): string | undefined;
  open(context: OpenChallengeContext): OpenedChallenge | Promise<OpenedChallenge>;
  /** `answer` is the password. Malformed input is `wrong`; whatever is thrown makes the login `unavailable`. */
  check(answer: string, context: AnswerContext): AnswerCheck | Promise<AnswerCheck>;
}
