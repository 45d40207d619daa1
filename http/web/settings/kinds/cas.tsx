import { api, path } from "../../frame/api.js";
import { formatTime } from "../../frame/texts.js";
import type { Values } from "../../widgets/schema.js";
import { t as editor } from "../editor/editor.texts.js";
import { postForWarnings, type ResourceKind, type Variant } from "../editor/kind.js";
import { configuresWith } from "../rights.js";
import { mergeSchemas, type SettingSpec, toFormSchema } from "../setting-specs.js";
import { type Ca, CaDetails, formatSubject, loadCaForms } from "./ca-details.js";
import { t } from "./cas.texts.js";
import { TruncatedList } from "./cells.js";
import { t as kinds } from "./kinds.texts.js";

interface CaRecord extends Pick<Ca, "templates"> {
  readonly connectorname: string;
  readonly data: Values & Record<"subject" | "not_after", string>;
}

export const cas: ResourceKind<Ca> = {
  path: "/settings/cas",
  icon: "certificate",
  words: kinds.cas,
  access: configuresWith("caconnectorread", "caconnectorwrite", "caconnectordelete"),
  rights: { write: "caconnectorwrite", delete: "caconnectordelete" },
  list: async () =>
    (await api.get<CaRecord[]>("/caconnector/")).map(({ connectorname: name, data, templates }) => ({
      ...{
        id: name,
        name,
        type: "change",
        templates,
        subject: formatSubject(data.subject),
        expires: data.not_after,
      },
      values: data,
    })),
  async variants() {
    const forms = await loadCaForms();
    const isOwn = ({ name }: SettingSpec): boolean => !forms.change.some((field) => field.name === name);
    const variant = (type: "create" | "import" | "change"): Variant => ({
      ...{ name: type, type },
      schema: () =>
        mergeSchemas(
          toFormSchema(forms[type].filter(isOwn), editor.settings),
          toFormSchema(forms.change, t.crl),
        ),
    });
    return [
      { ...variant("create"), ...t.create },
      { ...variant("import"), ...t.import },
      { ...variant("change"), isHidden: true },
    ];
  },
  columns: () => [
    { title: t.subject, cell: ({ subject }) => subject },
    { title: t.expires, cell: ({ expires }) => formatTime(expires) },
    { title: t.templates, cell: ({ templates }) => <TruncatedList items={Object.keys(templates)} /> },
  ],
  save: ({ name, type, values }) =>
    postForWarnings(path`/caconnector/${name}` + (type === "create" ? "/create" : ""), values),
  remove: ({ id }) => api.delete(path`/caconnector/${id}`),
  Details: CaDetails,
};
