// The sections resolvers, machine_resolvers and realms.
import { z } from "#zod";
import type { Operation } from "../../../access/operations/operation.js";
import { Fault } from "../../../base/fault.js";
import { MACHINE_RESOLVER_TYPES, machineSettingAssociatedData } from "../../../machines/index.js";
import { deleteMachineResolver, saveMachineResolver } from "../../../machines/operations/resolvers.js";
import {
  RESOLVER_TYPES,
  resolverSettingAssociatedData,
  type ResolverType,
  shortType,
} from "../../../users/index.js";
import {
  clearDefaultRealm,
  deleteRealm,
  normalizeRealmName,
  saveRealm,
  setDefaultRealm,
} from "../../../users/operations/realms.js";
import { deleteResolver, saveResolver } from "../../../users/operations/resolvers.js";
import { EntryFault, scalar, secretReference, sortedByKey, withEntryPath, withoutEmpty } from "./entry.js";
import { decryptAll, performWith, readEach, replacing, saveEach, type Section } from "./section.js";

type StoreType = Pick<ResolverType, "name" | "settings" | "secretSettings">;

function storeSchema({ name, settings, secretSettings }: StoreType) {
  const fields = Object.entries(settings.shape as Record<string, z.ZodType>).map(([key, { description }]) => {
    const field: z.ZodType = secretSettings.includes(key) ? secretReference : scalar;
    return [key, field.optional().describe(description ?? "")] as const;
  });
  return z.strictObject({
    type: z.enum([shortType(name), name]),
    settings: z.strictObject(Object.fromEntries(fields)).optional(),
  });
}
type StoreSchema = ReturnType<typeof storeSchema>;

interface StoreFamily {
  readonly kind: "resolver" | "machine_resolver";
  readonly types: readonly StoreType[];
  readonly associatedData: (name: string, key: string) => string;
  readonly save: Operation<unknown, unknown>;
  readonly remove: Operation<{ name: string }, unknown>;
}

const storeSection = ({ kind, types, associatedData, save, remove }: StoreFamily): Section => ({
  key: `${kind}s`,
  title: kind.replace("_", " "),
  schema: z.discriminatedUnion("type", types.map(storeSchema) as [StoreSchema, ...StoreSchema[]], {
    error: `must be one of ${types.map(({ name }) => shortType(name)).join(", ")}`,
  }),
  read: readEach(kind, async ({ name, type, settings, sealedSettings }, services) => {
    const secrets = await decryptAll(services, sealedSettings, (key) => associatedData(name, key));
    return withoutEmpty({ type: shortType(type), settings: sortedByKey({ ...settings, ...secrets }) });
  }),
  save: saveEach(async (batch, name, { type, settings }) => {
    const old = (await batch.definitions())[kind].get(name);
    await performWith(batch, save, {
      name,
      type: types.find((each) => shortType(each.name) === type)?.name ?? type,
      settings: replacing([old?.settings, old?.sealedSettings], settings),
    });
  }),
  remove: (batch, name) => batch.perform(remove, { name }),
});

export const RESOLVERS = storeSection({
  kind: "resolver",
  types: RESOLVER_TYPES,
  associatedData: resolverSettingAssociatedData,
  save: saveResolver,
  remove: deleteResolver,
});

export const MACHINE_RESOLVERS = storeSection({
  kind: "machine_resolver",
  types: MACHINE_RESOLVER_TYPES,
  associatedData: machineSettingAssociatedData,
  save: saveMachineResolver,
  remove: deleteMachineResolver,
});

const realmSchema = z.strictObject({
  default: z.boolean().default(false).describe("The realm of a name that is typed without one."),
  resolvers: z.array(z.union([z.string(), z.number().transform(String)])),
  priorities: z.record(z.string(), z.int()).default({}).describe("By resolver. The lowest is asked first."),
});

export const REALMS: Section = {
  key: "realms",
  title: "realm",
  schema: realmSchema,
  storedName: normalizeRealmName,
  savesAll: true,
  read: readEach("realm", ({ isDefault, resolvers }) => ({
    ...withoutEmpty({ default: isDefault || undefined }),
    resolvers: resolvers.map(({ name }) => name),
    ...withoutEmpty({
      priorities: Object.fromEntries(
        resolvers.flatMap(({ name, priority }) => (priority === null ? [] : [[name, priority]])),
      ),
    }),
  })),
  async save(batch, entries) {
    const realms = [...entries].map(([name, entry]) => ({ name, ...realmSchema.parse(entry) }));
    for (const { name, resolvers, priorities } of realms) {
      await withEntryPath([this.key, name], () => {
        const stray = Object.keys(priorities).find((resolver) => !resolvers.includes(resolver));
        if (stray !== undefined)
          throw new Fault("invalid_input", `priorities: '${stray}' is not among the realm's resolvers`);
        return batch.perform(saveRealm, { name, resolvers, priorities });
      });
    }
    const [chosen, second] = realms.filter((realm) => realm.default);
    if (chosen && second) {
      const message = `default: the realm ${chosen.name} is the default already`;
      throw new EntryFault([this.key, second.name], { code: "invalid_input", message });
    }
    const { realm: stored } = await batch.definitions();
    if (chosen) await batch.perform(setDefaultRealm, { name: chosen.name });
    else if (realms.some(({ name }) => stored.get(name)?.isDefault))
      await batch.perform(clearDefaultRealm, {});
  },
  remove: (batch, name) => batch.perform(deleteRealm, { name }),
};
