export { ROLLOUT_RIGHTS } from "./actions.js";
export {
  findRolloutRuling,
  listStartedRollouts,
  NO_PASSTHRU,
  type Rollout,
  usesOldServer,
} from "./placement.js";
export { COUNTED_STATES, forgetMemberQueries, MEMBER_STATES, type MemberState } from "./store.js";
