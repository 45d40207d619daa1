import { z } from "#zod";
import { noInput, operation } from "../../access/operations/operation.js";
import { cursorAt, findCursorAtTime, readHeads } from "../cursor.js";
import { moveFeedQuery, readFeedState } from "../feed.js";

export const readAuditFeed = operation(noInput, (call) => {
  call.requireLocal();
  return readFeedState(call.services.database.background, call.now);
});

/** Has the feed go on from a time, or without one from the end of the log. Gives how many rows waited before and after. */
export const moveAuditFeed = operation(
  "local_change",
  z.object({ from: z.int().optional() }),
  async (call, { from }) => {
    call.requireLocal();
    const { background } = call.services.database;
    const before = await readFeedState(background, call.now);
    const cursor =
      from === undefined ? cursorAt(await readHeads(background)) : await findCursorAtTime(background, from);
    return call.commit(async (transaction) => {
      await transaction.run([moveFeedQuery(cursor)]);
      const { lagRows } = await readFeedState(transaction, call.now);
      const start = new Date(from ?? call.now).toISOString();
      call.note({
        detail: `the feed goes on from ${start}; rows to send: ${lagRows}, were ${before.lagRows}`,
      });
      return { before: before.lagRows, after: lagRows };
    });
  },
);
