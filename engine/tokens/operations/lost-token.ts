import type { OperationCall } from "../../access/operations/call.js";
import { operation } from "../../access/operations/operation.js";
import { DAY } from "../../base/duration.js";
import { randomText } from "../../base/environment.js";
import { Fault, withLocation } from "../../base/fault.js";
import { parseFields } from "../../base/fields.js";
import { Secret } from "../../base/secret.js";
import type { Transaction } from "../../db/index.js";
import { buildAlphabet, ENROLLMENT_ACTIONS } from "../actions/enrollment.js";
import { TOKEN_RIGHTS } from "../actions/rights.js";
import { hasFixedPassword, isReplaceableWhenLost } from "../kinds.js";
import { findLostSerial, replacementSerial } from "../replacement.js";
import { findUnusableReason, withLockCleared } from "../state.js";
import { deleteToken, insertToken, lockToken, type Token, updateToken } from "../store/tokens.js";
import { getTokenType } from "../types.js";
import { pwTokenType } from "../types/pw.js";
import { loadEnrollmentRules } from "./enroll/enrollment-rules.js";
import { newToken } from "./enroll/new-token.js";
import {
  lockUnchangedToken,
  oneToken,
  refuseRevoked,
  requireRightInTokenRealms,
  selectToken,
  serialField,
} from "./token-access.js";

export interface ReplacementToken {
  readonly serial: string;
  /** Typed with the lost token's PIN, in the place of a code. */
  readonly password: Secret;
  readonly validUntil: number;
}

function refuseIrreplaceable({ self, now }: OperationCall, token: Token): void {
  refuseRevoked(token);
  if (!token.owner) throw new Fault("invalid_input", `the token ${token.serial} has no user`);
  const type = getTokenType(token.type);
  if (hasFixedPassword(type)) {
    throw new Fault("invalid_input", `the token ${token.serial} is a fixed password already`);
  }
  // A password would be a way in where there was none, or one without the others' consent.
  if (!isReplaceableWhenLost(type))
    throw new Fault("invalid_input", `nothing can stand in for a ${type.name} token`);
  // Otherwise this would undo what an admin has decided, or renew the password for ever. A lock is nobody's decision,
  // and is just what a thief's guesses bring about.
  if (self && findUnusableReason(withLockCleared(token), now)) {
    throw new Fault("forbidden", "Only an admin can replace a token that cannot log in.");
  }
}

/** A second report of the same loss replaces the first password. */
async function deleteEarlierReplacement(
  transaction: Transaction,
  serial: string,
  lost: Token,
): Promise<void> {
  const earlier = await lockToken(transaction, serial);
  if (earlier && findLostSerial(earlier) === lost.serial) await deleteToken(transaction, earlier);
}

/** Disables a token, and gives its owner a password for some days. */
export const replaceLostToken = operation(
  { event: "token_lost", right: TOKEN_RIGHTS.lost },
  oneToken,
  async (call, input): Promise<ReplacementToken> => {
    const { services, configuration, now } = call;
    const found = await selectToken(call, call.right, input.serial);
    requireRightInTokenRealms(call, call.right, found);
    const serial = withLocation("the new serial", () =>
      parseFields(serialField, replacementSerial(found.serial)),
    );
    const rules = await loadEnrollmentRules(call, found);
    const password = randomText(
      services.random,
      rules.one(ENROLLMENT_ACTIONS.lostPasswordAlphabet)?.value ?? buildAlphabet("Ccns"),
      rules.one(ENROLLMENT_ACTIONS.lostPasswordLength)?.value ?? 16,
    );
    const end = now + (rules.one(ENROLLMENT_ACTIONS.lostDays)?.value ?? 10) * DAY;
    const validUntil = Math.min(end, found.validUntil ?? end);
    if (validUntil < now)
      throw new Fault("invalid_input", `the validity of the token ${found.serial} has ended`);
    const sealedKey = await services.tokenSecrets.encryptKey(serial, new Secret(Buffer.from(password)));
    call.note({ detail: `replaced by ${serial}` });

    await call.commit(async (transaction) => {
      const lost = await lockUnchangedToken(transaction, found);
      refuseIrreplaceable(call, lost);
      await deleteEarlierReplacement(transaction, serial, lost);
      const blank = newToken(configuration.settings, pwTokenType, serial, now);
      const added = await insertToken(transaction, {
        ...blank,
        description: `temporary replacement for ${lost.serial}`,
        sealedKey,
        pinHash: await services.tokenSecrets.copyPinHash(lost, serial),
        otpLength: password.length,
        validFrom: lost.validFrom,
        validUntil,
        owner: lost.owner,
        ownerName: lost.ownerName,
        realms: lost.realms,
        groups: lost.groups,
        info: { ...blank.info, replaces: lost.serial },
      });
      if (!added) throw new Fault("already_exists", `a token ${serial} exists already`);
      await updateToken(transaction, { ...lost, active: false });
    });
    return { serial, password: new Secret(password), validUntil };
  },
);
