import { z } from "#zod";
import { ANY_ADMIN } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { nameField, noInput, operation, requireExisting } from "../../access/operations/operation.js";
import { Fault } from "../../base/fault.js";
import { integerField, listField, switchField } from "../../base/fields.js";
import { describeUnknownName } from "../../base/suggest.js";
import { type Definitions, deleteDefinition, writeDefinition } from "../../config/index.js";
import { changeOfRealm, partedTokensField, saveStoreChange } from "../../tokens/operations/parted-tokens.js";
import { RESOLVER_RIGHTS } from "../actions.js";
import { deleteRealmAttributesQuery } from "../store/custom-attributes.js";

const MAX_RESOLVERS_PER_REALM = 100;

export const normalizeRealmName = (name: string): string => name.trim().toLowerCase().replaceAll(" ", "-");

const realmName = z.string().transform(normalizeRealmName).pipe(nameField);

export interface RealmView {
  readonly id: number;
  readonly name: string;
  readonly isDefault: boolean;
  readonly resolvers: readonly {
    readonly name: string;
    readonly type: string;
    readonly priority: number | null;
  }[];
}

const realmInput = z.object({
  name: realmName,
  resolvers: listField(MAX_RESOLVERS_PER_REALM, 64),
  /** By resolver. The lowest is asked first; among equals, the order of `resolvers` stands. */
  priorities: z.record(z.string(), integerField(1, 999)).default({}),
  /** Leave out resolvers that do not exist and report them as failed, as privacyIDEA's API does. */
  skipUnknown: switchField.default(false),
  partedTokens: partedTokensField,
});

/** Adds a realm or replaces its resolvers. The first realm becomes the default. */
export const saveRealm = operation(
  { event: "realm_save", right: RESOLVER_RIGHTS.write },
  realmInput,
  (call, { name, resolvers, priorities, skipUnknown, partedTokens }) => {
    call.note({ realm: name, detail: `resolvers ${resolvers.join(", ")}` });
    call.authorize();
    const priorityByResolver = new Map(Object.entries(priorities));
    function partitionResolvers({ resolver: known }: Definitions) {
      const added = [...new Set(resolvers)].filter((resolver) => known.has(resolver));
      const failed = resolvers.filter((resolver) => !known.has(resolver));
      if (failed[0] !== undefined && !skipUnknown) {
        throw new Fault("not_found", describeUnknownName("resolver", failed[0], known.keys()));
      }
      const members = added.map((resolver) => ({
        name: resolver,
        priority: priorityByResolver.get(resolver) ?? null,
      }));
      return { added, failed, members };
    }
    const { definitions } = call.configuration;
    const change = changeOfRealm(definitions, name, partitionResolvers(definitions).members);
    return saveStoreChange(call, change, partedTokens, async (transaction, latest) => {
      const { added, failed, members } = partitionResolvers(latest);
      await writeDefinition(transaction, "realm", name, {
        isDefault: latest.realm.get(name)?.isDefault ?? latest.realm.size === 0,
        resolvers: members,
      });
      return { added, failed };
    });
  },
);

/** Its tokens keep the realm's name, so they work again if it is defined again. */
export const deleteRealm = operation(
  { event: "realm_delete", right: RESOLVER_RIGHTS.delete },
  z.object({ name: realmName }),
  (call, { name }) => {
    call.note({ realm: name });
    call.authorize();
    return call.redefine(async (transaction, latest) => {
      const { id } = requireExisting(latest.realm, "realm", name);
      await transaction.run([deleteRealmAttributesQuery(name)]);
      await deleteDefinition(transaction, "realm", name);
      return id;
    });
  },
);

/** Without a name there is no default. Gives the id of the new default realm, or else of the old one. */
function changeDefaultRealm(call: OperationCall, name: string | undefined): Promise<number> {
  call.note({ realm: name });
  call.authorize();
  return call.redefine(async (transaction, latest) => {
    const chosen = name === undefined ? undefined : requireExisting(latest.realm, "realm", name);
    const old = [...latest.realm.values()].find(({ isDefault }) => isDefault);
    if (old) await writeDefinition(transaction, "realm", old.name, { ...old, isDefault: false });
    if (chosen) await writeDefinition(transaction, "realm", chosen.name, { ...chosen, isDefault: true });
    return (chosen ?? old)?.id ?? 0;
  });
}

export const setDefaultRealm = operation(
  { event: "realm_default", right: RESOLVER_RIGHTS.write },
  z.object({ name: realmName }),
  (call, { name }) => changeDefaultRealm(call, name),
);

export const clearDefaultRealm = operation(
  { event: "realm_default", right: RESOLVER_RIGHTS.delete },
  noInput,
  (call) => changeDefaultRealm(call, undefined),
);

export const listRealms = operation({ right: RESOLVER_RIGHTS.read }, noInput, (call): RealmView[] => {
  const visible = call.realmsWith(call.right);
  const { realm, resolver } = call.configuration.definitions;
  return [...realm.values()]
    .filter(({ name }) => visible?.includes(name) ?? true)
    .map(({ id, name, isDefault, resolvers }) => ({
      id,
      name,
      isDefault,
      resolvers: resolvers.map((member) => ({ ...member, type: resolver.get(member.name)?.type ?? "" })),
    }));
});

export const listAdminRealms = operation({ right: ANY_ADMIN }, noInput, (call) => {
  call.authorize();
  return call.services.adminRealms;
});
