import { z } from "#zod";
import { operation } from "../../access/operations/operation.js";
import { Fault } from "../../base/fault.js";
import { cursorAt, findRowsNextTo, hasPassedThrough, readHeads } from "../cursor.js";
import { readAuditBatches } from "../search.js";
import { auditFilter, buildAuditFilter } from "./audit.js";
import { AUDIT_RIGHTS } from "./actions.js";

const MAX_NODES = 10_000;

/** Where each node's chain ended at an earlier reading. */
export const chainEnds = z
  .array(z.object({ node: z.string(), seq: z.int().min(0), hash: z.string() }))
  .max(MAX_NODES);

/** The matching rows between `cursor` and the present end of the log, oldest first. That end is the next cursor. */
export const readAuditOnward = operation(
  auditFilter.extend({ cursor: chainEnds.default([]) }),
  async (call, { cursor, ...input }) => {
    call.requireLocal();
    const { database, audit } = call.services;
    for (const link of cursor) {
      if (await hasPassedThrough(database.background, link)) continue;
      throw new Fault(
        "invalid_input",
        "the cursor is from another log, or the log was restored from a backup",
        {
          hint: "remove the cursor's file, and begin again with --from",
        },
      );
    }
    const heads = await readHeads(database.background);
    const between = { after: cursorAt(cursor), upTo: cursorAt(heads) };
    const firstIds = (await findRowsNextTo(database.background, between.after, heads)).map(({ id }) => id);
    const filter = buildAuditFilter(call, AUDIT_RIGHTS.read, input);
    const afterId = Math.max(filter.afterId ?? 0, Math.min(...firstIds, Number.MAX_SAFE_INTEGER) - 1);
    const onward = { ...filter, between, afterId };
    return { cursor: heads, batches: readAuditBatches(database, audit.publicKey, onward, "asc") };
  },
);
