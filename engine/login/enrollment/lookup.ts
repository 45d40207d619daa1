// For the two requests that name only a transaction: the one that cancels an enrollment, and the one that polls it.
import { findTokenBySerial, isSecondFactor } from "../../tokens/index.js";
import type { Services } from "../attempt.js";
import { findFollowUpState } from "../follow-up/stored.js";
import type { LoginRequest } from "../request.js";
import { LOGIN_ENROLLMENT_ACTIONS } from "./actions.js";
import { type EnrollmentState, isEnrollmentState } from "./state.js";

async function findEnrollment(
  services: Services,
  transactionId: string,
): Promise<EnrollmentState | undefined> {
  const { policies } = await services.configuration.current();
  if (policies.withAction(LOGIN_ENROLLMENT_ACTIONS.type).length === 0) return undefined;
  const state = await findFollowUpState(services, transactionId);
  return state && isEnrollmentState(state) ? state : undefined;
}

/** It admits nobody: the login that follows must still come from the client that was asked. */
export async function findEnrollingUser(
  services: Services,
  transactionId: string,
): Promise<Pick<LoginRequest, "user" | "realm" | "resolver"> | undefined> {
  const { owner, ownerName } = (await findEnrollment(services, transactionId))?.token ?? {};
  return owner ? { user: ownerName, realm: owner.realm, resolver: owner.resolver } : undefined;
}

export async function hasPhoneEnrolled(services: Services, transactionId: string): Promise<boolean> {
  const state = await findEnrollment(services, transactionId);
  const token =
    state?.at === "enroll_phone" ? await findTokenBySerial(services.database, state.token.serial) : undefined;
  return token !== undefined && isSecondFactor(token);
}
