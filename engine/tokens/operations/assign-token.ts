// Who owns a token, and which realms it is in.
import { z } from "#zod";
import type { OperationCall } from "../../access/operations/call.js";
import { operation, requireExisting } from "../../access/operations/operation.js";
import { Fault } from "../../base/fault.js";
import { listField, secretField } from "../../base/fields.js";
import { secretText } from "../../base/secret.js";
import type { Services } from "../../login/index.js";
import { findUser, loginField, whereFields } from "../../users/operations/find-user.js";
import { TOKEN_RIGHTS } from "../actions/rights.js";
import { withLockCleared, withoutKeys, withOwner } from "../state.js";
import { findTokenBySerial, type Token, updateToken } from "../store/tokens.js";
import { getTokenType } from "../types.js";
import { ISSUED_TO } from "../types/certificate.js";
import { changeTokens, saveTokenChanges } from "./change-token.js";
import {
  loadEnrollmentRules,
  preparePinChange,
  prepareQuotaCheck,
  refuseWeakPin,
} from "./enroll/enrollment-rules.js";
import {
  authorizeToken,
  lockUnchangedToken,
  noSuchToken,
  oneToken,
  refuseRevoked,
  requireRightInTokenRealms,
  selectToken,
  serialField,
  type TokenPlacement,
  tokenSelectionFields,
  userPlacement,
} from "./token-access.js";

const MAX_REALMS = 1000;

async function moveToken(
  call: OperationCall,
  token: Token,
  to: TokenPlacement,
  change: (token: Token) => Token,
): Promise<void> {
  const checkQuotas = await prepareQuotaCheck(call, token, to, token);
  await call.commit(async (transaction) => {
    await checkQuotas(transaction);
    const held = await lockUnchangedToken(transaction, token);
    refuseRevoked(held);
    await updateToken(transaction, change(held));
  });
}

function refuseAssigned({ owner, serial }: Token): void {
  if (owner) throw new Fault("already_assigned", `Token already assigned: ${serial} belongs to a user`);
}

/** Gives a spare to a user. Without `pin` it keeps the one that it has. */
export const assignToken = operation(
  { event: "token_assign", right: TOKEN_RIGHTS.assign },
  oneToken.extend({ user: loginField.optional(), ...whereFields, pin: secretField.optional() }),
  async (call, { serial, pin, ...who }) => {
    call.note({ serial });
    const user = await findUser(call, call.right, who.user, who);
    const token = await findTokenBySerial(call.services.database, serial);
    if (!token) throw noSuchToken();
    call.note({ tokenType: token.type });
    // The right over a user covers the spares of that user's realm.
    if (token.owner || !token.realms.includes(user.realm)) await authorizeToken(call, call.right, token);
    refuseAssigned(token);

    const to = userPlacement(user);
    if (pin || (await call.services.tokenSecrets.verifyPin(token, secretText("")))) {
      refuseWeakPin(call, getTokenType(token.type), to, pin ?? secretText(""));
    }
    const withPin = pin && (await preparePinChange(call, await loadEnrollmentRules(call, to), serial, pin));
    await moveToken(call, token, to, (held) =>
      withOwner(withLockCleared(withPin?.(held) ?? held), user, call.now),
    );
    return user;
  },
);

/** The PIN is cleared, since it was the owner's. */
export async function toUnassignedToken({ services }: { services: Services }, token: Token): Promise<Token> {
  return {
    ...token,
    owner: null,
    pinHash: await services.tokenSecrets.hashPin(token.serial, secretText("")),
    info: withoutKeys(token.info, "assignment_date", "next_pin_change", ISSUED_TO),
  };
}

/**
 * Gives the number of tokens that had an owner. They stay in their realms. What users give up themselves is
 * disabled, since they may have kept its key.
 */
export const unassignTokens = operation(
  { event: "token_unassign", right: TOKEN_RIGHTS.unassign },
  z.object(tokenSelectionFields),
  async (call, input) => {
    const release = async (token: Token): Promise<Token> =>
      token.owner ? { ...(await toUnassignedToken(call, token)), active: token.active && !call.self } : token;
    return (await changeTokens(call, call.right, input, release)).changed;
  },
);

/** The owner's realm is always among them. Gives the token's realms. */
export const setTokenRealms = operation(
  { event: "token_realm", right: TOKEN_RIGHTS.setRealms },
  oneToken.extend({ realms: listField(MAX_REALMS, 64) }),
  async (call, input) => {
    const token = await selectToken(call, call.right, input.serial);
    const named = input.realms.map((realm) => realm.toLowerCase());
    const realms = [...new Set(token.owner ? [token.owner.realm, ...named] : named)].sort();
    const added = realms.filter((realm) => !token.realms.includes(realm));
    const removed = token.realms.filter((realm) => !realms.includes(realm));
    call.note({ detail: `realms: ${realms.join(", ")}` });
    for (const realm of [...added, ...removed]) call.authorize([realm]);
    for (const realm of added) requireExisting(call.configuration.definitions.realm, "realm", realm);
    await moveToken(call, token, { ...token, realms }, (held) => ({ ...held, realms }));
    return realms;
  },
);

const twoTokens = z
  .object({ from: serialField, to: serialField })
  .refine(({ from, to }) => from !== to, "from and to are the same token");

/** Gives a spare the owner and the realms of another token. */
export const copyTokenUser = operation(
  { event: "token_copyuser", right: TOKEN_RIGHTS.copyUser },
  twoTokens,
  async (call, input) => {
    call.note({ detail: `from ${input.from}` });
    const from = await selectToken(call, call.right, input.from);
    const to = await selectToken(call, call.right, input.to);
    const { owner, realms } = from;
    if (!owner) throw new Fault("invalid_input", `the token ${from.serial} has no user`);
    refuseAssigned(to);
    for (const realm of realms.filter((each) => each !== owner.realm)) call.authorize([realm]);
    await moveToken(call, to, from, (held) => ({
      ...withOwner(withLockCleared(held), { ...owner, login: from.user?.login ?? from.ownerName }, call.now),
      realms,
    }));
  },
);

export const copyTokenPin = operation(
  { event: "token_copypin", right: TOKEN_RIGHTS.copyPin },
  twoTokens,
  async (call, input) => {
    call.note({ detail: `from ${input.from}` });
    const from = await selectToken(call, call.right, input.from);
    const to = await selectToken(call, call.right, input.to);
    requireRightInTokenRealms(call, call.right, to);
    await saveTokenChanges(call, [to], async (token) => ({
      ...token,
      pinHash: await call.services.tokenSecrets.copyPinHash(from, token.serial),
    }));
  },
);
