import type { Entry as RawEntry } from "ldapts";
import { findAttributeCodec } from "./binary-values.js";
import { ldapOutage } from "./diagnosis.js";
import type { LdapReplicas } from "./replicas.js";
import type { LdapServer } from "./server.js";

/** The server that gave an entry. Further requests go there first: it is alive, and its peers may lag behind it. */
export interface EntrySource {
  readonly replicas: LdapReplicas;
  readonly server?: LdapServer;
}

/** GUIDs and SIDs come in their usual notation, and other bytes as Base64. */
const toText = (attribute: string, value: string | Buffer): string =>
  typeof value === "string"
    ? value
    : (findAttributeCodec(attribute)?.toText(value) ?? value.toString("base64"));

/** A directory entry whose attributes are text, under any spelling of their names. */
export class LdapEntry {
  readonly dn: string;
  readonly source: EntrySource;
  readonly #values = new Map<string, readonly (string | Buffer)[]>();

  constructor(raw: RawEntry, source: EntrySource) {
    this.dn = raw.dn;
    this.source = source;
    for (const name of Object.keys(raw)) {
      const value = raw[name] ?? [];
      const values = Array.isArray(value) ? value : [value];
      if (values.length === 0) continue;
      // Active Directory sends "memberOf;range=0-1499" in place of a longer list.
      if (name.includes(";range="))
        throw ldapOutage(`${raw.dn} has more values than the server sends (${name})`);
      this.#values.set(name.toLowerCase(), values);
    }
  }

  all(attribute: string): string[] {
    return (this.#values.get(attribute.toLowerCase()) ?? []).map((value) => toText(attribute, value));
  }

  first(attribute: string): string | undefined {
    const [value] = this.#values.get(attribute.toLowerCase()) ?? [];
    return value === undefined ? undefined : toText(attribute, value);
  }

  /** Whether the value is bytes that no search could find again from their text. */
  isOpaque(attribute: string): boolean {
    const [value] = this.#values.get(attribute.toLowerCase()) ?? [];
    return Buffer.isBuffer(value) && findAttributeCodec(attribute)?.toText(value) === undefined;
  }
}
