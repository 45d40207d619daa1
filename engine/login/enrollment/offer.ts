// Who is asked to enroll within a login. Whoever is not asked logs in as if there were no such policy.
import type { Write } from "../../db/index.js";
import {
  challengeProtocol,
  deleteDraftWrite,
  findReachedLimit,
  findTokensByOwner,
  findTokenService,
  getTokenType,
  guardQuotaWrite,
  isPasswordless,
  isSecondFactor,
  isUsersDraft,
  listRealmLimits,
  listUserLimits,
  type Token,
  type TokenType,
} from "../../tokens/index.js";
import type { User } from "../../users/index.js";
import { attemptUser, type LoginAttempt } from "../attempt.js";
import { canPrompt } from "../challenge/prompt.js";
import { isPinAlone } from "../checks/otp-check.js";
import { askRollouts } from "../checks/rollout.js";
import type { ShownCredentials } from "../follow-up/state.js";
import { LOGIN_ENROLLMENT_ACTIONS } from "./actions.js";

export interface EnrollmentOffer {
  readonly user: User;
  readonly type: TokenType;
  readonly isOptional: boolean;
  /** After this time nothing may finish it: the login has ended, or the user's deadline has come. */
  readonly endsAt: number;
  /** They go with the new token. They remove the user's abandoned drafts, and make two enrollments at once conflict. */
  readonly writes: readonly Write[];
}

/** Whether somebody is there who can be asked, and could use the token at this client afterwards. */
function canAsk(attempt: LoginAttempt, { proof, token }: ShownCredentials, type: TokenType): boolean {
  const { user, origin, confirmsSession, cannotEnroll } = attempt.request;
  if (!canPrompt(attempt) || cannotEnroll || confirmsSession || user === undefined || proof === "code_only")
    return false;
  if (token && (findTokenService(token) !== undefined || isPasswordless(getTokenType(token.type))))
    return false;
  return origin.clientName === undefined || challengeProtocol(type)?.needsHttp !== true;
}

const isPasswordAlone = (token: Token | undefined): boolean =>
  !token || isPinAlone(token) || getTokenType(token.type).isWeakFactor === true;

/** An account is the same in every realm that holds it. */
const canSignInAsAdmin = ({ services, configuration }: LoginAttempt, user: User): boolean =>
  services.adminRealms.some((realm) =>
    configuration.realms.listResolvers(realm).some(({ name }) => name === user.resolver),
  );

/** A thief who has only the password gets no token for an admin, nor where the baseline asks for a second factor. */
async function mayEnrollByPassword(attempt: LoginAttempt, user: User): Promise<boolean> {
  return (
    !canSignInAsAdmin(attempt, user) && !(await attempt.services.enroller.changesNeedToken(attempt, user))
  );
}

/** Undefined if the user has such a token, or the quotas leave no room. */
async function reserveRoom(
  { services, rules, now }: LoginAttempt,
  user: User,
  type: string,
): Promise<Write[] | undefined> {
  const { database, random } = services;
  const owned = { realm: user.realm, person: user };
  const realmLimits = listRealmLimits(rules, user.realm);
  const quotas = [owned, ...realmLimits.map(({ quota }) => quota)];
  const guards = await Promise.all(quotas.map((quota) => guardQuotaWrite(database, quota, random, now)));
  const tokens = (await findTokensByOwner(database, user)).filter(({ realms }) =>
    realms.includes(user.realm),
  );
  if (tokens.some((token) => token.type === type && isSecondFactor(token))) return undefined;
  const drafts = tokens.filter(isUsersDraft);
  const limits = [...listUserLimits(rules, owned, { type, active: true }), ...realmLimits];
  const reached = await findReachedLimit(database, limits, ...drafts.map(({ serial }) => serial));
  return reached ? undefined : [...guards, ...drafts.map(deleteDraftWrite)];
}

export async function findOffer(
  attempt: LoginAttempt,
  shown: ShownCredentials,
): Promise<EnrollmentOffer | undefined> {
  const { rules } = attempt;
  const [user, name] = [attemptUser(attempt), rules.one(LOGIN_ENROLLMENT_ACTIONS.type)?.value];
  if (!user || name === undefined) return undefined;
  const type = getTokenType(name);
  const writes = canAsk(attempt, shown, type) ? await reserveRoom(attempt, user, name) : undefined;
  if (!writes || (isPasswordAlone(shown.token) && !(await mayEnrollByPassword(attempt, user))))
    return undefined;

  // A roll-out leaves people in peace who are exempt or whose wave has not begun, and gives the others until their deadline.
  const ruling = shown.token ? undefined : await askRollouts(attempt);
  if (ruling && !(ruling.passthru && ruling.notice)) return undefined;
  const isOptional = ruling !== undefined || rules.has(LOGIN_ENROLLMENT_ACTIONS.optional);
  return {
    user,
    type,
    isOptional,
    endsAt: Math.min(shown.endsAt, ruling?.notice?.deadline ?? Infinity),
    writes,
  };
}
