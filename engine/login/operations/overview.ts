// What a user interface needs for an overview, and to offer only what will work.
import { z } from "#zod";
import { ANY_ADMIN, anyoneIn, ANYWHERE } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { noInput, operation } from "../../access/operations/operation.js";
import { countLoginGroups } from "../../audit/index.js";
import { AUDIT_RIGHTS } from "../../audit/operations/actions.js";
import { buildAuditFilter } from "../../audit/operations/audit.js";
import { listHiddenColumns } from "../../audit/operations/hidden-columns.js";
import { HOUR } from "../../base/duration.js";
import { Outage } from "../../base/fault.js";
import { integerField } from "../../base/fields.js";
import { countHoursOfDays, startOfHour, timeZoneField } from "../../base/time-zone.js";
import type { PolicyAction } from "../../policy/index.js";
import { countTokensByType, enrollRight, TOKEN_RIGHTS, TOKEN_TYPES } from "../../tokens/index.js";
import { activeLockWindow, adminScopesWithRight } from "../../tokens/operations/list-tokens.js";
import { USER_RIGHTS } from "../../users/index.js";
import { realmsWithResolver } from "../../users/operations/accounts.js";

const MAX_DAYS = 31;

const period = z.object({
  hours: integerField(1, MAX_DAYS * 24).default(24),
  /** Calendar days, today included, in place of `hours`. */
  days: integerField(1, MAX_DAYS).optional(),
  timezone: timeZoneField.default("UTC"),
});

export interface LoginCounts {
  /** Oldest first, up to the running hour. */
  readonly hours: { start: number; accepted: number; rejected: number; unavailable: number }[];
  /** Of the logins that failed, the most frequent first. */
  readonly reasons: { reason: string; count: number }[];
}

export const countLogins = operation(
  { right: AUDIT_RIGHTS.read },
  period,
  async (call, { days, timezone, ...input }): Promise<LoginCounts> => {
    const visible = buildAuditFilter(call, call.right, {});
    const length = days === undefined ? input.hours : countHoursOfDays(call.now, days, timezone);
    const first = startOfHour(call.now, timezone) - (length - 1) * HOUR;
    const filter = { ...visible, since: Math.max(first, visible.since ?? 0), until: call.now };
    const groups = await countLoginGroups(call.services.database, filter, first);
    const hours = Array.from({ length }, (_, index) => ({
      start: first + index * HOUR,
      accepted: 0,
      rejected: 0,
      unavailable: 0,
    }));
    const reasons = new Map<string, number>();
    for (const { hour, outcome, reason, total } of groups) {
      const kind = outcome === "ACCEPT" ? "accepted" : outcome === "REJECT" ? "rejected" : "unavailable";
      const counts = hours[hour];
      if (counts) counts[kind] += total;
      if (kind !== "accepted") reasons.set(reason, (reasons.get(reason) ?? 0) + total);
    }
    if (listHiddenColumns(call).includes("reason")) reasons.clear();
    return {
      hours,
      reasons: [...reasons]
        .map(([reason, count]) => ({ reason, count }))
        .sort((one, other) => other.count - one.count || one.reason.localeCompare(other.reason)),
    };
  },
);

/** By type, of the tokens that the admin may list. */
export const countTokens = operation({ right: TOKEN_RIGHTS.list.admin }, noInput, (call) =>
  countTokensByType(call.services.database, adminScopesWithRight(call, call.right), activeLockWindow(call)),
);

export const describeTokenTypes = operation({ right: ANY_ADMIN }, noInput, (call) => {
  call.authorize();
  return TOKEN_TYPES.map((type) => {
    const mayEnroll = call.may(enrollRight(type), ANYWHERE);
    const parameters = (mayEnroll ? (type.parameters ?? []) : []).map(({ choices, ...parameter }) => {
      const offered = choices?.(call.configuration.definitions);
      return { ...parameter, choices: offered && [...offered] };
    });
    return { type, mayEnroll, parameters };
  });
});

/** Those to which the admin can add a user. That takes the right in every realm that holds the resolver. */
async function editableResolvers(call: OperationCall, realm: string): Promise<string[]> {
  const names: string[] = [];
  for (const resolver of call.configuration.realms.listResolvers(realm)) {
    const mayAddIn = (each: string): boolean =>
      call.may(USER_RIGHTS.add, { ...anyoneIn(each), resolver: resolver.name });
    if (!realmsWithResolver(call, resolver.name).every(mayAddIn)) continue;
    try {
      if (await resolver.ask(({ editor }) => Promise.resolve(editor))) names.push(resolver.name);
    } catch (error) {
      if (!(error instanceof Outage)) throw error;
    }
  }
  return names;
}

const isAdminRight = (action: PolicyAction): action is PolicyAction<true> =>
  action.scope === "admin" && action.isRight === true;

/** The realms in which an admin has a right over anyone. Unlike `listRealms`, it needs no right itself. */
export const listManagedRealms = operation({ right: ANY_ADMIN }, noInput, async (call) => {
  call.authorize();
  const adminRights = call.configuration.policies.catalogue.filter(isAdminRight);
  const realms = [];
  for (const { name, isDefault } of call.configuration.definitions.realm.values()) {
    const rights = adminRights.filter((right) => call.may(right, anyoneIn(name)));
    if (rights.length === 0) continue;
    const editable = await editableResolvers(call, name);
    realms.push({ name, isDefault, rights: rights.map((right) => right.name), editable });
  }
  return realms;
});
