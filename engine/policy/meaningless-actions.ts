// privacyIDEA's policy actions that have no meaning here. Saving one is refused with the reason, and `migrate` drops
// it without a question. So an action belongs here only if leaving it out lets nobody do more.

import type { PolicyScope } from "./action.js";

export interface MeaninglessActions {
  /** Only where another scope has an action of the same name that does take effect. */
  readonly scope?: PolicyScope | "container";
  /** Reads on after "is not offered: ". */
  readonly reason: string;
  readonly names: readonly string[];
}

const prefixed = (prefix: string, names: string): string[] => names.split(" ").map((name) => prefix + name);

export const MEANINGLESS_ACTIONS: readonly MeaninglessActions[] = [
  {
    reason: "the templates are built in, and the pages load nothing from other hosts",
    names: ["policy_template_url"],
  },
  { reason: "the route /healthz names no resolver to anybody", names: ["require_auth_for_resolver_details"] },
  {
    reason: "the pages always have a dashboard, for admins who may see its figures",
    names: ["admin_dashboard"],
  },
  { reason: "the pages always ask before they delete something", names: ["deletion_confirmation"] },
  { reason: "the pages always tell a user without a token what to do", names: ["dialog_no_token"] },
  { reason: "the pages never show a button that the rights do not allow", names: ["hide_buttons"] },
  { reason: "the pages always offer a new key as text beside its QR code", names: ["show_seed"] },
  { reason: "nodes have no names, and all of them behave alike", names: ["show_node"] },
  {
    scope: "user",
    reason: "a user could claim someone else's name at the other server, so only admins enroll radius tokens",
    names: ["enrollRADIUS"],
  },
  {
    scope: "user",
    reason: "a user could claim someone else's public id, so only admins enroll yubikey tokens",
    names: ["enrollYUBIKEY"],
  },

  { reason: "the pages show no news feeds", names: ["rss_feeds", "rss_age"] },
  {
    reason: "Watchword has no token containers",
    names: [
      ...prefixed("container_", "add_token remove_token assign_user unassign_user create delete description"),
      ...prefixed("container_", "info list realms state register unregister rollover"),
      ...prefixed("container_", "challenge_ttl client_rollover registration_ttl ssl_verify"),
      ...prefixed("container_template_", "create delete list"),
      ...prefixed("container_wizard_", "registration template type"),
      ...prefixed("disable_client_", "container_unregister token_deletion"),
      ...["default_container_type", "hide_container_info", "initially_add_tokens_to_container"],
      ...["enroll_via_multichallenge_template", "privacyIDEA_server_url"],
    ],
  },
  { scope: "container", reason: "Watchword has no token containers", names: ["hide_specific_error_message"] },
  {
    reason: "Watchword has no VASCO tokens, which need their maker's library",
    names: ["enrollVASCO", "vasco_max_token_per_user", "vasco_max_active_token_per_user"],
  },
  {
    reason: "regular work runs from the schedule, which is set on the server",
    names: ["periodictask_read", "periodictask_write"],
  },
  { reason: "statistics are served as Prometheus metrics", names: ["statistics_read", "statistics_delete"] },
];

/** Undefined for any other action. */
export const explainMeaninglessAction = (scope: PolicyScope, name: string): string | undefined =>
  MEANINGLESS_ACTIONS.find(
    (entry) =>
      (entry.scope ?? scope) === scope &&
      entry.names.some((each) => each.toLowerCase() === name.toLowerCase()),
  )?.reason;
