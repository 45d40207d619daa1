import type { AnonymousCall } from "../../access/operations/anonymous-call.js";
import { rulesForAnyone, SIGN_IN_ACTIONS } from "../../login/index.js";
import { type TextSegment, WEBUI_ACTIONS } from "../../sessions/index.js";
import { passkeyTokenType } from "../../tokens/index.js";
import { isRecoveryOpen } from "./recover.js";
import { isRegistrationOpen } from "./register.js";

/** What a sign-in page shows. */
interface SignInPageInfo {
  readonly realms: readonly string[];
  readonly baseline: readonly TextSegment[];
  readonly menu: readonly TextSegment[];
  readonly registration: boolean;
  readonly recovery: boolean;
  /** Whether passkeys are set up, and whether one alone signs in. */
  readonly passkeys: boolean;
  readonly passkey_login: boolean;
}

/** Nobody is known yet, so only the request and the time select among the policies. These only change how it looks. */
export function describeSignInPage(call: AnonymousCall): SignInPageInfo {
  const rules = rulesForAnyone(call.configuration, call.origin, call.now);
  const passkeys = passkeyTokenType.isSetUp?.(call.configuration.settings, rules, "") === true;
  return {
    realms: rules.all(WEBUI_ACTIONS.realmChoices)[0] ?? [],
    baseline: rules.all(WEBUI_ACTIONS.baseline)[0] ?? [],
    menu: rules.all(WEBUI_ACTIONS.menu)[0] ?? [],
    registration: isRegistrationOpen(call),
    recovery: isRecoveryOpen(call),
    passkeys,
    passkey_login: passkeys && rules.all(SIGN_IN_ACTIONS.passkeyLogin)[0] !== "hide",
  };
}
