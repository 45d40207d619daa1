import { ANYONE_SIGNED_IN, ANYWHERE } from "../../../access/index.js";
import type { OperationCall } from "../../../access/operations/call.js";
import { noInput, operation } from "../../../access/operations/operation.js";
import { Fault } from "../../../base/fault.js";
import { type Secret, secretText } from "../../../base/secret.js";
import { CA_RIGHTS } from "../../../ca/index.js";
import type { Transaction } from "../../../db/index.js";
import type { User } from "../../../users/index.js";
import { enrollRight, TOKEN_RIGHTS } from "../../actions/rights.js";
import type { EnrollmentOutput } from "../../enrollment.js";
import { REPLACES, WANTS_CODE } from "../../first-code.js";
import { addressParameter, isApprovedOnPhone, isAppType } from "../../kinds.js";
import { AWAITING_CODE, isHalfEnrolled, isUnfinished, withOwner } from "../../state.js";
import { findTokenBySerial, insertToken, type NewToken, updateToken } from "../../store/tokens.js";
import type { TokenType } from "../../type.js";
import { getTokenType, TOKEN_TYPES } from "../../types.js";
import { endReplacement } from "../replacement-token.js";
import {
  authorizeToken,
  isTokenHidden,
  lockUnchangedToken,
  noSuchToken,
  requireRightInTokenRealms,
  toRightTarget,
} from "../token-access.js";
import { applyValidityChanges } from "../validity.js";
import {
  checkEnrollmentPin,
  type EnrollInput,
  enrollInput,
  needsExpressRight,
  refuseAdminOnlyFields,
  resolvePlacement,
} from "./enrollment-input.js";
import {
  buildProvisionedKey,
  finishEnrollment,
  loadOtherTokens,
  makeEnrollment,
  type ProvisionedKey,
} from "./enrollment-key.js";
import {
  countOwnEnrollment,
  loadEnrollmentRules,
  preparePinChange,
  prepareQuotaCheck,
  requireDescription,
} from "./enrollment-rules.js";
import { openFirstChallenge } from "./first-challenge.js";
import { generateSerial, newToken, refuseForbiddenReplacement, rekeyToken } from "./new-token.js";
import { makeProgressTicket, markFirstPhone } from "./phone-enrollment.js";
import { type DeliveredPin, deliverPin, generatePolicyPin } from "./random-pin.js";
import { dropEarlierSuccessors, findTokenToReplace, prepareSuccession } from "./replace-token.js";
import {
  dropOwnDrafts,
  hasSecondStep,
  initialTokenInfo,
  isConfirmable,
  verifyFirstCode,
} from "./verify-enrollment.js";

export interface EnrolledToken extends DeliveredPin {
  readonly serial: string;
  readonly type: string;
  readonly user?: User;
  /** The only time that a key leaves the engine. */
  readonly key?: ProvisionedKey;
  /** Likewise, for a type whose key is a password. */
  readonly password?: Secret;
  readonly handout?: EnrollmentOutput;
  /** It works only after a second step. */
  readonly isWaiting?: boolean;
  /** It works only after a first right code. */
  readonly awaitsCode?: boolean;
  /** What asks for that code, if the type has words of its own for it. */
  readonly codePrompt?: string;
  /** This was the last of several steps. */
  readonly isFinished?: boolean;
  /** For `readEnrollmentProgress`, if a phone finishes the enrollment or a user has a step left. */
  readonly progressTicket?: string;
  /** The serial of the token that ends once this one works. */
  readonly replaces?: string;
}

/** A rollover makes a key unless it is given one. The empty PIN field of a form does not clear the PIN. */
function withRolloverDefaults(input: EnrollInput): EnrollInput {
  if (!input.rollover) return input;
  if (input.serial === undefined) throw new Fault("invalid_input", "rollover: needs the serial of a token");
  const pin = input.pin?.reveal() ? input.pin : undefined;
  return { ...input, pin, genkey: input.genkey ?? input.otpkey === undefined };
}

/** Whether a request for a token that waits for its first code begins the enrollment again. */
const bringsNewKey = (type: TokenType, input: EnrollInput): boolean =>
  input.genkey === true || ["otpkey", "tans", addressParameter(type)].some((name) => name && name in input);

