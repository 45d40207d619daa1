import { adminRight, switchAction } from "../policy/index.js";

export const MACHINE_RIGHTS = {
  readResolvers: adminRight("mresolverread", "see machine resolvers"),
  writeResolvers: adminRight("mresolverwrite", "define and test machine resolvers"),
  deleteResolvers: adminRight("mresolverdelete", "delete machine resolvers"),
  list: adminRight("machinelist", "list machines"),
  attach: adminRight("manage_machine_tokens", "attach tokens to any machine, and detach them"),
  fetch: adminRight("fetch_authentication_items", "fetch SSH keys, LUKS responses and offline codes"),
} as const;

export const HIDE_REFILL_ERRORS = switchAction(
  "token",
  "hide_specific_error_message_for_offline_refill",
  "Every refused `/validate/offlinerefill` gets the same message. The error code and the audit log still say why.",
);
