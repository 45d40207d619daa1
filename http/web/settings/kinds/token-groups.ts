// Token groups and service ids, whose routes are alike.
import { api, path } from "../../frame/api.js";
import type { Values } from "../../widgets/schema.js";
import { DESCRIPTION, postForWarnings, type ResourceKind } from "../editor/kind.js";
import { configuresWith } from "../rights.js";
import { t } from "./token-groups.texts.js";

const namesKind = (stem: string): Omit<ResourceKind, "path" | "icon" | "words"> => ({
  access: configuresWith(`${stem}_list`),
  rights: { write: `${stem}_add`, delete: `${stem}_delete` },
  list: async () =>
    Object.entries(await api.get<Record<string, Values>>(`/${stem}/`)).map(([name, { description }]) => ({
      id: name,
      name,
      type: "",
      values: { description },
    })),
  variants: () => Promise.resolve([{ name: "", type: "", schema: () => DESCRIPTION }]),
  columns: () => [],
  save: ({ name, values }) => postForWarnings(path`/${stem}/${name}`, values),
  remove: ({ id }) => api.delete(path`/${stem}/${id}`),
});

export const tokenGroups: ResourceKind = {
  path: "/settings/token-groups",
  icon: "list",
  words: t.tokenGroups,
  ...namesKind("tokengroup"),
};

export const serviceIds: ResourceKind = {
  path: "/settings/service-ids",
  icon: "globe",
  words: t.serviceIds,
  ...namesKind("serviceid"),
};
