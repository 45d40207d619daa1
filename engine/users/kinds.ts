// What someone who adds a resolver chooses from: each type, and the directories that have a preset.
import { LDAP_PRESETS, ldapResolver } from "./ldap/type.js";
import type { ResolverType } from "./source.js";
import { RESOLVER_TYPES } from "./types.js";

export interface ResolverKind {
  /** Suggested for the resolver. */
  readonly name: string;
  readonly label: string;
  readonly about: string;
  readonly type: ResolverType;
  readonly preset?: Readonly<Record<string, string>>;
  /** The settings that most people need. Left out: all. */
  readonly basics?: readonly string[];
}

const CONNECTION = ["LDAPURI", "LDAPBASE", "BINDDN", "BINDPW", "START_TLS", "TLS_CA_FILE"];

const DESCRIPTIONS: Readonly<Record<string, Pick<ResolverKind, "label" | "about" | "basics">>> = {
  local: { label: "Local", about: "Watchword keeps the users itself" },
  ldap: {
    label: "LDAP",
    about: "any other directory, with every setting",
    basics: [...CONNECTION, "LOGINNAMEATTRIBUTE", "LDAPSEARCHFILTER", "UIDTYPE", "USERINFO", "GROUP_LOOKUP"],
  },
  passwd: { label: "Passwd file", about: "such as /etc/passwd", basics: ["fileName"] },
  sql: {
    label: "SQL",
    about: "a table in SQLite, PostgreSQL or MySQL",
    basics: ["Driver", "Server", "Port", "Database", "User", "Password", "Table", "Map"],
  },
  scim: { label: "SCIM", about: "an identity provider's user service" },
  entraid: {
    label: "Entra ID",
    about: "Microsoft's cloud directory, formerly Azure AD",
    basics: ["tenant", "client_id", "client_secret"],
  },
  keycloak: {
    label: "Keycloak",
    about: "one realm, through the admin API",
    basics: ["base_url", "realm", "client_id", "client_secret", "tls_ca_path"],
  },
  http: {
    label: "HTTP",
    about: "any web service that answers with JSON",
    basics: ["endpoint", "method", "headers", "requestMapping", "responseMapping", "notFoundResponse"],
  },
};

export const shortType = (type: string): string => type.replace(/resolver$/, "");

const PLAIN_KINDS = RESOLVER_TYPES.map((type): ResolverKind => {
  const name = shortType(type.name);
  return { label: name, about: "", ...DESCRIPTIONS[name], name, type };
});

const presetKind = (name: keyof typeof LDAP_PRESETS, label: string, about: string): ResolverKind => ({
  label,
  about,
  name,
  type: ldapResolver,
  preset: LDAP_PRESETS[name],
  basics: CONNECTION,
});

export const RESOLVER_KINDS = PLAIN_KINDS.toSpliced(
  1,
  0,
  presetKind("ad", "Active Directory", "or Samba, over LDAP"),
  presetKind("openldap", "OpenLDAP", "people of the usual object classes"),
  presetKind("freeipa", "FreeIPA", "or Red Hat IdM"),
);
