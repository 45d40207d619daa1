import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { Fault } from "../fault.js";
import { secretField, textField } from "../fields.js";
import type { Action } from "../policy/action.js";
import { TOKEN_RIGHTS } from "../policy/token-actions.js";
import { countWindowField, maxFailuresField, syncWindowField } from "../settings.js";
import { deleteToken, type Token, updateToken } from "../store/tokens.js";
import { isLocked, unlocked } from "../tokens/state.js";
import { tokenType } from "../tokens/types.js";
import type { Call } from "./call.js";
import { operation } from "./operation.js";
import {
  holdToken,
  refuseRevoked,
  type Selection,
  selectionFields,
  selectTokens,
  serialField,
} from "./token-access.js";
import { changedValidity, validityFields } from "./validity.js";

const selection = z.object(selectionFields);
const oneToken = z.object({ serial: serialField });

/** Changes all of the selected tokens or none, and says how many were selected and how many now differ. */
async function changeTokens(
  call: Call,
  right: Action<true>,
  selected: Selection,
  change: (token: Token) => Token | Promise<Token>,
): Promise<{ selected: number; changed: number }> {
  // A revoked token among a user's others must not keep those from being disabled.
  const tokens = (await selectTokens(call, right, selected)).filter(
    ({ revoked }) => !revoked || selected.serial !== undefined,
  );
  return call.commit(async (transaction) => {
    let changed = 0;
    for (const token of tokens) {
      const before = await holdToken(call, transaction, right, token);
      refuseRevoked(before);
      const after = await change(before);
      if (isDeepStrictEqual(after, before)) continue;
      await updateToken(transaction, after);
      changed++;
    }
    return { selected: tokens.length, changed };
  });
}

/** Gives the number of tokens that were disabled before. */
export const enableTokens = operation(selection, async (call, input) => {
  return (await changeTokens(call, TOKEN_RIGHTS.enable.admin, input, (token) => ({ ...token, active: true })))
    .changed;
});

export const disableTokens = operation(selection, async (call, input) => {
  return (
    await changeTokens(call, TOKEN_RIGHTS.disable.admin, input, (token) => ({ ...token, active: false }))
  ).changed;
});

/** Clears the fail counters, and gives the number of tokens. */
export const resetTokens = operation(selection, async (call, input) => {
  return (await changeTokens(call, TOKEN_RIGHTS.reset.admin, input, unlocked)).selected;
});

export const setTokenPin = operation(oneToken.extend({ otppin: secretField }), async (call, input) => {
  const pinHash = await call.services.tokenSecrets.hashPin(input.serial, input.otppin);
  await changeTokens(call, TOKEN_RIGHTS.setPin.admin, input, (token) => ({ ...token, pinHash }));
});

const tokenChanges = oneToken.extend({
  description: textField(200).optional(),
  count_window: countWindowField.optional(),
  sync_window: syncWindowField.optional(),
  max_failcount: maxFailuresField.optional(),
  ...validityFields,
});

export const setToken = operation(tokenChanges, async (call, { serial, ...given }) => {
  const names = Object.entries<unknown>(given).flatMap(([name, value]) =>
    value === undefined ? [] : [name],
  );
  if (names.length === 0) throw new Fault("invalid_input", "nothing to change was given");
  call.note({ detail: `set ${names.join(", ")}` });
  await changeTokens(call, TOKEN_RIGHTS.set, { serial }, (token) => {
    const changed = {
      ...token,
      ...changedValidity(token, given),
      description: given.description ?? token.description,
      countWindow: given.count_window ?? token.countWindow,
      syncWindow: given.sync_window ?? token.syncWindow,
      maxFailures: given.max_failcount ?? token.maxFailures,
    };
    return { ...changed, lockedAt: isLocked(changed) ? (token.lockedAt ?? call.now) : null };
  });
});

/** Says whether the two codes follow each other within the sync window. If so, they are spent. */
export const resyncToken = operation(
  oneToken.extend({ otp1: secretField, otp2: secretField }),
  async (call, input) => {
    const { changed } = await changeTokens(call, TOKEN_RIGHTS.resync.admin, input, async (token) => {
      const { codes } = tokenType(token.type);
      if (!codes?.resync)
        throw new Fault("invalid_input", `a ${token.type} token has no codes to resynchronise`);
      const key = await call.services.tokenSecrets.keyOf(token);
      const context = { token, key, now: call.now, settings: call.configuration.settings };
      const progress = codes.resync(input.otp1.reveal(), input.otp2.reveal(), context);
      call.note({
        info: progress ? "resynchronised" : "the codes do not follow each other in the sync window",
      });
      return { ...token, ...progress };
    });
    return changed === 1;
  },
);

export const deleteTokens = operation(selection, async (call, input) => {
  const tokens = await selectTokens(call, TOKEN_RIGHTS.delete.admin, input);
  return call.commit(async (transaction) => {
    for (const token of tokens)
      await deleteToken(transaction, await holdToken(call, transaction, TOKEN_RIGHTS.delete.admin, token));
    return tokens.length;
  });
});
