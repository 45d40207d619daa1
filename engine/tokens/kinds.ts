// What shared code may ask about a type, in place of its name.
import type { ChallengeProtocol } from "./challenges.js";
import type { CodeFacts, OtpAlgorithm } from "./codes.js";
import type { TokenType } from "./type.js";

export const otpAlgorithm = (type: TokenType): OtpAlgorithm | undefined =>
  type.kind === "code" ? type.codes : undefined;

export const challengeProtocol = (type: TokenType): ChallengeProtocol | undefined =>
  type.kind === "challenge" ? type.challenges : undefined;

/** What is known of a type's codes, whether the token shows them or they answer a challenge. */
export const codeFacts = (type: TokenType): CodeFacts | undefined =>
  otpAlgorithm(type) ?? challengeProtocol(type);

/** Whether it has a code or an answer of its own to ask for. */
export const asksForCode = ({ kind }: TokenType): boolean => kind === "code" || kind === "challenge";

export const isApprovedOnPhone = (type: TokenType): boolean =>
  challengeProtocol(type)?.approval !== undefined;

export const isPasswordless = (type: TokenType): boolean =>
  challengeProtocol(type)?.passwordless !== undefined;

export const takesLogins = ({ kind }: TokenType): boolean => kind !== "none";

/** An application's password logs in at one service only, and so cannot stand for its owner anywhere else. */
export const isSecondFactorType = (type: TokenType): boolean =>
  takesLogins(type) && type.serviceKey === undefined;

/** Whether its key goes into an authenticator app. */
export const isAppType = (type: TokenType): boolean => otpAlgorithm(type)?.keyUri !== undefined;

/** Whether a new token can be made to wait until its owner has typed a first code. */
export const isVerifiable = (type: TokenType): boolean =>
  isAppType(type) || addressParameter(type) !== undefined || type.isVerifiable === true;

/** Whether what is typed with the PIN is always the same. */
export const hasFixedPassword = (type: TokenType): boolean =>
  type.kind === "code" && !type.codes.areOneTime && !isAppType(type);

export const hasTextKey = (type: TokenType): boolean => hasFixedPassword(type) || type.hasTextKey === true;

export const takesKey = (type: TokenType): boolean =>
  (type.kind === "code" || type.kind === "challenge") && type.takesKey;

export const isDeletedOnUse = (type: TokenType): boolean =>
  type.kind === "code" && type.isDeletedOnUse === true;

export const isEnrolledInBrowser = (type: TokenType): boolean =>
  type.kind === "challenge" && type.finish !== undefined;

/** The enrollment parameter that says where its codes are sent, if they are sent. */
export const addressParameter = (type: TokenType): string | undefined =>
  type.kind === "challenge" ? type.addressKey : undefined;

/** The owner's field to which its codes are sent, unless the token has an address of its own. */
export const addressAttribute = (type: TokenType): string | undefined =>
  type.kind === "challenge" ? type.addressAttribute : undefined;

export function ownAddress(type: TokenType, info: Readonly<Record<string, string>>): string | undefined {
  const key = addressParameter(type);
  return key === undefined ? undefined : info[key];
}

/** Whether a temporary password can take the place of a lost one. It takes over the PIN, which a passkey need not have. */
export const isReplaceableWhenLost = (type: TokenType): boolean =>
  (asksForCode(type) || type.kind === "pin") && !hasFixedPassword(type) && !isPasswordless(type);
