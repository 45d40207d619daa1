// Which challenges outlive a restore: only a roll-out's invitations. Such a link gives a first token to someone who
// has never had one, and the roll-out would otherwise mail a new link to the same address.
import { type Database, type DbReader, statement } from "../db/index.js";

const INVITATIONS = "subject like 'enroll %' and data like '%\"invitation\":{%'";

/** `restored` is the scratch copy in SQLite. Give `live` if it knows which links were used or revoked since. */
export async function keepOnlyInvitations(restored: Database, live: DbReader | undefined): Promise<void> {
  const select = statement<{ id: string }>(`select transaction_id as id from challenge where ${INVITATIONS}`);
  const open = (await (live ?? restored).all(select)).map(({ id }) => id);
  await restored.transaction((copy) =>
    copy.run([
      statement(
        "delete from challenge where transaction_id not in (select value from json_each(?))",
        JSON.stringify(open),
      ),
      // Whoever is left without a link and still has no token is invited anew.
      statement(
        `update rollout_member set invited = null, mailed = null, delivery = '', problem = ''
         where json_array(rollout, resolver, owner_id) not in (
           select json_array(data ->> '$.invitation.rollout', data ->> '$.owner.resolver', data ->> '$.owner.id')
           from challenge)`,
      ),
    ]),
  );
}
