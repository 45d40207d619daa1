import { adminRight, switchAction } from "../policy/index.js";

export const EXCEPT_ADMINS = switchAction(
  "admin",
  "except_admins",
  "The rights of this policy do not cover the users of an admin realm.",
);

export const API_KEY_RIGHTS = {
  list: adminRight("api_key_read", "list the API keys"),
  revoke: adminRight("api_key_delete", "revoke API keys"),
} as const;
