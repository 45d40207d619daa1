import { z } from "#zod";
import { nameField, operation, requireExisting } from "../../access/operations/operation.js";
import { Fault, Outage } from "../../base/fault.js";
import { switchField } from "../../base/fields.js";
import { deleteDefinition, writeDefinition } from "../../config/index.js";
import {
  censorSettings,
  encryptDefinition,
  mergeSettings,
  resolverInput,
} from "../../config/operations/typed-settings.js";
import {
  changeOfResolver,
  partedTokensField,
  saveStoreChange,
} from "../../tokens/operations/parted-tokens.js";
import { RESOLVER_RIGHTS } from "../actions.js";
import { openUserSource, type ResolverDefinition, resolverSettingAssociatedData } from "../resolver.js";
import { deleteResolverAttributesQueries } from "../store/custom-attributes.js";
import { findOwnedSerial } from "../store/local-users.js";
import { getResolverType } from "../types.js";

export { CENSORED } from "../../config/operations/typed-settings.js";

export interface ResolverView {
  readonly name: string;
  readonly type: string;
  readonly settings: Readonly<Record<string, string>>;
}

const FAMILY = { typeNamed: getResolverType, associatedData: resolverSettingAssociatedData };

/** Adds or changes a resolver, and gives its id. */
export const saveResolver = operation(
  { event: "resolver_save", right: RESOLVER_RIGHTS.write },
  resolverInput.extend({ partedTokens: partedTokensField }),
  async (call, input) => {
    const { name } = input;
    const keys = Object.keys(input.settings);
    call.note({ resolver: name, detail: keys.length > 0 ? `set ${keys.join(", ")}` : "" });
    call.authorize();
    const changed = async (old: ResolverDefinition | undefined): Promise<ResolverDefinition> =>
      encryptDefinition(call, await mergeSettings(call, FAMILY, old, input), (key) =>
        resolverSettingAssociatedData(name, key),
      );
    const { definitions } = call.configuration;
    const old = definitions.resolver.get(name);
    const change = old && changeOfResolver(definitions, { ...old, ...(await changed(old)) });
    return saveStoreChange(call, change, input.partedTokens, async (transaction, latest) => ({
      id: await writeDefinition(transaction, "resolver", name, await changed(latest.resolver.get(name))),
    }));
  },
);

export interface ResolverReport {
  readonly works: boolean;
  /** The users found, or -1. Only from a type whose test counts. */
  readonly count?: number;
  /** What was found, or what is wrong. */
  readonly description: string;
}

/** Tries the resolver as `saveResolver` would store it, on connections of its own, and stores nothing. */
export const testResolver = operation(
  { event: "resolver_test", right: RESOLVER_RIGHTS.write },
  resolverInput,
  async (call, input): Promise<ResolverReport> => {
    call.note({ resolver: input.name });
    call.authorize();
    const { database, keys, now, elapsed, random, log } = call.services;
    const old = call.configuration.definitions.resolver.get(input.name);
    const { type, settings } = await mergeSettings(call, FAMILY, old, input);
    try {
      const source = await openUserSource(type.name, settings, {
        resolver: input.name,
        database,
        keys,
        now,
        elapsed,
        random,
        log,
      });
      const description = await source.test().finally(() => source.close());
      return { works: true, description, count: type.testCounts && Number(/\d+/.exec(description)?.[0]) };
    } catch (error) {
      if (!(error instanceof Outage || error instanceof Fault)) throw error;
      return { works: false, description: error.message, count: type.testCounts && -1 };
    }
  },
);

const resolverFilter = z.object({
  name: z.string().optional(),
  type: z.string().optional(),
  editable: switchField.optional(),
});

export const listResolvers = operation(
  { right: RESOLVER_RIGHTS.read },
  resolverFilter,
  async (call, input): Promise<ResolverView[]> => {
    call.authorize();
    const { definitions, realms } = call.configuration;
    const isEditable = (name: string): Promise<boolean> =>
      realms.resolver(name).ask(({ editor }) => Promise.resolve(editor !== undefined));
    const views: ResolverView[] = [];
    for (const definition of definitions.resolver.values()) {
      const { name, type } = definition;
      if (name !== (input.name ?? name) || type !== (input.type ?? type)) continue;
      if (input.editable !== undefined && input.editable !== (await isEditable(name))) continue;
      views.push({ name, type, settings: censorSettings(definition) });
    }
    return views;
  },
);

export const deleteResolver = operation(
  { event: "resolver_delete", right: RESOLVER_RIGHTS.delete },
  z.object({ name: nameField }),
  (call, { name }) => {
    call.note({ resolver: name });
    call.authorize();
    return call.redefine(async (transaction, latest) => {
      const { id } = requireExisting(latest.resolver, "resolver", name);
      const realm = [...latest.realm.values()].find(({ resolvers }) =>
        resolvers.some((each) => each.name === name),
      );
      if (realm)
        throw new Fault("in_use", `The resolver '${name}' is still contained in realm '${realm.name}'.`);
      // A later resolver of this name could give the same ids, and so these tokens, to other people.
      const serial = await findOwnedSerial(transaction, name);
      if (serial !== undefined)
        throw new Fault("in_use", `users of the resolver '${name}' still own tokens, such as ${serial}`);
      await transaction.run(deleteResolverAttributesQueries(name));
      await deleteDefinition(transaction, "resolver", name);
      return id;
    });
  },
);
