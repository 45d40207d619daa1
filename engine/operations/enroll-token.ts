import { z } from "zod";
import { ANYWHERE } from "../access/rights.js";
import { randomText } from "../environment.js";
import { Fault } from "../fault.js";
import { secretField, switchField } from "../fields.js";
import { AUTHORIZATION } from "../policy/catalogue.js";
import { enrollRight, TOKEN_RIGHTS } from "../policy/token-actions.js";
import { type Secret, secretText } from "../secret.js";
import { SETTINGS } from "../settings.js";
import type { Transaction } from "../store/database.js";
import { keepingCounter } from "../store/last-counters.js";
import { insertToken, type NewToken, tokenBySerial, updateToken } from "../store/tokens.js";
import { WANTS_CODE } from "../tokens/first-code.js";
import { takesLogins } from "../tokens/kinds.js";
import { assignedTo, AWAITING_CODE, isHalfEnrolled } from "../tokens/state.js";
import type { Handout, TokenType } from "../tokens/type.js";
import { TOKEN_TYPES, tokenType } from "../tokens/types.js";
import type { User } from "../users/user.js";
import type { Call } from "./call.js";
import { finishEnrollment, type HandedKey, handedKey, makeEnrollment } from "./enrollment-key.js";
import { quotaCheck, refuseWeakPin, rulesAt, settingPin } from "./enrollment-rules.js";
import { findUser } from "./find-user.js";
import { newToken, refuseReplacing, rekeyed } from "./new-token.js";
import { existing, noInput, operation } from "./operation.js";
import { type HandedPin, handOverPin, randomPin } from "./random-pin.js";
import {
  type FoundToken,
  holdToken,
  noSuchToken,
  placedWith,
  type Placement,
  reachToken,
  requireWhereItWorks,
  selectionFields,
  serialField,
  targetOf,
} from "./token-access.js";
import { descriptionField } from "./token-details.js";
import { changedValidity, validityFields } from "./validity.js";
import { dropOwnDrafts, hasSecondStep, infoToBeginWith, takeFirstCode } from "./verify-enrollment.js";

/** Loose, because the token's type reads parameters of its own from it. */
export const enrollInput = z.looseObject({
  /** Left out: that of the token which has the serial, or else hotp. */
  type: z.string().optional(),
  ...selectionFields,
  prefix: serialField.max(32).optional(),
  pin: secretField.optional(),
  description: descriptionField.optional(),
  genkey: switchField.optional(),
  "2stepinit": switchField.default(false),
  /** The token works only after a first right code, which a second call brings as `verify`. */
  verify_first: switchField.default(false),
  verify: secretField.optional(),
  /** Whether a token that has the serial already is given the new key. */
  replace: switchField.default(true),
  ...validityFields,
});
type EnrollInput = z.output<typeof enrollInput>;

export interface EnrolledToken extends HandedPin {
  readonly serial: string;
  readonly type: string;
  readonly user?: User;
  /** The only time that a key leaves the engine. */
  readonly key?: HandedKey;
  /** Likewise, for a type whose key is a password. */
  readonly password?: Secret;
  readonly handout?: Handout;
  /** It works only after a second step. */
  readonly isWaiting?: boolean;
  /** It works only after a first right code. */
  readonly awaitsCode?: boolean;
}

async function askedPlacement(call: Call, type: TokenType, input: EnrollInput): Promise<Placement> {
  if (call.self || input.user !== undefined) {
    return placedWith(await findUser(call, enrollRight(type), input.user, input));
  }
  const realm = input.realm?.toLowerCase();
  if (!realm) return { owner: null, realms: [] };
  call.note({ realm });
  call.require(enrollRight(type), [realm]);
  return { owner: null, realms: [existing(call.configuration.definitions.realm, "realm", realm).name] };
}

/** A user must not choose what admins use to limit a token, or to tell a trusted one. */
function refuseAdminsChoices({ configuration }: Call, input: EnrollInput, old: FoundToken | undefined): void {
  if (input.validity_period_start !== undefined || input.validity_period_end !== undefined) {
    throw new Fault("forbidden", "Only an admin may set the validity period.");
  }
  const choosesSerial = !old && (input.serial ?? input.prefix) !== undefined;
  if (choosesSerial && configuration.policies.holding(AUTHORIZATION.serial).length > 0) {
    throw new Fault("forbidden", "Only an admin may choose a serial, since a policy authorizes by it.");
  }
}

/** A token that is left without a PIN must meet the rules too, if it is a user's and the caller could give one. */
function checkPin(call: Call, type: TokenType, placement: Placement, pin: Secret, isReplaced: boolean): void {
  const target = targetOf(placement);
  // Where the PIN is the whole password, the right to enroll includes it.
  const isIncluded = type.isPinAlone === true;
  const isSet = isReplaced || pin.reveal() !== "";
  if (isSet && !isIncluded) call.require(TOKEN_RIGHTS.enrollPin, target);
  if (
    isSet ||
    (placement.owner && takesLogins(type) && (isIncluded || call.may(TOKEN_RIGHTS.enrollPin, target)))
  ) {
    refuseWeakPin(call, type, placement, pin);
  }
}

