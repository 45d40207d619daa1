import type { Action } from "../policy/action.js";
import { AUTHENTICATION, AUTHORIZATION } from "../policy/catalogue.js";
import { ENROLLMENT } from "../policy/enrollment-actions.js";
import type { PolicyBook } from "../policy/rules.js";

const NOT_AT_SIGN_IN = new Set<Action>([
  // These pass someone who has not shown who they are.
  AUTHENTICATION.passOnNoUser,
  AUTHENTICATION.passOnNoToken,
  AUTHENTICATION.authCache,
  ENROLLMENT.autoAssignment,
  // These make up for devices and applications.
  AUTHENTICATION.mangle,
  AUTHORIZATION.setRealm,
  AUTHORIZATION.apiKeyRequired,
]);

export const policiesAtSignIn = (book: PolicyBook): Pick<PolicyBook, "holding"> => ({
  holding: (action) => (NOT_AT_SIGN_IN.has(action) ? [] : book.holding(action)),
});
