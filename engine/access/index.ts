export { ADMIN_PASSWORD_LENGTH, refuseWeakAdminPassword } from "./admin-password.js";
export { API_KEY_RIGHTS, EXCEPT_ADMINS } from "./actions.js";
export { type Role, ROLE_NAMES, ROLES } from "./roles.js";
export {
  type Actor,
  type AdminActor,
  auditAdminName,
  type Caller,
  type EventActor,
  isEventHandlerActor,
  type UserActor,
} from "./actor.js";
export { findApiKeyProblem } from "./api-keys.js";
export { type Configuration, LiveConfiguration } from "./configuration.js";
export {
  type Event,
  EVENT_JOB_ASSOCIATED_DATA,
  EVENT_NAMES,
  type EventName,
  eventOptionAssociatedData,
  type EventResult,
  type EventSink,
  type MangledRequest,
  findHandlersUsingServer,
  HANDLER_SERVER_OPTIONS,
} from "./event.js";
export { OLD_KEY_ROLES, OLD_SIGNING_SECRET, oldApiKeyName, readPresentedToken } from "./inherited-keys.js";
export {
  ANY_ADMIN,
  ANY_TOKEN,
  ANYONE,
  ANYONE_SIGNED_IN,
  anyoneIn,
  ANYWHERE,
  type DeclaredRight,
  isPermission,
  type Permission,
  type RequiredRight,
  Rights,
  type RightTarget,
} from "./rights.js";
export type { AccessServices } from "./services.js";
export {
  MAX_SESSION_MS,
  type SessionClaims,
  type SignedClaims,
  signJwt,
  type TokenClaims,
} from "./signed-token.js";
export { clearFailuresQueries, clearLockoutQuery, forgetAccountQueries } from "./store/accounts.js";
export {
  adminAssociatedData,
  adminNames,
  adminTokenAssociatedData,
  computeAdminNonce,
  deleteAdminWrite,
  findAdmin,
  getAdminTokenState,
  MAX_ADMIN_CODE_FAILURES,
  readAdmins,
  rehashAdminPasswordWrite,
  replaceAdminQuery,
  resealAdminTokenQuery,
  setAdminTokenQuery,
  setAdminTokenUseWrite,
} from "./store/admins.js";
export { deleteApiKeyWrite, insertApiKeyWrite, isLiveApiKey } from "./store/api-keys.js";
export {
  endSessionQuery,
  endUserSessionsQuery,
  hasSessionEnded,
  type SessionMark,
} from "./store/ended-sessions.js";
export { consumeRateLimit, type RateLimit } from "./store/rate-limit.js";
export { findRateTallies, type RateTally, readRateTally, replaceTallyWrite } from "./store/tallies.js";
