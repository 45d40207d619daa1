export { APPROVAL_ACTIONS, APPROVAL_SECONDS, MAX_APPROVAL_WAIT_SECONDS } from "./actions/approval.js";
export { ENROLLMENT_ACTIONS, parseTypeNames, twoStepActions } from "./actions/enrollment.js";
export { FUTURE_CODE_LIMITS, FUTURE_CODE_RIGHTS } from "./actions/future-codes.js";
export { infoWithNewPin } from "./actions/new-pin.js";
export { findPinProblem, PIN_ACTIONS, pinActionsForType, readUserPinRules } from "./actions/pin-rules.js";
export { ACTIONS_ON_TOKENS, enrollRight, TOKEN_RIGHTS, typeActions } from "./actions/rights.js";
export { tokenConditionData, tokenFields } from "./condition-data.js";
export { approvalTags, type PhoneAnswer, type PhoneAnswerResult } from "./approval.js";
export {
  type AnswerCheck,
  ANSWERED,
  type ApprovalRequest,
  type ChallengeContext,
  CLIENT_MODES,
  type ClientMode,
  type OpenedChallenge,
  type PolicyLookup,
} from "./challenges.js";
export { checkCode, type CodeContext, type TimedCode } from "./codes.js";
export type { Delegate, DelegateAnswer, DelegateRequest, Quorum } from "./delegate.js";
export type { Enrollment } from "./enrollment.js";
export {
  AS_FIRST_TOKEN,
  BY_LINK,
  DRAFT,
  FINISH_BY,
  markVerified,
  isDraft,
  isUsersDraft,
  UNFINISHED_INFO_KEYS,
} from "./first-code.js";
export { findRealmsWithToken, forgetFormerTokensQuery, hasFormerToken, hasHadToken } from "./had-token.js";
export { MAX_SEED_FILE_BYTES, SecretNeeded } from "./import/seed.js";
export { decodeKey, encodeBase32Key } from "./key-text.js";
export { encodeBase32 } from "./key-text.js";
export {
  addressParameter,
  asksForCode,
  challengeProtocol,
  codeFacts,
  hasFixedPassword,
  isApprovedOnPhone,
  isAppType,
  isDeletedOnUse,
  isEnrolledInBrowser,
  isPasswordless,
  isReplaceableWhenLost,
  isSecondFactorType,
  otpAlgorithm,
  takesKey,
  takesLogins,
} from "./kinds.js";
export { withOwnerNotices } from "./owner-notices.js";
export { mapInBatches, type UserStores } from "./owners/lookup.js";
export { learnOwnerNames } from "./owners/names.js";
export { explainDisputed, explainUnbound, mayHaveOwner } from "./owners/unbound.js";
export {
  afterPush,
  findPauseEnd,
  hasUnansweredPushes,
  MAX_UNANSWERED,
  withPauseLifted,
} from "./push-pause.js";
export { findReachedLimit, listRealmLimits, listUserLimits } from "./quotas.js";
export { findLostSerial, replacementSerial, revokedReplacement } from "./replacement.js";
export { groupNameField } from "./group-name.js";
export { hasTextKey } from "./kinds.js";
export { findTokenService, isSecondFactor } from "./second-factor.js";
export { hashField, OATH_KEY_SIZES } from "./types/oath/oath.js";
export { fitsTan, MAX_TANS, type Tan, toTanEnrollment } from "./types/tan.js";
export {
  addSpentCode,
  readBarredCounters,
  readSpentCounters,
  spentCodesAt,
  withBarredCode,
} from "./spent-codes.js";
export {
  afterFailure,
  afterSuccess,
  AWAITING_CLIENT,
  AWAITING_CODE,
  findUnusableReason,
  formatMinute,
  isHalfEnrolled,
  isTokenLocked,
  liftExpiredLock,
  tokenInfo,
  type UnusableReason,
  USE_LIMITS,
  withLockCleared,
  withoutCodeOnlyFailures,
  withoutKeys,
  withOwner,
} from "./state.js";
export type { ChallengeView } from "./store/challenge-search.js";
export {
  closeChallengeWrite,
  countWrongAnswerWrite,
  findChallengesByToken,
  findChallengesByTransaction,
  findFollowUpRow,
  findOpenChallenges,
  FOLLOW_UP,
  markAnsweredWrite,
  type OpenChallenge,
  openChallengeWrite,
  withdrawChallengeWrite,
} from "./store/challenges.js";
export { findExistingSerials, hasAnyToken } from "./store/existing-tokens.js";
export {
  keepCounterQueries,
  type LastCounter,
  raiseLastCounterQuery,
  readLastCounter,
} from "./store/last-counters.js";
export {
  assignTokenWrites,
  changePinWrites,
  deleteDraftWrite,
  deleteUsedTokenWrites,
  insertTokenWrites,
  rehashPinWrite,
  saveUseWrite,
  setOwnerNameWrite,
} from "./store/login-writes.js";
export { guardQuotaWrite } from "./store/token-quota.js";
export { countTokensByType, readTokensAfter } from "./store/token-search.js";
export { countActiveTokensAndOwners, readTimeShifts } from "./store/token-usage.js";
export {
  CREDENTIAL_HASH,
  deleteToken,
  findHeldBackTokens,
  findOwnedTokens,
  findTokenBySerial,
  findTokensByOwner,
  foldName,
  findUnassignedTokens,
  insertToken,
  lockToken,
  type NewToken,
  rowToToken,
  type StoredToken,
  type Token,
  type TokenOwner,
  toUnsavedToken,
  updateToken,
} from "./store/tokens.js";
export { ENCRYPTED, TokenSecrets } from "./token-secrets.js";
export type { TokenType, TokenTypeConfigKeys } from "./type.js";
export { APP_TYPES, getTokenType, LINK_TYPES, TOKEN_TYPES } from "./types.js";
export { approverTokenType, APPROVER_LOCK_ACTION } from "./types/approver/approver.js";
export { HAS_LOCK } from "./types/approver/stored-key.js";
export { CERTIFICATE_POLICIES } from "./types/certificate-policies.js";
export { certificateTokenType, isIssuedToOwner } from "./types/certificate.js";
export { FIDO_ACTIONS } from "./types/fido/actions.js";
export { ATTESTATION_ACTIONS } from "./types/fido/attestation.js";
export { encodeJsonKey, normalizeBase64url, readClientData } from "./types/fido/client-data.js";
export {
  findPasskeySerials,
  hashCredentialId,
  PASSKEY_SECONDS,
  passkeyTokenType,
  readPasskeyPrompt,
} from "./types/fido/passkey.js";
export { readTrustAnchors, TRUST_ANCHOR_FOLDER } from "./types/fido/trust-anchors.js";
export type { U2fKey } from "./types/fido/u2f.js";
export { isUserVerified, isWithinParty, type WebauthnCredential } from "./types/fido/verify.js";
export { hotpTokenType } from "./types/oath/hotp.js";
export { counterRange, hotpCodeAt, oathCode } from "./types/oath/oath.js";
export { totpTokenType } from "./types/oath/totp.js";
export { POLL_ONLY, PUSH_ACTIONS } from "./types/push/actions.js";
export { encodePushKeys, parsePhoneKey } from "./types/push/keys.js";
export { asksPositionsSingly } from "./types/indexed-secret.js";
export { QUESTION_COUNT } from "./types/question.js";
export { INLINE_RADIUS_SERVER, NAS_IDENTIFIER } from "./types/radius.js";
export { describeAppLimit } from "./app-settings.js";
export { newRegistrationCode, registrationTokenType, UNCONFIRMED } from "./types/registration.js";
export { sshkeyTokenType } from "./types/sshkey.js";
export { validationClientKey } from "./types/yubikey/validation-protocol.js";
export { YUBICO_SECRET_KEY, yubicoIdSetting } from "./types/yubikey/yubico.js";
