// The part of a password that is not the code: a token's PIN, or the user store's password.
import { andThen, type Awaitable, mapInTurn } from "../../base/awaitable.js";
import { Secret } from "../../base/secret.js";
import { SETTINGS } from "../../config/index.js";
import type { Write } from "../../db/index.js";
import { rehashPinWrite, type Token } from "../../tokens/index.js";
import type { PasswordAnswer, User } from "../../users/index.js";
import { AUTHENTICATION_ACTIONS, USERSTORE } from "../actions.js";
import { attemptUser, type LoginAttempt } from "../attempt.js";
import { askFirstFactorServer } from "../delegation/first-factor.js";
import { isPinAlone } from "./otp-check.js";

export type PinMode = "tokenpin" | typeof USERSTORE | "none";

export function getPinMode({ rules, request }: LoginAttempt): PinMode {
  if (request.device?.firstFactorServer) return USERSTORE;
  return request.codeOnly === true ? "none" : (rules.one(AUTHENTICATION_ACTIONS.otppin)?.value ?? "tokenpin");
}

export function checkLoginPin(
  attempt: LoginAttempt,
  mode: PinMode,
  token: Token,
  pin: string,
): Awaitable<PinCheck> {
  // Where the PIN is the whole password, it can be neither empty nor waived.
  const isWholePassword = isPinAlone(token);
  if (isWholePassword && (pin === "" || attempt.request.codeOnly === true)) return "wrong";
  if (mode === USERSTORE) return checkUserPassword(attempt, new Secret(pin));
  if (mode === "none" && !isWholePassword) return pin === "" ? "right" : "wrong";
  const verifying = attempt.services.tokenSecrets.verifyPin(token, new Secret(pin));
  return andThen(verifying, (isRight) => (isRight ? "right" : "wrong"));
}

/** For tokens whose PIN was found right: only now can a hash under an old key or scheme be made anew. */
export function rehashPinWrites(
  { services: { tokenSecrets } }: LoginAttempt,
  mode: PinMode,
  tokens: readonly Token[],
  getPin: (token: Token) => string,
): Awaitable<Write[]> {
  const wasChecked = (token: Token): boolean => mode === "tokenpin" || (mode === "none" && isPinAlone(token));
  const outdated = tokens.filter((token) => wasChecked(token) && tokenSecrets.hasOutdatedPin(token));
  return mapInTurn(outdated, async (token) =>
    rehashPinWrite(token, (await tokenSecrets.rehashPin(token, new Secret(getPin(token)))) ?? token.pinHash),
  );
}

/** `untested`: the user store was already asked about another split of the password, and refused that. */
export type PinCheck = "right" | "wrong" | "untested";

/** A phone that keeps sending an old password must not lock the account in the directory. */
async function askResolver(attempt: LoginAttempt, user: User, password: Secret): Promise<PasswordAnswer> {
  const { asked, configuration, lockout } = attempt;
  const { realms } = configuration;
  if (
    lockout &&
    realms.resolver(user.resolver).locksAccounts &&
    (await lockout.wasRefused(password.reveal()))
  )
    return false;
  const answer = await realms.checkPassword(user, password);
  if (answer === false) asked.failedBinds = [...(asked.failedBinds ?? []), password.reveal()];
  return answer;
}

/** Wrong passwords can lock the account there, so only an attempt's first one reaches the user store. */
export async function checkUserPassword(attempt: LoginAttempt, password: Secret): Promise<PinCheck> {
  const user = attemptUser(attempt);
  if (!user || attempt.asked.refusedPasswords?.includes(password.reveal())) return "wrong";
  const server = attempt.request.device?.firstFactorServer;
  const asked = (attempt.asked.userStore ??= {
    password: password.reveal(),
    answer: await (server
      ? askFirstFactorServer(attempt, server, password)
      : askResolver(attempt, user, password)),
  });
  if (asked.password === password.reveal()) return asked.answer === true ? "right" : "wrong";
  return asked.answer === false ? "untested" : "wrong";
}

/**
 * The one exception: an `untested` password is sent too, and takes the first one's place. That happens once in an
 * attempt, except under lockout, which has set tries aside for every split.
 */
export async function checkOtherSplit(attempt: LoginAttempt, password: Secret): Promise<void> {
  const { asked, lockout } = attempt;
  if (asked.userStore?.answer !== false || (asked.refusedPasswords && !lockout)) return;
  const refused = [...(asked.refusedPasswords ?? []), asked.userStore.password];
  if (refused.includes(password.reveal())) return;
  asked.refusedPasswords = refused;
  asked.userStore = undefined;
  await checkUserPassword(attempt, password);
}

export interface SplitPassword {
  readonly pin: string;
  readonly code: string;
}

export const isCodeFirst = ({ request, configuration }: LoginAttempt): boolean =>
  request.device?.codeFirst ?? !configuration.settings.get(SETTINGS.prependPin);

export function splitPassword(attempt: LoginAttempt, codeLength: number): SplitPassword {
  const { request, choice } = attempt;
  if (choice) return { pin: choice.password.reveal(), code: "code" in choice ? choice.code.reveal() : "" };
  const typed = request.password.reveal();
  if (request.codeOnly === true) return { pin: "", code: typed };
  return isCodeFirst(attempt)
    ? { pin: typed.slice(codeLength), code: typed.slice(0, codeLength) }
    : { pin: typed.slice(0, -codeLength), code: typed.slice(-codeLength) };
}
