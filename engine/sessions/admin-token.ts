// A local admin's second factor: one TOTP key with the usual parameters, kept in the admin's own row.
import {
  adminAssociatedData,
  adminTokenAssociatedData,
  computeAdminNonce,
  type Configuration,
  getAdminTokenState,
  MAX_ADMIN_CODE_FAILURES,
  setAdminTokenUseWrite,
} from "../access/index.js";
import { MINUTE, SECOND } from "../base/duration.js";
import { DIGITS, randomText } from "../base/environment.js";
import { Outage } from "../base/fault.js";
import type { Origin } from "../base/origin.js";
import { type Secret, timingSafeEqualText } from "../base/secret.js";
import type { AdminRow, Write } from "../db/index.js";
import { matchLanguage, translate } from "../languages/index.js";
import {
  type ChallengeVerdict,
  readRateCounter,
  type RejectReason,
  type LoginServices,
  SIGN_IN_ACTIONS,
  TRANSACTION_ID_DIGITS,
} from "../login/index.js";
import { matchContextForName, PolicyRules } from "../policy/index.js";
import { closeChallengeWrite, findOpenChallenges, oathCode, openChallengeWrite } from "../tokens/index.js";

export const ADMIN_STEP_MS = 30 * SECOND;
const ADMIN_CODE_DIGITS = 6;
const PROMPT = "please enter otp: ";
const PROMPT_MS = 2 * MINUTE;
/** Each prompt is a row. */
const OPEN_PROMPTS = { count: 50, spanMs: PROMPT_MS };

/** How a step of an admin's sign-in ends, and what must be stored with its audit row. */
export type AdminStep = { readonly writes?: readonly Write[]; readonly detail?: string } & (
  | { readonly kind: "accept"; readonly mayOnlyUnlock?: boolean }
  | ChallengeVerdict
  | { readonly kind: "reject"; readonly reason: RejectReason }
);

/** Only a policy that names no realm or user applies to local admins. */
export const demandsAdminToken = ({ policies }: Configuration, origin: Origin, now: number): boolean =>
  policies.withAction(SIGN_IN_ACTIONS.adminSecondFactor).length > 0 &&
  new PolicyRules(policies, matchContextForName("", [], origin, now)).has(SIGN_IN_ACTIONS.adminSecondFactor);

/** The time step of the code, if that is now or next to now. */
export function findCodeStep(key: Secret<Buffer>, code: Secret, now: number): number | undefined {
  const step = Math.floor(now / ADMIN_STEP_MS);
  const typed = code.reveal().replace(/\s/g, "");
  return [step + 1, step, step - 1].find((each) =>
    timingSafeEqualText(typed, oathCode(key, each, "sha1", ADMIN_CODE_DIGITS)),
  );
}

async function areKeysLocked({ keys }: LoginServices): Promise<boolean> {
  try {
    await keys.requireReady();
    return false;
  } catch (error) {
    if (error instanceof Outage) return true;
    throw error;
  }
}

const refuseLockedToken = ({ name }: AdminRow): AdminStep => ({
  kind: "reject",
  reason: "token_locked",
  detail: `someone who knew the password sent ${MAX_ADMIN_CODE_FAILURES} wrong codes; 'watchword admin passwd ${name}' unlocks the token`,
});

/** What follows from a right password. */
export async function afterAdminPassword(
  services: LoginServices,
  admin: AdminRow,
  origin: Origin,
  now: number,
): Promise<AdminStep> {
  if (getAdminTokenState(admin) === "none") {
    if (!demandsAdminToken(await services.configuration.refresh(), origin, now)) return { kind: "accept" };
    const detail = `a policy says admin_second_factor; 'watchword admin token add ${admin.name}' gives the admin a token`;
    return { kind: "reject", reason: "no_token", detail };
  }
  if (getAdminTokenState(admin) === "locked") return refuseLockedToken(admin);
  // The token's key cannot be read now. Unlocking takes a second secret anyway, and nothing else is allowed.
  if (await areKeysLocked(services))
    return {
      kind: "accept",
      mayOnlyUnlock: true,
      detail: "no code can be checked, so the session may only unlock the keys",
    };

  const subject = adminAssociatedData(admin.name);
  const prompts = await readRateCounter({ services, key: subject, now }, "prompts", OPEN_PROMPTS);
  if (prompts.isFull) return { kind: "reject", reason: "too_many_challenges" };
  const transactionId = randomText(services.random, DIGITS, TRANSACTION_ID_DIGITS);
  const opening = openChallengeWrite({
    transaction_id: transactionId,
    serial: "",
    subject,
    // A new password or token ends the prompt, as it ends a session.
    data: computeAdminNonce(admin),
    token_data: "",
    created: now,
    expires: now + PROMPT_MS,
  });
  return {
    kind: "challenge",
    transactionId,
    prompt: translate(matchLanguage(origin.pageLanguage), PROMPT),
    tokens: [],
    writes: [opening, prompts.incrementWrite],
  };
}

/** The answer to the prompt of `afterAdminPassword`. */
export async function checkAdminCode(
  { database, keys }: LoginServices,
  admin: AdminRow,
  { transactionId, code }: { readonly transactionId: string; readonly code: Secret },
  now: number,
): Promise<AdminStep> {
  const [challenge] = await findOpenChallenges(database, transactionId, adminAssociatedData(admin.name), now);
  if (challenge?.data !== computeAdminNonce(admin)) return { kind: "reject", reason: "unknown_challenge" };
  if (getAdminTokenState(admin) === "locked") return refuseLockedToken(admin);
  const step = findCodeStep(
    await keys.decryptSecret(admin.otp_key, adminTokenAssociatedData(admin.name)),
    code,
    now,
  );
  if (step === undefined) {
    const failures = admin.otp_failures + 1;
    const detail = `failure ${failures} of the ${MAX_ADMIN_CODE_FAILURES} that lock the admin's token`;
    const writes = [setAdminTokenUseWrite(admin, admin.otp_counter, failures)];
    return { kind: "reject", reason: "wrong_code", detail, writes };
  }
  if (step <= admin.otp_counter) return { kind: "reject", reason: "code_reused" };
  return { kind: "accept", writes: [setAdminTokenUseWrite(admin, step, 0), closeChallengeWrite(challenge)] };
}
