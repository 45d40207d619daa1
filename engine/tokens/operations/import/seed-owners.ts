// Gives imported tokens to the owners that their file names, under the same rights and rules as `assignToken`.
import type { OperationCall } from "../../../access/operations/call.js";
import { Fault } from "../../../base/fault.js";
import { secretText } from "../../../base/secret.js";
import type { Transaction } from "../../../db/index.js";
import { findUser } from "../../../users/operations/find-user.js";
import type { User } from "../../../users/index.js";
import { TOKEN_RIGHTS } from "../../actions/rights.js";
import type { SeedOwner } from "../../import/seed.js";
import { withLockCleared, withOwner } from "../../state.js";
import { lockToken, type Token, updateToken } from "../../store/tokens.js";
import { getTokenType } from "../../types.js";
import { prepareQuotaCheck, refuseWeakPin } from "../enroll/enrollment-rules.js";
import { authorizeToken, refuseRevoked, userPlacement } from "../token-access.js";
import type { CheckedSeed } from "./read-seeds.js";

/** Each is written by itself, while logins wait for the import's one commit. */
const MAX_OWNERS = 2000;
const WITHOUT_OWNERS = "or leave the owners out (--no-owners), and assign the tokens afterwards";

export interface OwnerOptions {
  /** For a name that does not say its realm. */
  readonly realm: string | undefined;
  /** Taken off the end of each name, with its `@`. */
  readonly domain: string | undefined;
}

export interface Assignment {
  readonly serial: string;
  readonly user: User;
  readonly hasPin: boolean;
  readonly checkQuotas: (transaction: Transaction) => Promise<void>;
}

export function refuseTooManyOwners(seeds: readonly CheckedSeed[]): void {
  if (seeds.filter(({ owner }) => owner).length <= MAX_OWNERS) return;
  throw new Fault("invalid_input", `a file may name ${MAX_OWNERS} owners at most`, {
    hint: `split it, ${WITHOUT_OWNERS}`,
  });
}

function findOwner(call: OperationCall, owner: SeedOwner, { realm, domain }: OwnerOptions): Promise<User> {
  const suffix = domain && `@${domain.toLowerCase()}`;
  const login =
    suffix && owner.login.toLowerCase().endsWith(suffix) ? owner.login.slice(0, -suffix.length) : owner.login;
  return findUser(call, TOKEN_RIGHTS.assign, login, {
    realm: owner.realm ?? realm,
    resolver: owner.resolver,
  });
}

async function checkAssignment(
  call: OperationCall,
  seed: CheckedSeed,
  user: User,
  old: Token | undefined,
): Promise<Assignment | undefined> {
  if (old?.owner?.resolver === user.resolver && old.owner.id === user.id) return undefined;
  if (old?.owner) throw new Fault("already_assigned", "the token belongs to another user");
  if (old) {
    if (!old.realms.includes(user.realm)) await authorizeToken(call, TOKEN_RIGHTS.assign, old);
    refuseRevoked(old);
  }
  const to = userPlacement(user);
  const hasPin = old !== undefined && !(await call.services.tokenSecrets.verifyPin(old, secretText("")));
  if (!hasPin) refuseWeakPin(call, getTokenType(seed.type), to, secretText(""));
  const checkQuotas = await prepareQuotaCheck(call, old ?? { ...seed, active: true }, to, old);
  return { serial: seed.serial, user, hasPin, checkQuotas };
}

/** Undefined if the token has that owner already. A `Fault` names the line. */
export async function planAssignment(
  call: OperationCall,
  seed: CheckedSeed,
  old: Token | undefined,
  options: OwnerOptions,
): Promise<Assignment | undefined> {
  if (!seed.owner) return undefined;
  try {
    return await checkAssignment(call, seed, await findOwner(call, seed.owner, options), old);
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    const isUnknown = error.code === "user_not_found";
    const remedy = isUnknown ? `${error.hint ?? ""}; give --realm or --owner-domain` : "correct that";
    throw new Fault(
      error.code,
      `${seed.place}, ${seed.serial}: ${isUnknown ? "no such user" : error.message}`,
      {
        hint: `${remedy}, ${WITHOUT_OWNERS}`,
      },
    );
  }
}

/** Call it once the tokens are stored, in the same transaction. */
export async function applyAssignments(
  transaction: Transaction,
  assignments: readonly Assignment[],
  now: number,
): Promise<void> {
  for (const { serial, user, checkQuotas } of assignments) {
    await checkQuotas(transaction);
    const token = await lockToken(transaction, serial);
    if (!token || token.owner || token.revoked)
      throw new Fault("in_use", `${serial} was changed by someone else meanwhile`, { hint: "try again" });
    await updateToken(transaction, withOwner(withLockCleared(token), user, now));
  }
}