function refuseUnfitSuccessor(type: TokenType, input: EnrollInput, isSerialTaken: boolean): void {
  const refuse = (why: string): Fault => new Fault("invalid_input", `replaces: ${why}`);
  if (!isConfirmable(type))
    throw refuse(`a new ${type.name} token cannot be confirmed; choose a type such as totp`);
  if (isSerialTaken) throw refuse("is for the first step of a new token, and that serial is taken");
  if (input.user !== undefined || input.pin?.reveal())
    throw refuse("the new token gets the old one's user and PIN, so give neither");
}

/** `alongside` is stored together with a new token, and can refuse it. `moreInfo` is added to the token's info. */
export async function enroll(
  call: OperationCall,
  given: EnrollInput,
  alongside?: (transaction: Transaction, serial: string) => Promise<void>,
  moreInfo: NewToken["info"] = {},
): Promise<EnrolledToken> {
  const { services, configuration, now } = call;
  const input = withRolloverDefaults(given);
  const stored =
    input.serial === undefined ? undefined : await findTokenBySerial(services.database, input.serial);
  if (stored && isTokenHidden(call, stored)) throw noSuchToken();
  const outgoing =
    input.replaces === undefined ? undefined : await findTokenToReplace(call, input.replaces, input.type);
  const type = getTokenType(input.type ?? (stored ?? outgoing)?.type ?? "hotp");
  if (outgoing) refuseUnfitSuccessor(type, input, stored !== undefined);
  const serial =
    input.serial ??
    generateSerial(configuration.settings, services.random, input.prefix ?? type.serialPrefix);
  call.note({ serial, tokenType: type.name });
  call.require(enrollRight(type), ANYWHERE);
  if (await needsExpressRight(call, type))
    throw new Fault(
      "forbidden",
      `This type is no second factor, so a policy must grant enroll${type.name.toUpperCase()}.`,
    );
  const asked = outgoing
    ? { owner: outgoing.owner, realms: outgoing.realms, user: outgoing.user }
    : await resolvePlacement(call, type, input);
  const old = stored && (await authorizeToken(call, enrollRight(type), stored));
  if (old && !input.replace) throw new Fault("already_exists", `a token ${serial} exists already`);
  const placement = old && (old.owner || asked.realms.length === 0) ? old : asked;
  if (old ?? outgoing) requireRightInTokenRealms(call, enrollRight(type), placement);
  if (old) refuseForbiddenReplacement(call, old, type, asked);
  if (call.self) refuseAdminOnlyFields(call, input, old);
  call.require(enrollRight(type), toRightTarget(placement));
  const enrolled = {
    serial,
    type: type.name,
    user: placement.user,
    replaces: outgoing?.serial ?? old?.info[REPLACES],
  };

  const { verify } = input;
  if (!old && (verify ?? input.rollover)) throw noSuchToken();
  if (old && verify) {
    await verifyFirstCode(call, old, verify);
    return { ...enrolled, isFinished: true };
  }
  if (old?.info.rollout_state === AWAITING_CODE && !bringsNewKey(type, input))
    throw new Fault(
      "invalid_input",
      `Missing parameter: 'verify', since the token ${serial} waits for its first code`,
    );

  const rules = await loadEnrollmentRules(call, placement);
  if (old && isHalfEnrolled(old) && hasSecondStep(type) && !input.genkey && !input["2stepinit"]) {
    const handout = await finishEnrollment(call, old, rules, input);
    return {
      ...enrolled,
      handout,
      awaitsCode: WANTS_CODE in old.info,
      isFinished: !(WANTS_CODE in old.info),
    };
  }

  // With a new key it would stand beside the old token, and no quota has counted it.
  if (old && REPLACES in old.info)
    throw new Fault(
      "invalid_input",
      `the token ${serial} waits to replace another; begin again with 'replaces'`,
    );

  if (!old && !outgoing) requireDescription(call, rules, type, input.description);
  const askedPin = outgoing ? undefined : (input.pin ?? (old ? undefined : secretText("")));
  const randomPin = askedPin && generatePolicyPin(call, rules, type, placement);
  const pin = randomPin ?? askedPin;
  if (pin && !randomPin) checkEnrollmentPin(call, type, placement, pin, old !== undefined);
  // A new PIN for a token that exists is still the caller's doing.
  if (randomPin && old) call.require(TOKEN_RIGHTS.enrollPin, toRightTarget(placement));
  const planned = makeEnrollment(call, { type, placement, rules, serial, old }, input);
  await countOwnEnrollment(call);
  const isUnlimited = !call.self && call.may(enrollRight(type));
  const issuing = {
    keys: services.keys,
    pin: input.pin,
    isUnlimited,
    managesCas: call.may(CA_RIGHTS.write),
    loadOtherTokens: () => loadOtherTokens(services, { type: type.name, serial, owner: placement.owner }),
  };
  const enrollment = (await planned.issue?.(issuing)) ?? planned;
  const wantsCode = input.verify_first || (outgoing !== undefined && isAppType(type));
  const info = {
    ...initialTokenInfo(call, { type, rules, old, info: enrollment.info }, wantsCode),
    ...(await markFirstPhone(call, type)),
  };
  const sealedKey = enrollment.key ? await services.tokenSecrets.encryptKey(serial, enrollment.key) : "";
  const withPin = outgoing
    ? await prepareSuccession(call, outgoing, type, serial)
    : pin && (await preparePinChange(call, rules, serial, pin));
  const checkQuotas = await prepareQuotaCheck(
    call,
    old ?? { serial, type: type.name, active: true },
    placement,
    old,
  );
  const blank = newToken(configuration.settings, type, serial, now);
  const unsaved = { ...blank, sealedKey, otpLength: enrollment.otpLength, info };
  const challenge =
    WANTS_CODE in info ? await openFirstChallenge(call, rules, unsaved, placement.user) : undefined;
  const deliveredPin =
    randomPin && (await deliverPin(call, rules, { pin: randomPin, serial, owner: placement.user }));

  function withEnrollment<Base extends NewToken>(base: Base): Base {
    const { owner, realms, user } = placement;
    const placed =
      owner && !base.owner ? withOwner(base, { ...owner, login: user?.login }, now) : { ...base, realms };
    const token = withPin?.(placed) ?? placed;
    return {
      ...token,
      ...applyValidityChanges(token, input),
      description: input.description ?? token.description,
      sealedKey,
      otpLength: enrollment.otpLength,
      info: { ...token.info, ...info, ...challenge?.info, ...moreInfo },
    };
  }

  async function storeRecords(transaction: Transaction, { id }: { id: number }): Promise<void> {
    if (enrollment.records) await transaction.run(enrollment.records(id));
  }

  const token = await call.commit(async (transaction) => {
    await alongside?.(transaction, serial);
    if (!old) await dropOwnDrafts(call, transaction);
    await (outgoing ? dropEarlierSuccessors(transaction, outgoing) : checkQuotas(transaction));
    if (old) {
      const renewed = await rekeyToken(
        call,
        transaction,
        await lockUnchangedToken(transaction, old),
        enrollment,
        input.genkey,
      );
      const replaced = await endReplacement(call, transaction, withEnrollment(renewed));
      await updateToken(transaction, replaced);
      await storeRecords(transaction, replaced);
      return replaced;
    }
    const added = await insertToken(transaction, withEnrollment(blank));
    if (!added) throw new Fault("already_exists", `a token ${serial} exists already`, { hint: "try again" });
    // The serial may be that of a lost token that was deleted.
    if (input.serial !== undefined) await endReplacement(call, transaction, added);
    await storeRecords(transaction, added);
    return added;
  });
  const key =
    enrollment.key && buildProvisionedKey({ ...token, user: placement.user }, enrollment.key, rules);
  const registrationCode = type.passwordField === "registrationcode" ? enrollment.password : undefined;
  call.attachSecrets({ keyUri: key?.uri, registrationCode });
  const needsTicket = isApprovedOnPhone(type) || (call.self !== undefined && isUnfinished(token));
  return {
    ...enrolled,
    ...deliveredPin,
    key,
    password: enrollment.password,
    handout: enrollment.handout,
    isWaiting: isHalfEnrolled(token),
    progressTicket: needsTicket ? await makeProgressTicket(services.keys, serial) : undefined,
    awaitsCode: token.info.rollout_state === AWAITING_CODE,
    codePrompt: challenge?.prompt,
  };
}

export const enrollToken = operation(
  { event: "token_init", right: TOKEN_TYPES.map(enrollRight) },
  enrollInput,
  enroll,
);

/** The types that the caller may enroll for someone. */
export const listEnrollableTypes = operation({ right: ANYONE_SIGNED_IN }, noInput, async (call) => {
  call.authorize(ANYWHERE);
  const types: TokenType[] = [];
  for (const type of TOKEN_TYPES)
    if (call.may(enrollRight(type), ANYWHERE) && !(await needsExpressRight(call, type))) types.push(type);
  return types;
});
