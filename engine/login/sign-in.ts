// How a sign-in to Watchword itself differs from a login at a device or an application.
import { USERSTORE } from "../policy/catalogue.js";
import type { Rules } from "../policy/rules.js";
import { WEBUI } from "../policy/webui-actions.js";
import { UNCONFIRMED } from "../tokens/registration.js";
import { type Attempt, checkUserPassword } from "./attempt.js";
import { refuseUnknownChallenge } from "./challenge.js";
import { type Finding, type Refusal, refusal } from "./finding.js";
import type { TokensInPlay } from "./tokens-in-play.js";

type LoginMode = ReturnType<typeof WEBUI.loginMode.parse>;

export const loginModeOf = (rules: Rules): LoginMode => rules.one(WEBUI.loginMode)?.value ?? USERSTORE;

const signsIn = ({ request, rules, subject }: Attempt, mode: LoginMode): boolean =>
  request.forSession === true && subject.kind === "user" && loginModeOf(rules) === mode;

/** Not for someone who chose the password while registering, and may not own the mail address. */
export const signsInByPassword = (attempt: Attempt, tokens: TokensInPlay): boolean =>
  signsIn(attempt, USERSTORE) && !tokens.all.some(({ info }) => UNCONFIRMED in info);

export const takesProxysWord = (rules: Rules): boolean => rules.one(WEBUI.remoteUser)?.value === "allowed";

/** Whatever `login_mode` says. */
export const signsInByProxy = ({ request, rules, subject }: Attempt): boolean =>
  request.isVouchedFor === true &&
  request.forSession === true &&
  subject.kind === "user" &&
  takesProxysWord(rules);

export const PROXYS_WORD: Finding = {
  kind: "evidence",
  proof: "proxy_sign_in",
  message: "authenticated by a trusted proxy",
  tokens: [],
};

export function disabledSignIn(attempt: Attempt): Refusal | undefined {
  return signsIn(attempt, "disable") && !signsInByProxy(attempt)
    ? refusal("sign_in_disabled", "a policy says login_mode=disable")
    : undefined;
}

export async function checkSignInPassword(attempt: Attempt): Promise<Finding> {
  if (attempt.request.transactionId !== undefined) return refuseUnknownChallenge();
  if ((await checkUserPassword(attempt, attempt.request.password)) === "right") {
    return { kind: "evidence", proof: "password_sign_in", message: "against userstore", tokens: [] };
  }
  return refusal("wrong_password", "the user store's password is wrong", { message: "Wrong credentials" });
}
