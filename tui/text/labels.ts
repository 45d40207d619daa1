// What forms call the keys of clients.conf and of resolvers.
import type { DeviceSettingKey } from "../../radius/clients/devices/settings.js";

export const DEVICE_LABELS: Readonly<Record<DeviceSettingKey, string>> = {
  realm: "Only realm",
  strip_domains: "Domains to strip",
  require_group: "Only groups",
  service_id: "Service id",
  challenge: "Can prompt for the code",
  code_position: "Place of the code",
  code_only: "Sends only the code",
  factor_choice: "Users pick a factor",
  second_factor_only: "Needs only push or code",
  first_factor_server: "Server for the password",
  eap_without_tunnel: "EAP without a tunnel",
  scrv1: "OpenVPN static challenge",
  fallback_charset: "Other character set",
  calling_station: "User's address is in",
  push_wait: "Wait for the phone",
  reject_delay: "Delay of a reject",
  reuse_window: "Accept a repeat for",
  monitor_user: "Monitor's user name",
  monitor_password: "Monitor's password",
  group_attribute: "Send groups in",
  group_match: "Groups to send",
  group_format: "Format of a group",
  group_separator: "Between groups",
  service_type: "Service type",
};

const RESOLVER_LABELS: Readonly<Partial<Record<string, string>>> = {
  // Directories
  LDAPURI: "Servers",
  LDAPBASE: "Base DN",
  BINDDN: "Account",
  BINDPW: "Password",
  AUTHTYPE: "Kind of bind",
  LOGINNAMEATTRIBUTE: "Login attributes",
  LDAPSEARCHFILTER: "Filter",
  SCOPE: "Depth",
  UIDTYPE: "Id attribute",
  USERINFO: "Fields",
  MULTIVALUEATTRIBUTES: "Fields with lists",
  GROUP_LOOKUP: "Groups",
  GROUP_BASE: "Base DN of groups",
  START_TLS: "StartTLS",
  TLS_VERIFY: "Verify certificates",
  TLS_VERSION: "Oldest TLS version",
  TLS_CA_FILE: "CA file",
  CACERTIFICATE: "CA certificates",
  TIMEOUT: "Time limit",
  SERVERPOOL_ROUNDS: "Rounds",
  SERVERPOOL_SKIP: "Pause after a failure",
  SIZELIMIT: "List limit",
  CACHE_TIMEOUT: "Cache time",
  NOREFERRALS: "Ignore referrals",
  REFERRAL_SERVERS: "Servers for referrals",
  EDITABLE: "Editable",
  OBJECT_CLASSES: "Object classes",
  DN_TEMPLATE: "DN of new users",
  // passwd files
  fileName: "File",
  // SQL
  conParams: "Connection options",
  Map: "Columns",
  Where: "Condition",
  Limit: "List limit",
  poolSize: "Connections",
  poolTimeout: "Wait for a connection",
  poolRecycle: "Close idle ones after",
  Password_Hash_Type: "Password hash",
  // SCIM
  Resourceserver: "Service URL",
  Authserver: "OAuth URL",
  Client: "OAuth client",
  Secret: "OAuth secret",
  Token: "Bearer token",
  Mapping: "Fields",
  Timeout: "Time limit",
};

/** Settings that exist only so that privacyIDEA's are understood. A form shows them only if they are set. */
export const OBSOLETE_RESOLVER_SETTINGS = ["LDAPFILTER", "NOSCHEMAS", "filename"];

/** Some keys, such as `Server`, are plain words already. */
export const resolverLabel = (key: string): string => RESOLVER_LABELS[key] ?? key;
