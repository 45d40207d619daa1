import type { AdminRights } from "../../engine/access/operations/admin-roles.js";

/** For a column. */
export function formatAdminRights({ role, otherPolicies, isUnlimited }: AdminRights): string {
  if (isUnlimited) return "all rights";
  const sources = [role ?? [], otherPolicies.map((name) => `policy ${name}`)].flat();
  return sources.join(", ") || "no rights";
}
