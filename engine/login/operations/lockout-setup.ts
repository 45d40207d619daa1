// For `doctor`: whether lockout can do its job with these directories and devices.
import type { OperationCall } from "../../access/operations/call.js";
import { noInput, operation } from "../../access/operations/operation.js";
import { Outage } from "../../base/fault.js";
import { matchContextForName, PolicyRules, type Rate } from "../../policy/index.js";
import type { DirectoryLockout } from "../../users/index.js";
import { AUTHORIZATION_ACTIONS } from "../actions.js";
import { LOCKOUT_ACTIONS } from "../lockout/actions.js";
import { isBlockListFull } from "../store/lockouts.js";
import { findRecentStations } from "./stations.js";

/** A directory that would lock an account before `lockout` stops the wrong passwords. */
export interface StricterDirectory extends DirectoryLockout {
  readonly resolver: string;
  readonly policy: string;
  readonly limit: Rate;
}

export interface LockoutSetup {
  readonly stricterDirectories: readonly StricterDirectory[];
  /** RADIUS clients of whose recent logins none had an address of the user's. */
  readonly clientsWithoutStation: readonly string[];
  /** Policies with `auth_max_fail`, which counts a stranger's failures against the user at home too. */
  readonly plainLimits: readonly string[];
  readonly isBlockListFull: boolean;
}

async function readDirectoryLockouts(call: OperationCall, resolver: string): Promise<DirectoryLockout[]> {
  try {
    return await call.configuration.realms
      .resolver(resolver)
      .ask(async (source) => (await source.readLockouts?.()) ?? []);
  } catch (error) {
    // The check of the resolvers names one that is down.
    if (error instanceof Outage) return [];
    throw error;
  }
}

async function findStricterDirectories(call: OperationCall): Promise<StricterDirectory[]> {
  const { realms, policies } = call.configuration;
  const found = new Map<string, StricterDirectory>();
  for (const realm of realms.names) {
    for (const { name: resolver } of realms.listResolvers(realm)) {
      const context = {
        ...matchContextForName("", [realm], call.origin, call.now),
        resolver: { text: resolver },
      };
      const rules = new PolicyRules(policies, context).assuming(true);
      const [limit] = rules.all(LOCKOUT_ACTIONS.users);
      const [policy] = rules.applied;
      if (!limit || policy === undefined) continue;
      for (const directory of await readDirectoryLockouts(call, resolver)) {
        if (directory.threshold < limit.count || (directory.windowMs ?? Infinity) > limit.spanMs)
          found.set([resolver, policy, directory.where].join(), { ...directory, resolver, policy, limit });
      }
    }
  }
  return [...found.values()];
}

/** Undefined while no policy turns lockout on. */
export const inspectLockout = operation(noInput, async (call): Promise<LockoutSetup | undefined> => {
  call.requireLocal();
  const { policies } = call.configuration;
  if (!policies.usesAny([LOCKOUT_ACTIONS.users, LOCKOUT_ACTIONS.sources])) return undefined;
  return {
    stricterDirectories: await findStricterDirectories(call),
    clientsWithoutStation: (await findRecentStations(call))
      .filter(([, { sources }]) => sources.size === 0)
      .map(([client]) => client),
    plainLimits: policies.withAction(AUTHORIZATION_ACTIONS.maxFailures).map(({ name }) => name),
    isBlockListFull: await isBlockListFull(call.services.database),
  };
});
