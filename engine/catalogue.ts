// Every action that a policy may hold, from the features that honour them.
import { API_KEY_RIGHTS, EXCEPT_ADMINS } from "./access/index.js";
import { ACCOUNTING_RIGHTS } from "./accounting/index.js";
import { AUDIT_AGE, AUDIT_RIGHTS, HIDE_AUDIT_COLUMNS } from "./audit/operations/actions.js";
import { CA_RIGHTS } from "./ca/index.js";
import { CONFIG_RIGHTS } from "./config/operations/actions.js";
import { KEY_RIGHTS } from "./crypto/operations/actions.js";
import { DELIVERY_RIGHTS, LANGUAGE_ACTION, MAX_MESSAGES, RANDOM_PIN } from "./delivery/index.js";
import { EVENT_RIGHTS } from "./events/index.js";
import {
  AUTHENTICATION_ACTIONS,
  AUTHORIZATION_ACTIONS,
  CHALLENGE_ACTIONS,
  LOCKOUT_ACTIONS,
  LOCKOUT_RIGHTS,
  LOGIN_ENROLLMENT_ACTIONS,
  LOGIN_RIGHTS,
  SIGN_IN_ACTIONS,
  TRANSLATE_API,
  TYPE_TEXT_ACTIONS,
} from "./login/index.js";
import { HIDE_REFILL_ERRORS, MACHINE_RIGHTS } from "./machines/index.js";
import { type Catalogue, flattenActions } from "./policy/index.js";
import { POLICY_RIGHTS } from "./policy/operations/actions.js";
import { REMOTE_RIGHTS } from "./remote/index.js";
import { ROLLOUT_RIGHTS } from "./rollout/index.js";
import { PASSWORD_RESET, REGISTER_ACTIONS } from "./selfservice/index.js";
import { WEBUI_ACTIONS } from "./sessions/index.js";
import {
  ACTIONS_ON_TOKENS,
  APPROVAL_ACTIONS,
  ENROLLMENT_ACTIONS,
  FUTURE_CODE_LIMITS,
  FUTURE_CODE_RIGHTS,
  PIN_ACTIONS,
  pinActionsForType,
  TOKEN_TYPES,
  twoStepActions,
} from "./tokens/index.js";
import { ATTRIBUTE_RIGHTS, OWN_ACCOUNT_RIGHTS, RESOLVER_RIGHTS, USER_RIGHTS } from "./users/index.js";

export const POLICY_ACTIONS: Catalogue = flattenActions([
  [AUTHENTICATION_ACTIONS, AUTHORIZATION_ACTIONS, ENROLLMENT_ACTIONS, TOKEN_TYPES.map(twoStepActions)],
  [
    SIGN_IN_ACTIONS,
    WEBUI_ACTIONS,
    USER_RIGHTS,
    OWN_ACCOUNT_RIGHTS,
    ATTRIBUTE_RIGHTS,
    RESOLVER_RIGHTS,
    POLICY_RIGHTS,
    CONFIG_RIGHTS,
  ],
  [REMOTE_RIGHTS, API_KEY_RIGHTS, KEY_RIGHTS, AUDIT_RIGHTS, LOGIN_RIGHTS, ACCOUNTING_RIGHTS],
  [AUDIT_AGE, HIDE_AUDIT_COLUMNS],
  [ACTIONS_ON_TOKENS, PIN_ACTIONS, TOKEN_TYPES.map(pinActionsForType)],
  [DELIVERY_RIGHTS, MAX_MESSAGES, APPROVAL_ACTIONS, TOKEN_TYPES.map(({ actions }) => actions)],
  [RANDOM_PIN, REGISTER_ACTIONS, PASSWORD_RESET, ROLLOUT_RIGHTS, EVENT_RIGHTS],
  [CHALLENGE_ACTIONS, LOGIN_ENROLLMENT_ACTIONS, TYPE_TEXT_ACTIONS, LANGUAGE_ACTION, TRANSLATE_API],
  [LOCKOUT_ACTIONS, LOCKOUT_RIGHTS, EXCEPT_ADMINS],
  [MACHINE_RIGHTS, HIDE_REFILL_ERRORS, CA_RIGHTS, FUTURE_CODE_RIGHTS, FUTURE_CODE_LIMITS],
]);
