import { Attribute, Change, type Client } from "ldapts";
import type { Random } from "../../base/environment.js";
import { errorMessage, Fault, type FaultCode } from "../../base/fault.js";
import { printable } from "../../base/network-problem.js";
import type { Secret } from "../../base/secret.js";
import { describeUnknownName } from "../../base/suggest.js";
import type { Account, AccountChange, AccountEditor, UserAttributes } from "../source.js";
import { findLdapResultCode, LDAP_RESULT, ldapOutage, LdapServerDown } from "./diagnosis.js";
import type { LdapDirectory } from "./directory.js";
import { escapeDnValue, parseDn } from "./dn.js";
import type { EntrySource, LdapEntry } from "./entry.js";
import {
  CAPABILITIES,
  explainPasswordRefusal,
  isActiveDirectory,
  modifyPassword,
  passwordAttribute,
} from "./new-password.js";
import { DN_TAG } from "./setting-fields.js";
import type { LdapSettings } from "./settings.js";
import type { LdapUsers } from "./users.js";

const AD_NORMAL_ACCOUNT = "512";
const REFUSALS: Readonly<Record<number, FaultCode>> = {
  [LDAP_RESULT.alreadyExists]: "already_exists",
  [LDAP_RESULT.insufficientAccess]: "forbidden",
};

/** Values by the attribute's name in lower case. */
type Values = Map<string, string[]>;

const toValueList = (value: UserAttributes[string] = []) => [...new Set([value].flat())].filter(Boolean);
const toLdapAttributes = (values: Values) =>
  [...values].map(([type, values]) => new Attribute({ type, values }));
const toReplaceChanges = (attributes: Attribute[]) =>
  attributes.map((modification) => new Change({ operation: "replace", modification }));

async function write(
  { replicas, server }: EntrySource,
  activity: string,
  work: (client: Client) => Promise<void>,
) {
  try {
    await replicas.once("service", activity, ({ client }) => work(client), server);
  } catch (cause) {
    const result = findLdapResultCode(cause);
    if (result === undefined || cause instanceof LdapServerDown) throw cause;
    const message = errorMessage(cause);
    throw new Fault(REFUSALS[result] ?? "invalid_input", explainPasswordRefusal(message) ?? message, {
      cause,
    });
  }
}

/** LDAP has no transactions: when the second step of a change fails, the first is taken back. */
async function orUndo<Value>(step: () => Promise<Value>, undo: () => Promise<void>): Promise<Value> {
  try {
    return await step();
  } catch (error) {
    await undo().catch((second: unknown) => {
      throw ldapOutage(`${errorMessage(error)}; the change is half done: ${errorMessage(second)}`, error);
    });
    throw error;
  }
}

interface Dependencies {
  readonly directory: LdapDirectory;
  readonly users: LdapUsers;
  readonly settings: LdapSettings;
  readonly random: Random;
  readonly onChange: (id: string) => void;
}

export class LdapEditor implements AccountEditor {
  readonly #dependencies: Dependencies;

  constructor(dependencies: Dependencies) {
    this.#dependencies = dependencies;
  }

  async create(login: string, { attributes, password }: AccountChange): Promise<Account> {
    const { directory, users, settings } = this.#dependencies;
    if (login === "" || login !== login.trim() || /\p{Cc}/u.test(login)) {
      throw new Fault(
        "invalid_input",
        "a name may not be empty, have spaces around it or hold control characters",
      );
    }
    const dn = this.#newDn(login, attributes);
    const values = this.#changedValues(attributes, { username: login });
    values.set(settings.LOGINNAMEATTRIBUTE[0].toLowerCase(), [login]);
    await this.#refuseTakenNames(values);
    const root = await directory.read("", CAPABILITIES);
    const { source } = root;
    this.#addRequiredValues(values, { dn, login, root });
    // Active Directory would otherwise create the account disabled.
    if (password && isActiveDirectory(root)) values.set("useraccountcontrol", [AD_NORMAL_ACCOUNT]);
    const secret = password && this.#passwordAttribute(password, root);
    await write(source, `creating ${dn}`, (client) =>
      client.add(dn, toLdapAttributes(values).concat(secret ?? [])),
    );
    return orUndo(
      async () => {
        if (password && !secret) await this.#setPassword(source, dn, password);
        const entry = await users.findEntryByLogin(login, source);
        if (!entry) throw new Fault("bad_configuration", "a new user would not match LDAPSEARCHFILTER");
        return users.toAccount(entry);
      },
      () => write(source, `removing ${dn}`, (client) => client.del(dn)),
    );
  }

