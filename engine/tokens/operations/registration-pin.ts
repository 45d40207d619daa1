import type { Secret } from "../../base/secret.js";
import type { Services } from "../../login/index.js";
import type { User } from "../../users/index.js";
import { withLockCleared } from "../state.js";
import { findTokensByOwner, lockToken, updateToken } from "../store/tokens.js";
import { UNCONFIRMED } from "../types/registration.js";

/** Until someone who has registered first logs in, their password is their registration token's PIN. So a new one must be too. */
export async function updateRegistrationPin(
  { database, tokenSecrets }: Services,
  user: User,
  password: Secret,
): Promise<void> {
  const found = (await findTokensByOwner(database, user)).find(({ info }) => UNCONFIRMED in info);
  if (!found) return;
  const pinHash = await tokenSecrets.hashPin(found.serial, password, "argon2id");
  await database.transaction(async (transaction) => {
    const held = await lockToken(transaction, found.serial);
    if (held?.id === found.id) await updateToken(transaction, { ...withLockCleared(held), pinHash });
  });
}
