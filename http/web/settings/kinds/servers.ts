// SMTP, RADIUS and privacyIDEA servers, whose routes are alike.
import { api, path } from "../../frame/api.js";
import { asText, type Values } from "../../widgets/schema.js";
import type { Column } from "../../widgets/table.js";
import { KEPT } from "../editor/edit-state.js";
import { t as editor } from "../editor/editor.texts.js";
import { DESCRIPTION, type Item, postForWarnings, postTest, type ResourceKind } from "../editor/kind.js";
import { labels } from "../labels.texts.js";
import { configuresWith } from "../rights.js";
import { loadForms, mergeSchemas, toFormSchema } from "../setting-specs.js";
import { valueColumn } from "./cells.js";
import { t } from "./kinds.texts.js";

interface ServerRoutes {
  /** What the names of its routes and rights begin with. */
  readonly stem: string;
  readonly form: "smtp_server" | "radius_server" | "privacyidea_server";
  readonly test: string;
  /** What every stored one has, although the list does not say so. */
  readonly unlisted?: Values;
  /** Drops what was typed into fields that the form now hides. */
  readonly toInput?: (values: Values) => Values;
}

function serverKind({
  stem,
  form,
  test,
  unlisted,
  toInput = (values) => values,
}: ServerRoutes): Omit<ResourceKind, "path" | "icon" | "words" | "columns"> {
  return {
    access: configuresWith(`${stem}_read`),
    rights: { write: `${stem}_write`, delete: `${stem}_write` },
    reserved: [test],
    list: async () =>
      Object.entries(await api.get<Record<string, Values>>(`/${stem}/`)).map(([name, values]) => ({
        ...{ id: name, name, type: "" },
        values: { ...values, ...unlisted },
      })),
    async variants() {
      const { fields, test: asked = [] } = (await loadForms())[form];
      const schema = mergeSchemas(
        DESCRIPTION,
        toFormSchema(
          fields.filter(({ name }) => name !== "description"),
          editor.settings,
        ),
      );
      return [{ name: "", type: "", schema: () => schema, test: toFormSchema(asked) }];
    },
    save: ({ name, values }) => postForWarnings(path`/${stem}/${name}`, toInput(values)),
    remove: ({ id }) => api.delete(path`/${stem}/${id}`),
    test: ({ name, values }, input) =>
      postTest(`/${stem}/${test}`, { ...toInput(values), ...input, identifier: name }),
  };
}

const ADDRESS: Column<Item> = {
  title: labels.server,
  cell: ({ values }) => `${asText(values.server).replace(/.*:.*/, "[$&]")}:${asText(values.port)}`,
};

export const smtpServers: ResourceKind = {
  path: "/settings/smtp-servers",
  icon: "mail",
  words: t.smtpServers,
  ...serverKind({
    stem: "smtpserver",
    form: "smtp_server",
    test: "send_test_email",
    toInput: (values) =>
      values.auth === "microsoft" ? values : { ...values, tenant: "", client_id: "", token_url: "" },
  }),
  columns: () => [ADDRESS, valueColumn(labels.security, "security"), valueColumn(labels.sender, "sender")],
};

export const radiusServers: ResourceKind = {
  path: "/settings/radius-servers",
  icon: "server",
  words: t.radiusServers,
  ...serverKind({
    stem: "radiusserver",
    form: "radius_server",
    test: "test_request",
    unlisted: { secret: KEPT },
  }),
  columns: () => [ADDRESS],
};

export const privacyideaServers: ResourceKind = {
  path: "/settings/privacyidea-servers",
  icon: "server",
  words: t.privacyideaServers,
  ...serverKind({ stem: "privacyideaserver", form: "privacyidea_server", test: "test_request" }),
  columns: () => [valueColumn(labels.url, "url")],
};