function generateSerial({ services, configuration }: Call, prefix: string): string {
  return (
    prefix +
    randomText(services.random, "0123456789ABCDEF", configuration.settings.get(SETTINGS.serialLength))
  );
}

/** `alongside` is stored together with a new token, and can refuse it. */
export async function enroll(
  call: Call,
  input: EnrollInput,
  alongside?: (transaction: Transaction, serial: string) => Promise<void>,
): Promise<EnrolledToken> {
  const { services, configuration, now } = call;
  const stored =
    input.serial === undefined ? undefined : await tokenBySerial(services.database, input.serial);
  const type = tokenType(input.type ?? stored?.type ?? "hotp");
  const serial = input.serial ?? generateSerial(call, input.prefix ?? type.serialPrefix);
  call.note({ serial, tokenType: type.name });
  call.require(enrollRight(type), ANYWHERE);
  const asked = await askedPlacement(call, type, input);
  const old = stored && (await reachToken(call, enrollRight(type), stored));
  if (old && !input.replace) throw new Fault("already_exists", `a token ${serial} exists already`);
  if (old) requireWhereItWorks(call, enrollRight(type), old);
  if (old) refuseReplacing(call, old, type, asked);
  if (call.self) refuseAdminsChoices(call, input, old);
  const placement = old && (old.owner || asked.realms.length === 0) ? old : asked;
  call.require(enrollRight(type), targetOf(placement));
  const enrolled = { serial, type: type.name, user: placement.user };

  const { verify } = input;
  if (verify) {
    if (!old) throw noSuchToken();
    await call.commit((transaction) => takeFirstCode(call, transaction, old, verify));
    return enrolled;
  }

  const rules = await rulesAt(call, placement);
  if (old && isHalfEnrolled(old) && hasSecondStep(type) && !input.genkey && !input["2stepinit"]) {
    const handout = await finishEnrollment(call, old, rules, input);
    return { ...enrolled, handout, awaitsCode: WANTS_CODE in old.info };
  }

  const askedPin = input.pin ?? (old ? undefined : secretText(""));
  const drawnPin = askedPin && randomPin(call, rules);
  const pin = drawnPin ?? askedPin;
  if (pin && !drawnPin) checkPin(call, type, placement, pin, old !== undefined);
  // A new PIN for a token that exists is still the caller's doing.
  if (drawnPin && old) call.require(TOKEN_RIGHTS.enrollPin, targetOf(placement));
  const enrollment = makeEnrollment(call, { type, placement, rules, serial, old }, input);
  const info = infoToBeginWith(call, { type, rules, old, info: enrollment.info }, input.verify_first);
  const sealedKey = enrollment.key ? await services.tokenSecrets.sealKey(serial, enrollment.key) : "";
  const withPin = pin && (await settingPin(call, rules, serial, pin));
  const checkQuotas = await quotaCheck(call, serial, placement, old);
  const handedPin =
    drawnPin && (await handOverPin(call, rules, { pin: drawnPin, serial, owner: placement.user }));

  function completed<Base extends NewToken>(base: Base): Base {
    const { owner, realms } = placement;
    const placed = owner && !base.owner ? assignedTo(base, owner, now) : { ...base, realms };
    const token = withPin?.(placed) ?? placed;
    return {
      ...token,
      ...changedValidity(token, input),
      description: input.description ?? token.description,
      sealedKey,
      otpLength: enrollment.otpLength,
      info: { ...token.info, ...info },
    };
  }

  const token = await call.commit(async (transaction) => {
    await alongside?.(transaction, serial);
    if (!old) await dropOwnDrafts(call, transaction);
    await checkQuotas(transaction);
    if (old) {
      const replaced = completed(
        await rekeyed(call, await holdToken(transaction, old), enrollment, input.genkey),
      );
      await transaction.run(keepingCounter(old));
      await updateToken(transaction, replaced);
      return replaced;
    }
    const added = await insertToken(
      transaction,
      completed(newToken(configuration.settings, type, serial, now)),
    );
    if (!added) throw new Fault("already_exists", `a token ${serial} exists already`, { hint: "try again" });
    return added;
  });
  const key = enrollment.key && handedKey({ ...token, user: placement.user }, enrollment.key, rules);
  const registrationCode = type.passwordField === "registrationcode" ? enrollment.password : undefined;
  call.handOver({ keyUri: key?.uri, registrationCode });
  return {
    ...enrolled,
    ...handedPin,
    key,
    password: enrollment.password,
    handout: enrollment.handout,
    isWaiting: isHalfEnrolled(token),
    awaitsCode: token.info.rollout_state === AWAITING_CODE,
  };
}

export const enrollToken = operation("token_init", enrollInput, enroll);

/** The types that the caller may enroll for someone. */
export const listEnrollableTypes = operation(noInput, (call) => {
  call.require({ admin: "none", user: "none" }, ANYWHERE);
  return TOKEN_TYPES.filter((type) => call.may(enrollRight(type), ANYWHERE));
});
