// Custom attributes whose user was deleted in the user store itself. Whoever gets that id next would inherit them.
import type { OperationCall } from "../../access/operations/call.js";
import { noInput, operation } from "../../access/operations/operation.js";
import { deleteAccountAttributesQuery, listAccountsWithAttributes } from "../store/custom-attributes.js";
import { personKey, type User } from "../user.js";

/** A user store that cannot answer ends the search, so that nobody is taken for gone. */
async function findGoneAccounts(call: OperationCall): Promise<Pick<User, "resolver" | "id">[]> {
  call.requireLocal();
  const { realms, definitions } = call.configuration;
  const gone: Pick<User, "resolver" | "id">[] = [];
  for (const account of await listAccountsWithAttributes(call.services.database.background)) {
    const exists =
      definitions.resolver.has(account.resolver) &&
      (await realms.resolver(account.resolver).ask((source) => source.findById(account.id)));
    if (!exists) gone.push(account);
  }
  return gone;
}

/** Gives each account as `resolver/id`. */
export const findOrphanedAttributes = operation(noInput, async (call) =>
  (await findGoneAccounts(call)).map(personKey),
);

/** Gives the number of accounts. */
export const deleteOrphanedAttributes = operation("user_attribute_delete", noInput, async (call) => {
  const gone = await findGoneAccounts(call);
  call.note({ detail: `delete the attributes of ${gone.length} accounts that are gone` });
  await call.commit((transaction) => transaction.run(gone.map(deleteAccountAttributesQuery)));
  return gone.length;
});
