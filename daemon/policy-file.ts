import { MAX_POLICY_FILE_BYTES, policiesIn } from "../engine/policy/file.js";
import { readTextFile } from "../engine/text-file.js";

export { policyFileOf } from "../engine/policy/file.js";

export const readPolicyFile = (path: string): unknown[] =>
  policiesIn(readTextFile(path, MAX_POLICY_FILE_BYTES), path);
