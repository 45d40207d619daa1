import { adminRight } from "../../policy/index.js";

export const CONFIG_RIGHTS = {
  read: adminRight("configread", "see system settings"),
  write: adminRight(
    "configwrite",
    "change system settings, including the address in password reset and enrollment links",
  ),
  delete: adminRight("configdelete", "reset system settings to their defaults"),
  manageSubscriptions: adminRight("managesubscription", "manage subscription files"),
  getRandom: adminRight("getrandom", "fetch random bytes"),
  document: adminRight("system_documentation", "read the whole configuration, without its secrets"),
} as const;
