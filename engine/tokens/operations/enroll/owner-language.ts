import type { OperationCall } from "../../../access/operations/call.js";
import { chooseLanguage } from "../../../delivery/index.js";
import { type Language, matchLanguage } from "../../../languages/index.js";
import type { PolicyRules } from "../../../policy/index.js";
import type { User } from "../../../users/index.js";

/** The language of an admin's page says nothing of the owner's. */
export const getOwnerLanguage = (
  { self, origin, configuration }: OperationCall,
  rules: PolicyRules,
  owner: User | undefined,
): Language =>
  (self && matchLanguage(origin.pageLanguage)) ?? chooseLanguage(owner, rules, configuration.settings);
