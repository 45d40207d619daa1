import { isDeepStrictEqual } from "node:util";
import { z } from "#zod";
import { clearFailuresQueries, type EventName, type Permission } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { operation } from "../../access/operations/operation.js";
import { Fault } from "../../base/fault.js";
import { secretField } from "../../base/fields.js";
import { SETTINGS } from "../../config/index.js";
import type { Transaction } from "../../db/index.js";
import type { SqlQuery } from "../../db/index.js";
import { personKey } from "../../users/index.js";
import { findUser } from "../../users/operations/find-user.js";
import { TOKEN_RIGHTS } from "../actions/rights.js";
import { otpAlgorithm } from "../kinds.js";
import { findLostSerial } from "../replacement.js";
import { withPauseLifted } from "../push-pause.js";
import { withLockCleared } from "../state.js";
import { deleteToken, type Token, updateToken } from "../store/tokens.js";
import { getTokenType } from "../types.js";
import {
  loadEnrollmentRules,
  prepareEnablingCheck,
  preparePinChange,
  refuseWeakPin,
} from "./enroll/enrollment-rules.js";
import { endStandInIfFound, updateReplacement } from "./replacement-token.js";
import {
  lockUnchangedToken,
  oneToken,
  refuseRevoked,
  requireRightInTokenRealms,
  selectToken,
  selectTokens,
  type TokenSelection,
  tokenSelectionFields,
} from "./token-access.js";

const selection = z.object(tokenSelectionFields);

type Change = (token: Token, transaction: Transaction) => Token | Promise<Token>;

/** Changes all of the tokens or none, and says how many now differ. */
export function saveTokenChanges(
  call: OperationCall,
  tokens: readonly Token[],
  change: Change,
  moreQueries: readonly SqlQuery[] = [],
): Promise<number> {
  return call.commit(async (transaction) => {
    await transaction.run(moreQueries);
    let changed = 0;
    for (const token of tokens) {
      const before = await lockUnchangedToken(transaction, token);
      // A replacement token that has ended with the change of its lost token, a moment ago.
      if (before.revoked && !token.revoked && findLostSerial(before) !== undefined) continue;
      refuseRevoked(before);
      const after = await change(before, transaction);
      if (isDeepStrictEqual(after, before)) continue;
      await updateToken(transaction, after);
      await updateReplacement(call, transaction, before, after);
      changed++;
    }
    return changed;
  });
}

/** A revoked token among a user's others must not keep those from being disabled. */
const selectChangeable = async (
  call: OperationCall,
  right: Permission,
  selected: TokenSelection,
): ReturnType<typeof selectTokens> =>
  (await selectTokens(call, right, selected)).filter(
    ({ revoked }) => !revoked || selected.serial !== undefined,
  );

export async function changeTokens(
  call: OperationCall,
  right: Permission,
  selected: TokenSelection,
  change: Change,
): Promise<{ selected: number; changed: number }> {
  const tokens = await selectChangeable(call, right, selected);
  return { selected: tokens.length, changed: await saveTokenChanges(call, tokens, change) };
}

/** An operation that sets a token's switches, and gives the number of tokens that were otherwise before. */
const flagOperation = (
  event: EventName,
  right: Permission,
  switches: Partial<Pick<Token, "active" | "revoked">>,
) =>
  operation({ event, right }, selection, async (call, input) => {
    return (await changeTokens(call, call.right, input, (token) => ({ ...token, ...switches }))).changed;
  });

export const enableTokens = operation(
  { event: "token_enable", right: TOKEN_RIGHTS.enable },
  selection,
  async (call, input) => {
    const tokens = await selectChangeable(call, call.right, input);
    const quotaChecks = new Map<string, (transaction: Transaction) => Promise<void>>();
    for (const token of tokens) quotaChecks.set(token.serial, await prepareEnablingCheck(call, token));
    return saveTokenChanges(call, tokens, async (token, transaction) => {
      await quotaChecks.get(token.serial)?.(transaction);
      return { ...token, active: true };
    });
  },
);
export const disableTokens = flagOperation("token_disable", TOKEN_RIGHTS.disable, { active: false });
/** A revoked token can only be deleted. */
export const revokeTokens = flagOperation("token_revoke", TOKEN_RIGHTS.revoke, {
  active: false,
  revoked: true,
});

/** Clears the fail counters, lifts a pause of pushes, and gives the number of tokens. An admin's reset also ends the owner's waits. */
export const resetTokens = operation(
  { event: "token_reset", right: TOKEN_RIGHTS.reset },
  selection,
  async (call, input) => {
    const tokens = await selectChangeable(call, call.right, input);
    const owner = tokens[0] ? tokens[0].owner : await findUser(call, call.right, input.user, input);
    const queries = owner && !call.self ? clearFailuresQueries(personKey(owner)) : [];
    // A thief who has the password must not be able to sign in and lift the pause.
    const reset = (token: Token): Token => withLockCleared(call.self ? token : withPauseLifted(token));
    await saveTokenChanges(call, tokens, reset, queries);
    return tokens.length;
  },
);

const cardPin = z.string().max(0, "is a smart card's PIN, and those are not kept").optional();

export const setTokenPin = operation(
  { event: "token_setpin", right: TOKEN_RIGHTS.setPin },
  oneToken.extend({ otppin: secretField, userpin: cardPin, sopin: cardPin }),
  async (call, { serial, otppin }) => {
    const token = await selectToken(call, call.right, serial);
    requireRightInTokenRealms(call, call.right, token);
    refuseWeakPin(call, getTokenType(token.type), token, otppin);
    await saveTokenChanges(
      call,
      [token],
      await preparePinChange(call, await loadEnrollmentRules(call, token), serial, otppin),
    );
  },
);

/** Says whether the two codes follow each other within the sync window. If so, they are spent. */
export const resyncToken = operation(
  { event: "token_resync", right: TOKEN_RIGHTS.resync },
  oneToken.extend({ otp1: secretField, otp2: secretField }),
  async (call, input) => {
    const { changed } = await changeTokens(call, call.right, input, async (token) => {
      const codes = otpAlgorithm(getTokenType(token.type));
      if (!codes?.resync)
        throw new Fault("invalid_input", `a ${token.type} token has no codes to resynchronise`);
      const key = await call.services.tokenSecrets.decryptKey(token);
      const context = { token, key, now: call.now, settings: call.configuration.settings };
      const progress = codes.resync(input.otp1.reveal(), input.otp2.reveal(), context);
      call.note({
        info: progress ? "resynchronised" : "the codes do not follow each other in the sync window",
      });
      const clears = progress && context.settings.get(SETTINGS.resyncClearsFailures);
      return { ...(clears ? withLockCleared(token) : token), ...progress };
    });
    return changed === 1;
  },
);

export const deleteTokens = operation(
  { event: "token_delete", right: TOKEN_RIGHTS.delete },
  selection,
  async (call, input) => {
    const tokens = await selectTokens(call, call.right, input);
    return call.commit(async (transaction) => {
      for (const token of tokens) {
        const held = await lockUnchangedToken(transaction, token);
        await endStandInIfFound(transaction, held);
        await deleteToken(transaction, held);
      }
      return tokens.length;
    });
  },
);
