// A new phone takes the place of the old one: the new token gets the old PIN, and the old one ends once the new one works.
import { hash } from "node:crypto";
import { ANY_TOKEN } from "../../../access/index.js";
import type { OperationCall } from "../../../access/operations/call.js";
import { Fault } from "../../../base/fault.js";
import type { Transaction } from "../../../db/index.js";
import { enrollRight, TOKEN_RIGHTS } from "../../actions/rights.js";
import { DRAFT, isDraft, REPLACED_TERMS, REPLACES } from "../../first-code.js";
import { isReplaceableWhenLost } from "../../kinds.js";
import { haveSameOwner } from "../../replacement.js";
import { isUnfinished, USE_LIMITS, withoutKeys } from "../../state.js";
import {
  deleteToken,
  findTokenBySerial,
  findTokensByOwner,
  lockToken,
  type NewToken,
  type Token,
} from "../../store/tokens.js";
import type { TokenType } from "../../type.js";
import { getTokenType } from "../../types.js";
import { endStandInIfFound } from "../replacement-token.js";
import {
  authorizeToken,
  type FoundToken,
  isTokenHidden,
  lockUnchangedToken,
  noSuchToken,
  refuseRevoked,
  requireRightInTokenRealms,
  toRightTarget,
} from "../token-access.js";
import type { TokenChange } from "./enrollment-rules.js";

/** It takes the rights that a new key for the old token would, which would end that phone and keep the PIN too. */
export async function findTokenToReplace(
  call: OperationCall,
  serial: string,
  newType: string | undefined,
): Promise<FoundToken> {
  const stored = await findTokenBySerial(call.services.database, serial);
  call.require(enrollRight(getTokenType(newType ?? stored?.type ?? "totp")), ANY_TOKEN);
  if (!stored || isTokenHidden(call, stored)) throw noSuchToken();
  const right = enrollRight(getTokenType(stored.type));
  const old = await authorizeToken(call, right, stored);
  requireRightInTokenRealms(call, right, old);
  const refuse = (why: string): Fault => new Fault("invalid_input", `replaces: the token ${serial} ${why}`);
  if (!old.owner) throw refuse("has no user");
  if (isDraft(old)) throw refuse("has never worked");
  if (!isReplaceableWhenLost(getTokenType(old.type)))
    throw refuse(`is of the type ${old.type}, which no phone can stand in for`);
  if (old.info.tokenkind === "hardware")
    throw refuse("is a hardware token, whose key would be lost; disable it, and enroll another");
  // Users must not undo what an admin has decided. A link that names the token is an admin's decision itself.
  if (call.author.role === "user") {
    refuseRevoked(old);
    if (!old.active) call.require(TOKEN_RIGHTS.enable, toRightTarget(old));
  }
  return old;
}

const pickInfo = ({ info }: Token, keys: readonly string[]): Token["info"] =>
  Object.fromEntries(Object.entries(info).filter(([key]) => keys.includes(key)));

/** What an admin may change to restrict a token. A successor that is kept waiting must not be a way to undo that. */
function hashTerms(token: Token): string {
  const { active, revoked, pinHash, realms, validFrom, validUntil } = token;
  const terms = [
    active,
    revoked,
    pinHash,
    realms.toSorted(),
    validFrom,
    validUntil,
    pickInfo(token, USE_LIMITS),
  ];
  return hash("sha256", JSON.stringify(terms), "base64url");
}

/** Gives the change that makes a new token, which still waits for its phone, the successor of `old`. */
export async function prepareSuccession(
  call: OperationCall,
  old: Token,
  type: TokenType,
  serial: string,
): Promise<TokenChange> {
  const pinHash = await call.services.tokenSecrets.copyPinHash(old, serial);
  const { realms, groups, ownerName, description, maxFailures, validFrom, validUntil } = old;
  const info = {
    ...pickInfo(old, ["next_pin_change", ...USE_LIMITS]),
    [REPLACED_TERMS]: hashTerms(old),
    [REPLACES]: old.serial,
    [DRAFT]: call.self ? "user" : "admin",
  };
  call.note({ serial, tokenType: type.name, detail: `to replace ${old.serial}` });
  return <Base extends NewToken>(token: Base): Base => ({
    ...token,
    ...{ pinHash, realms, groups, ownerName, description, maxFailures, validFrom, validUntil },
    info: { ...token.info, ...info },
  });
}

/** A token has one successor at most, which is why no quota needs to count that. */
export async function dropEarlierSuccessors(transaction: Transaction, old: Token): Promise<void> {
  const { owner } = await lockUnchangedToken(transaction, old);
  for (const token of owner ? await findTokensByOwner(transaction, owner) : []) {
    const held = token.info[REPLACES] === old.serial ? await lockToken(transaction, token.serial) : undefined;
    if (held && isUnfinished(held)) await deleteToken(transaction, held);
  }
}

/** Call it with a token whose enrollment has made a step, and store what it gives. After the last step it deletes the old token. */
export async function takeOverFromReplaced(transaction: Transaction, token: Token): Promise<Token> {
  const serial = token.info[REPLACES];
  if (serial === undefined || isUnfinished(token)) return token;
  const successor = { ...token, info: withoutKeys(token.info, REPLACES, REPLACED_TERMS) };
  const old = await lockToken(transaction, serial);
  if (!old || !haveSameOwner(old, token)) return successor;
  if (!token.active || hashTerms(old) !== token.info[REPLACED_TERMS]) {
    const changed = token.active ? old : token;
    const what = `${changed.serial} has been ${changed.active ? "changed" : "disabled"} meanwhile`;
    throw new Fault("forbidden", `${what}, so nothing was replaced`, { hint: "begin again" });
  }
  // A temporary password ends too, as if the lost token had been found.
  await endStandInIfFound(transaction, { ...old, active: true });
  await deleteToken(transaction, old);
  const hasUseLimit = USE_LIMITS.some((key) => key in old.info);
  return hasUseLimit ? { ...successor, attempts: old.attempts, successes: old.successes } : successor;
}
