export { formatActions, parseActions, resolveActionValues } from "./action-list.js";
export {
  type ActionByRole,
  actionByRole,
  adminRight,
  type Catalogue,
  choiceAction,
  flattenActions,
  numberAction,
  POLICY_SCOPES,
  type PolicyAction,
  type PolicyScope,
  rightAction,
  switchAction,
  valueAction,
} from "./action.js";
export { splitValues } from "./conditions/comparators.js";
export { Condition, type StoredCondition, UndecidedCondition } from "./conditions/condition.js";
export { ENVIRONMENT_KEYS, getSection, TOKEN_FIELDS } from "./conditions/sections.js";
export {
  buildGroupConditions,
  formatCondition,
  isGroupCondition,
  parseCondition,
} from "./conditions/text.js";
export { findConflicts } from "./conflicts.js";
export { mergeCriteria, POLICY_CRITERIA, type PolicyBody, withAllCriteria } from "./criteria.js";
export { clientFilter, listClientNames, splitClientItem } from "./criteria/client.js";
export { CONDITIONS } from "./criteria/conditions.js";
export { buildPolicyFile, MAX_POLICY_FILE_BYTES, parsePolicyFile } from "./file.js";
export {
  EVERY_NAME,
  isExclusion,
  isPatternItem,
  matchesEveryone,
  type MatchName,
  SOME_NAME,
  withoutSign,
} from "./filters.js";
export {
  caseInsensitiveName,
  type MatchContext,
  matchContextForName,
  NO_NAME,
  OriginClient,
  userAgentOf,
} from "./match-context.js";
export { explainMeaninglessAction, MEANINGLESS_ACTIONS } from "./meaningless-actions.js";
export { PolicyConflict, PolicyRules, type PolicyValue } from "./policy-rules.js";
export { agentName } from "./criteria/user-agent.js";
export { PolicySet } from "./policy-set.js";
export { Policy } from "./policy.js";
export { ABSENT_LIMITS, formatIniPolicies, withoutAbsentLimits } from "./privacyidea-file.js";
export { listPatterns } from "./size.js";
export { ADMIN_TEMPLATES, POLICY_TEMPLATES, type PolicyTemplate } from "./templates.js";
export {
  type CacheRule,
  manglingPattern,
  parseCacheRule,
  parseInfoRule,
  parseMangleRule,
  parseRate,
  patternAfterKey,
  type Rate,
  splitWords,
} from "./values.js";
