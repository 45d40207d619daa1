// What an enrollment may be asked for, and by whom.
import { z } from "#zod";
import type { OperationCall } from "../../../access/operations/call.js";
import { requireExisting } from "../../../access/operations/operation.js";
import { Fault } from "../../../base/fault.js";
import { secretField, switchField } from "../../../base/fields.js";
import type { Secret } from "../../../base/secret.js";
import { AUTHORIZATION_ACTIONS } from "../../../login/index.js";
import { findUser } from "../../../users/operations/find-user.js";
import { ENROLLMENT_ACTIONS } from "../../actions/enrollment.js";
import { enrollRight, TOKEN_RIGHTS } from "../../actions/rights.js";
import { isPasswordless, takesLogins } from "../../kinds.js";
import type { TokenType } from "../../type.js";
import {
  type FoundToken,
  serialField,
  type TokenPlacement,
  tokenSelectionFields,
  toRightTarget,
  userPlacement,
} from "../token-access.js";
import { descriptionField } from "../token-details.js";
import { validityFields } from "../validity.js";
import { loadEnrollmentRules, refuseWeakPin } from "./enrollment-rules.js";

/** Loose, because the token's type reads parameters of its own from it. */
export const enrollInput = z.looseObject({
  /** Left out: that of the token which has the serial, or else hotp. */
  type: z.string().optional(),
  ...tokenSelectionFields,
  prefix: serialField.max(32).optional(),
  pin: secretField.optional(),
  description: descriptionField.optional(),
  genkey: switchField.optional(),
  "2stepinit": switchField.default(false),
  /** The token works only after a first right code, which a second call brings as `verify`. */
  verify_first: switchField.default(false),
  verify: secretField.optional(),
  /** The token with this serial gets a new key, and keeps its owner and PIN. */
  rollover: switchField.default(false),
  /** Whether a token that has the serial already is given the new key. */
  replace: switchField.default(true),
  /** The serial of a token whose owner and PIN the new one gets. It is deleted once the new one is confirmed. */
  replaces: serialField.optional(),
  ...validityFields,
});
export type EnrollInput = z.output<typeof enrollInput>;

export async function resolvePlacement(
  call: OperationCall,
  type: TokenType,
  input: EnrollInput,
): Promise<TokenPlacement> {
  if (call.self || input.user !== undefined) {
    return userPlacement(await findUser(call, enrollRight(type), input.user, input));
  }
  const realm = input.realm?.toLowerCase();
  if (!realm) return { owner: null, realms: [] };
  call.note({ realm });
  call.require(enrollRight(type), [realm]);
  return {
    owner: null,
    realms: [requireExisting(call.configuration.definitions.realm, "realm", realm).name],
  };
}

/** A user must not choose what admins use to limit a token, or to tell a trusted one. */
export function refuseAdminOnlyFields(
  { configuration }: OperationCall,
  input: EnrollInput,
  old: FoundToken | undefined,
): void {
  if (input.validity_period_start !== undefined || input.validity_period_end !== undefined) {
    throw new Fault("forbidden", "Only an admin may set the validity period.");
  }
  const choosesSerial = !old && (input.serial ?? input.prefix) !== undefined;
  if (choosesSerial && configuration.policies.withAction(AUTHORIZATION_ACTIONS.serial).length > 0) {
    throw new Fault("forbidden", "Only an admin may choose a serial, since a policy authorizes by it.");
  }
}

/**
 * With a token that is only a PIN or can be replayed, users could go back to logging in by a password alone. So under
 * `changes_need_token` it is not among the rights that everyone has until the scope `user` gets a policy.
 */
export async function needsExpressRight(call: OperationCall, type: TokenType): Promise<boolean> {
  const isWeak = type.kind === "pin" || type.isWeakFactor === true;
  if (!call.self || !isWeak || call.configuration.policies.isInUse("user")) return false;
  return (await loadEnrollmentRules(call, userPlacement(call.self))).has(ENROLLMENT_ACTIONS.changesNeedToken);
}

/** A token that is left without a PIN must meet the rules too, if it is a user's and the caller could give one. */
export function checkEnrollmentPin(
  call: OperationCall,
  type: TokenType,
  placement: TokenPlacement,
  pin: Secret,
  isReplaced: boolean,
): void {
  const target = toRightTarget(placement);
  // Where the PIN is the whole password, the right to enroll includes it.
  const isIncluded = type.kind === "pin";
  const isSet = isReplaced || pin.reveal() !== "";
  if (isSet && !isIncluded) call.require(TOKEN_RIGHTS.enrollPin, target);
  const needsPin = takesLogins(type) && !isPasswordless(type);
  if (isSet || (placement.owner && needsPin && (isIncluded || call.may(TOKEN_RIGHTS.enrollPin, target)))) {
    refuseWeakPin(call, type, placement, pin);
  }
}
