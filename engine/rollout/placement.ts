// Which roll-out a user is in, and what that means for a login. Groups are those that the user store gives at
// that moment, so joining or leaving one counts at once, however old the stored list of members is.
import type { Configuration } from "../access/index.js";
import type { Definition, RolloutWave } from "../config/index.js";
import type { DbReader } from "../db/index.js";
import { findUserLanguage } from "../delivery/index.js";
import { type RolloutRuling, USERSTORE } from "../login/index.js";
import { hasFormerToken } from "../tokens/index.js";
import type { User } from "../users/index.js";
import { type PersonalTerms, readPersonalTerms } from "./store.js";
import { writeLoginNotice } from "./texts/compose.js";

export type Rollout = Definition<"rollout">;

/** As a roll-out's `passthru`: it only invites, and nobody logs in without a token. */
export const NO_PASSTHRU = "none";

/** Whether its `passthru` names a RADIUS server. */
export const usesOldServer = ({ passthru }: Pick<Rollout, "passthru">): boolean =>
  passthru !== USERSTORE && passthru !== NO_PASSTHRU;

/** Someone who is exempt has no wave, and a deadline that never comes. */
export interface Placement {
  readonly rollout: Rollout;
  readonly wave?: RolloutWave;
  readonly deadline: number;
}

export const listStartedRollouts = ({ definitions }: Configuration, realm: string): Rollout[] =>
  [...definitions.rollout.values()].filter((rollout) => rollout.realm === realm && rollout.state !== "draft");

/** By its name or its DN, in any letter case. */
function isInGroup({ attributes }: User, group: string): boolean {
  const held = [(group.includes("=") ? attributes.group_dns : attributes.groups) ?? []].flat();
  return held.some((each) => each.toLowerCase() === group.toLowerCase());
}

export const usesGroups = ({ waves, exemptGroups }: Rollout): boolean =>
  exemptGroups.length > 0 || waves.some(({ who }) => who.kind === "group");

/** The first of those with the earliest deadline. */
function findEarliest<Item extends { readonly deadline: number }>(items: readonly Item[]): Item | undefined {
  const deadline = Math.min(...items.map((item) => item.deadline));
  return items.find((item) => item.deadline === deadline);
}

/** In one roll-out. Of several waves that name the user, the one that ends first counts. */
export function placeInRollout(rollout: Rollout, user: User, terms: PersonalTerms): Placement | undefined {
  if (rollout.exemptGroups.some((group) => isInGroup(user, group))) return { rollout, deadline: Infinity };
  const wave = findEarliest(
    rollout.waves.filter(({ name, who }) => {
      if (who.kind === "list")
        return terms.lists.some((list) => list.rollout === rollout.id && list.wave === name);
      return who.kind !== "group" || isInGroup(user, who.group);
    }),
  );
  return wave && { rollout, wave, deadline: wave.deadline };
}

/** Among roll-outs too, the earliest deadline counts. An extension moves that deadline, but not the user. */
export function placeUser(
  rollouts: readonly Rollout[],
  user: User,
  terms: PersonalTerms,
): Placement | undefined {
  const place = findEarliest(rollouts.flatMap((rollout) => placeInRollout(rollout, user, terms) ?? []));
  const extension = terms.extensions.find(({ rollout }) => rollout === place?.rollout.id);
  return place && { ...place, deadline: Math.max(place.deadline, extension?.until ?? 0) };
}

export async function findPlacement(
  reader: DbReader,
  configuration: Configuration,
  user: User,
): Promise<Placement | undefined> {
  const rollouts = listStartedRollouts(configuration, user.realm);
  return rollouts.length === 0 ? undefined : placeUser(rollouts, user, await readPersonalTerms(reader, user));
}

/** For a user who has no token. Undefined if no roll-out covers them, so that the policies decide. */
export async function findRolloutRuling(
  reader: DbReader,
  configuration: Configuration,
  user: User,
  now: number,
): Promise<RolloutRuling | undefined> {
  const place = await findPlacement(reader, configuration, user);
  if (!place) return undefined;
  const { rollout, wave, deadline } = place;
  const { name, passthru } = rollout;
  if (await hasFormerToken(reader, user))
    return {
      reason: "no_token",
      detail: `the user has had a token, so the roll-out ${name} lets them in no more`,
    };
  const language = await findUserLanguage(configuration, user, now);
  const notice = wave && wave.begins <= now ? writeLoginNotice(language, rollout, deadline, now) : undefined;
  const hasOldServer = usesOldServer(rollout);
  if (deadline <= now) {
    const detail = `the user has no token, and their deadline in the roll-out ${name} was ${new Date(deadline).toISOString()}`;
    return { reason: "rollout_overdue", detail, notice, hasOldServer };
  }
  if (passthru === NO_PASSTHRU)
    return { reason: "no_token", detail: `the roll-out ${name} lets nobody in without a token`, notice };
  const policy = `roll-out ${name}${wave ? "" : ", exempt"}`;
  return { passthru: { value: passthru, policy }, notice, hasOldServer };
}