  async update(account: Account, { attributes, password }: AccountChange): Promise<void> {
    const { directory, users, onChange } = this.#dependencies;
    const entry = await this.#readEntry(account);
    const { dn, source } = entry;
    const { groups = [], group_dns = [] } = account.attributes;
    const current = { groups, group_dns, username: account.login, ...users.toAccount(entry).attributes };
    const values = this.#changedValues(attributes, current);
    await this.#refuseTakenNames(values, dn);
    const secret =
      password && this.#passwordAttribute(password, await directory.read("", CAPABILITIES, source));
    const replace = async (changed: Attribute[]) => {
      if (changed.length > 0)
        await write(source, `changing ${dn}`, (client) => client.modify(dn, toReplaceChanges(changed)));
    };
    try {
      await replace(toLdapAttributes(values).concat(secret ?? []));
      if (!password || secret) return;
      const before: Values = new Map([...values.keys()].map((type) => [type, entry.all(type)]));
      await orUndo(
        () => this.#setPassword(source, dn, password),
        () => replace(toLdapAttributes(before)),
      );
    } finally {
      onChange(account.id);
    }
  }

  async remove(account: Account): Promise<void> {
    const { dn, source } = await this.#readEntry(account);
    await write(source, `removing ${dn}`, (client) => client.del(dn));
    this.#dependencies.onChange(account.id);
  }

  async #readEntry({ id, login }: Account): Promise<LdapEntry> {
    const entry = await this.#dependencies.users.findEntryById(id);
    if (!entry)
      throw new Fault("user_not_found", printable(`the directory no longer has the user '${login}'`));
    return entry;
  }

  /** A field sent back as it was shown is left alone, since its attribute may have further values. */
  #changedValues(attributes: UserAttributes, current: UserAttributes): Values {
    const { fields } = this.#dependencies.users;
    const values: Values = new Map();
    for (const [field, value] of Object.entries(attributes)) {
      if (toValueList(value).join("\0") === toValueList(current[field]).join("\0")) continue;
      const attribute = fields.get(field);
      if (attribute === undefined) {
        throw new Fault(
          "invalid_input",
          printable(describeUnknownName("editable field", field, fields.keys())),
        );
      }
      values.set(attribute.toLowerCase(), toValueList(value));
    }
    return values;
  }

  /** A second entry with someone's login name would lock that person out. */
  async #refuseTakenNames(values: Values, ownDn?: string): Promise<void> {
    const { users, settings } = this.#dependencies;
    for (const name of settings.LOGINNAMEATTRIBUTE.flatMap((type) => values.get(type.toLowerCase()) ?? [])) {
      const owner = await users.findEntryByLogin(name);
      if (owner && owner.dn !== ownDn)
        throw new Fault("already_exists", printable(`the name '${name}' is taken`));
    }
  }

  #newDn(login: string, attributes: UserAttributes): string {
    const { DN_TEMPLATE, OBJECT_CLASSES, LDAPBASE } = this.#dependencies.settings;
    if (!DN_TEMPLATE || !OBJECT_CLASSES?.length) {
      throw new Fault(
        "bad_configuration",
        "creating a user needs the settings DN_TEMPLATE and OBJECT_CLASSES",
      );
    }
    const dn = DN_TEMPLATE.replace(DN_TAG, (_, tag: string) => {
      if (tag === "basedn") return LDAPBASE;
      const [value] = tag === "username" ? [login] : toValueList(attributes[tag]);
      if (value === undefined) throw new Fault("invalid_input", `DN_TEMPLATE needs the user's ${tag}`);
      return escapeDnValue(value);
    });
    if (this.#dependencies.users.covers(dn)) return dn;
    throw new Fault("bad_configuration", "DN_TEMPLATE would put the user outside LDAPBASE and SCOPE");
  }

  /** Adds what the schema demands of a new entry. */
  #addRequiredValues(
    values: Values,
    { dn, login, root }: { dn: string; login: string; root: LdapEntry },
  ): void {
    const { OBJECT_CLASSES = [] } = this.#dependencies.settings;
    values.set("objectclass", OBJECT_CLASSES);
    const [rdn] = parseDn(dn) ?? [];
    const defaults = rdn ? [[rdn.attribute.toLowerCase(), rdn.value] as const] : [];
    if (!isActiveDirectory(root) && OBJECT_CLASSES.some((name) => /person$/i.test(name))) {
      const fullName = ["givenname", "sn"].flatMap((type) => values.get(type)?.[0] ?? []).join(" ");
      defaults.push(["cn", fullName || login], ["sn", login]);
    }
    for (const [type, value] of defaults) if (!values.has(type)) values.set(type, [value]);
  }

  #passwordAttribute(password: Secret, root: LdapEntry): Attribute | undefined {
    const { settings, random } = this.#dependencies;
    if (password.reveal() === "") throw new Fault("invalid_input", "the password may not be empty");
    if (isActiveDirectory(root) && !root.source.server?.isEncrypted) {
      throw new Fault("bad_configuration", "Active Directory sets passwords only over ldaps:// or START_TLS");
    }
    return passwordAttribute(password, { root, random, type: settings.USERINFO.get("password") });
  }

  #setPassword(source: EntrySource, dn: string, password: Secret): Promise<void> {
    return write(source, `setting the password of ${dn}`, (client) => modifyPassword(client, dn, password));
  }
}
