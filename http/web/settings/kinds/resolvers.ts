// User resolvers and machine resolvers, whose routes are alike.
import { api, getCached, path } from "../../frame/api.js";
import { asText, type Values } from "../../widgets/schema.js";
import { t as editor } from "../editor/editor.texts.js";
import { postForWarnings, postTest, type ResourceKind, type Variant } from "../editor/kind.js";
import { configuresWith } from "../rights.js";
import { loadForms, toFormSchema, type TypeSpec } from "../setting-specs.js";
import { t } from "./kinds.texts.js";
import { postWithRebindPrompt } from "./parted-tokens.js";

export type Resolvers = Record<string, { readonly type: string; readonly data: Values }>;

/** The settings that say where a resolver looks, of whichever type it is. */
const LOCATION_SETTINGS = /^(ldapuri|server|database|resourceserver|filename|base_url|endpoint|tenant)$/i;

const variantFrom = ({ name, type = name, title, description, preset, fields }: TypeSpec): Variant => ({
  ...{ name, type, title, description, preset },
  schema: () => toFormSchema(fields, editor.settings),
});

function resolverKind(
  route: string,
  right: string,
  describe: () => Promise<readonly TypeSpec[]>,
): Omit<ResourceKind, "path" | "icon" | "words"> {
  return {
    access: configuresWith(`${right}read`),
    rights: { write: `${right}write`, delete: `${right}delete` },
    reserved: ["test"],
    list: async () =>
      Object.entries(await api.get<Resolvers>(`${route}/`)).map(([name, { type, data }]) => ({
        id: name,
        name,
        type,
        values: data,
      })),
    variants: async () => (await describe()).map(variantFrom),
    columns: () => [
      {
        title: t.location,
        cell: ({ values }) =>
          Object.entries(values)
            .flatMap(([name, value]) => (LOCATION_SETTINGS.test(name) ? asText(value) : []))
            .join(" · "),
      },
    ],
    save: ({ name, type, values }) => postForWarnings(route + path`/${name}`, { ...values, type }),
    remove: ({ id }) => api.delete(route + path`/${id}`),
    test: ({ name, type, values }) => postTest(`${route}/test`, { ...values, type, resolver: name }),
  };
}

export const userResolvers: ResourceKind = {
  path: "/settings/resolvers",
  icon: "database",
  words: t.resolvers,
  ...resolverKind("/resolver", "resolver", async () => (await loadForms()).resolvers),
  save: async ({ name, type, values }) =>
    (await postWithRebindPrompt(path`/resolver/${name}`, { ...values, type })).warnings,
};

export const machineResolvers: ResourceKind = {
  path: "/settings/machine-resolvers",
  icon: "list",
  words: t.machineResolvers,
  ...resolverKind("/machineresolver", "mresolver", () => getCached("/machine/resolvertypes")),
};
