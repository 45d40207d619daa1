import type { AnonymousCall } from "../../access/operations/anonymous-call.js";
import { rulesForAnyone, SIGN_IN_ACTIONS } from "../../login/index.js";
import { type TextSegment, WEBUI_ACTIONS } from "../../sessions/index.js";
import { passkeyTokenType } from "../../tokens/index.js";
import { isRecoveryOpen } from "./recover.js";
import { isRegistrationOpen } from "./register.js";

const ANDROID_APP = "https://play.google.com/store/apps/details?id=it.netknights.piauthenticator";
const IOS_APP = "https://apps.apple.com/app/id1445401301";

/** What a sign-in page shows. */
interface SignInPageInfo {
  readonly realms: readonly string[];
  readonly baseline: readonly TextSegment[];
  readonly menu: readonly TextSegment[];
  readonly login_text: readonly TextSegment[];
  readonly privacy_statement_link?: string;
  /** Where to get an authenticator app. They are here because an enrollment link has no session. */
  readonly app_links: readonly { readonly kind: string; readonly url: string }[];
  /** Whether someone whom the proxy names is offered no other way to sign in. */
  readonly force_remote_user: boolean;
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
  const apps = {
    custom: rules.all(WEBUI_ACTIONS.ownApp)[0],
    android: rules.has(WEBUI_ACTIONS.androidApp) && ANDROID_APP,
    ios: rules.has(WEBUI_ACTIONS.iosApp) && IOS_APP,
  };
  return {
    realms: rules.all(WEBUI_ACTIONS.realmChoices)[0] ?? [],
    baseline: rules.all(WEBUI_ACTIONS.baseline)[0] ?? [],
    menu: rules.all(WEBUI_ACTIONS.menu)[0] ?? [],
    login_text: rules.all(WEBUI_ACTIONS.signInText)[0] ?? [],
    privacy_statement_link: rules.all(WEBUI_ACTIONS.privacyUrl)[0],
    app_links: Object.entries(apps).flatMap(([kind, url]) => (url ? { kind, url } : [])),
    force_remote_user: rules.all(SIGN_IN_ACTIONS.remoteUser)[0] === "force",
    registration: isRegistrationOpen(call),
    recovery: isRecoveryOpen(call),
    passkeys,
    passkey_login: passkeys && rules.all(SIGN_IN_ACTIONS.passkeyLogin)[0] !== "hide",
  };
}
