// What `hide_audit_columns` keeps from a reader of the log.
import { ANY_TOKEN } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { Fault } from "../../base/fault.js";
import { HIDE_AUDIT_COLUMNS } from "./actions.js";

/** The filters whose name is not that of the column they search. */
const COLUMN_BY_FILTER: Readonly<Record<string, string>> = {
  user_exact: "user",
  user_search: "user",
  id: "number",
  after: "number",
  timelimit: "date",
  start: "date",
  end: "date",
};

/** By the names of the API. */
export const listHiddenColumns = (call: OperationCall): string[] =>
  call.restrictions(HIDE_AUDIT_COLUMNS, ANY_TOKEN).flat();

/** A search with wildcards would spell out a hidden value letter by letter. */
export function refuseHiddenFilters(call: OperationCall, filters: Readonly<Record<string, unknown>>): void {
  const hidden = listHiddenColumns(call);
  for (const [name, value] of Object.entries(filters)) {
    const column = COLUMN_BY_FILTER[name] ?? name;
    if (value !== undefined && hidden.includes(column))
      throw new Fault("forbidden", `A policy hides the column ${column}, so it cannot be searched.`);
  }
}
