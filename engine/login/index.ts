export {
  AUTHENTICATION_ACTIONS,
  AUTHORIZATION_ACTIONS,
  LOGIN_RIGHTS,
  MAX_RESUMPTION_MS,
  SIGN_IN_ACTIONS,
  USERSTORE,
} from "./actions.js";
export { HeldLogins, MAX_HELD_LOGINS } from "./approval/held-logins.js";
export { PhoneApprovals } from "./approval/phone.js";
export { DEFAULT_APPROVAL_WAIT_MS, listMatchingActions } from "./approval/terms.js";
export type { LoginAttempt, LoginEnroller, LoginServices, RolloutRuling, Services } from "./attempt.js";
export { CHALLENGE_ACTIONS } from "./challenge/actions.js";
export { type ChallengeStatus, readChallengeStatus, submitChallengeAnswer } from "./challenge/poll.js";
export { TYPE_TEXT_ACTIONS } from "./challenge/text.js";
export { TRANSACTION_ID_DIGITS } from "./challenge/transaction.js";
export { ClockWatch, jumpsAmong, mostCodesOff } from "./checks/clock-watch.js";
export { CHOICE_SEPARATOR, parseFactorWord } from "./checks/factor-choice.js";
export { typedCodeLength } from "./checks/otp-check.js";
export { checkLoginPin, getPinMode, splitPassword } from "./checks/pin.js";
export { checkAccountStatus, checkApiKey, checkTokenAuthorized } from "./checks/restrictions.js";
export { type LoginRefusal, refusal } from "./checks/result.js";
export { getLoginMode, needsAdminSecondFactor, trustsRemoteUser } from "./checks/sign-in.js";
export { verdictToEventResult } from "./decision.js";
export type { ForwardTarget, LoginForwarder } from "./delegation/federation.js";
export { LOGIN_ENROLLMENT_ACTIONS } from "./enrollment/actions.js";
export { findEnrollingUser } from "./enrollment/lookup.js";
export { BY_LOGIN } from "./enrollment/state.js";
export { firstOutage, HealthProbes } from "./health.js";
export { loadCandidateTokens, refuseUnusable } from "./identify/candidate-tokens.js";
export { checkRequiredGroups } from "./checks/restrictions.js";
export { identifyLogin } from "./identify/identify.js";
export { type RateCounter, readRateCounter } from "./limits/rate-limits.js";
export {
  LOCKOUT_ACTIONS,
  LOCKOUT_RIGHTS,
  MIN_THRESHOLD as MIN_LOCKOUT_THRESHOLD,
} from "./lockout/actions.js";
export { Lockout } from "./lockout/lockout.js";
export { SignInLimit } from "./lockout/sign-in-limit.js";
export type {
  DeviceLoginOptions,
  HashedPassword,
  LoginRequest,
  Logins,
  LoginWatcher,
  PresentedCertificate,
  TlsSessionProof,
  UnusableRequest,
  VerdictSummary,
} from "./request.js";
export { PasskeyChallenges, rulesForAnyone } from "./passkey/challenges.js";
export { LoginService } from "./service.js";
export {
  bypassAssociatedData,
  deleteAccountBypassCodesQuery,
  readBypassCodes,
  resealBypassCodeQuery,
} from "./store/bypass-codes.js";
export { type ClockOffset, countTimedLogins, readClockOffsets } from "./store/clock-offsets.js";
export { type SeenClient, SeenClients } from "./store/seen-clients.js";
export { ThreadLink } from "./thread-link.js";
export type {
  AcceptVerdict,
  AuthProof,
  ChallengeVerdict,
  EnrollmentNotice,
  RejectReason,
  RejectVerdict,
  TokenSummary,
  Verdict,
} from "./verdict.js";
export { TRANSLATE_API } from "./language.js";
