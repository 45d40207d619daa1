import { z } from "#zod";
import { operation } from "../../access/operations/operation.js";
import { findConflicts } from "../conflicts.js";
import type { MatchClient } from "../match-context.js";
import { SizeTally } from "../size.js";
import { warnOfOwnAttributes } from "./attribute-warnings.js";
import { warnOfConditions } from "./condition-warnings.js";
import { warnOfLostPolicyWrite } from "./policy-warnings.js";

/** For `doctor`, which knows the users and the RADIUS clients. It may take long, and so is not for the daemon. */
export const reviewPolicies = operation(
  z.object({
    logins: z.array(z.string()).default([]),
    clients: z.array(z.custom<MatchClient>()).default([]),
  }),
  async (call, known) => {
    call.requireLocal();
    const { configuration, now } = call;
    const { catalogue, policies } = configuration.policies;
    return {
      conflicts: await findConflicts({ ...configuration, ...known, now }),
      lostRights: await warnOfLostPolicyWrite(call, configuration),
      conditionWarnings: warnOfConditions(policies, configuration),
      ownAttributes: warnOfOwnAttributes(policies, policies),
      excess: new SizeTally(
        catalogue,
        policies.map(({ body }) => body),
      ).excess,
    };
  },
);
