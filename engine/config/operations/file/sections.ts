import type { DefinitionKind } from "../../store.js";
import { EVENT_HANDLERS, POLICIES, ROLLOUTS } from "./rules.js";
import type { Section } from "./section.js";
import { RADIUS_SERVERS, REMOTE_SERVERS, SMS_GATEWAYS, SMTP_SERVERS } from "./servers.js";
import { SYSTEM_SETTINGS } from "./settings.js";
import { SERVICE_IDS, TOKEN_GROUPS } from "./token-groups.js";
import { MACHINE_RESOLVERS, REALMS, RESOLVERS } from "./user-stores.js";

/** A new kind does not compile without a line. An entry may name only those of earlier sections. */
const SECTION_BY_KIND: Readonly<Record<DefinitionKind, Section | null>> = {
  resolver: RESOLVERS,
  realm: REALMS,
  machine_resolver: MACHINE_RESOLVERS,
  radius_server: RADIUS_SERVERS,
  privacyidea_server: REMOTE_SERVERS,
  smtp_server: SMTP_SERVERS,
  sms_gateway: SMS_GATEWAYS,
  token_group: TOKEN_GROUPS,
  service_id: SERVICE_IDS,
  setting: SYSTEM_SETTINGS,
  policy: POLICIES,
  event_handler: EVENT_HANDLERS,
  rollout: ROLLOUTS,
  // Two sites with one CA would each publish a CRL that lacks the other's revocations.
  ca: null,
  subscription: null,
};

export const SECTIONS = Object.values(SECTION_BY_KIND).filter((section) => section !== null);
