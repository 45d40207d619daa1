import { findOrphanedAttributes } from "../../engine/users/operations/orphaned-attributes.js";
import { type DoctorCheck, warning } from "./diagnostic.js";

export const checkAttributes: DoctorCheck = async (operator) => {
  const [first, ...others] = await operator.perform(findOrphanedAttributes, {});
  if (first === undefined) return [];
  const accounts = others.length === 0 ? first : `${first} and ${others.length} more`;
  return [
    warning(
      `accounts that no longer exist still have custom attributes, which the next user with that id would get: ${accounts}`,
      "watchword user attribute prune",
    ),
  ];
};
