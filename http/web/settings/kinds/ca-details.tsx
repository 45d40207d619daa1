// What a CA's page has besides its settings: downloads, templates, and what it has issued.
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { api, download, getCached, path } from "../../frame/api.js";
import { link } from "../../frame/router.js";
import { may, useSession } from "../../frame/session.js";
import { formatTime, lookUp } from "../../frame/texts.js";
import { confirmFirst, openForm } from "../../widgets/dialog.js";
import { Icon } from "../../widgets/icon.js";
import { Badge, Card, Facts } from "../../widgets/layout.js";
import { useLoad } from "../../widgets/load.js";
import { asList, asText, type Values } from "../../widgets/schema.js";
import { Loaded } from "../../widgets/states.js";
import type { Column } from "../../widgets/table.js";
import { ActionButton, toast } from "../../widgets/toast.js";
import { IDENTIFIER } from "../editor/editor.js";
import { t as editor } from "../editor/editor.texts.js";
import type { Item } from "../editor/kind.js";
import { labels } from "../labels.texts.js";
import { hasConfigRight } from "../rights.js";
import { mergeSchemas, type SettingSpec, toFormSchema } from "../setting-specs.js";
import { t } from "./cas.texts.js";
import { Listing, TruncatedList } from "./cells.js";

export interface Ca extends Item {
  readonly subject: string;
  readonly expires: string;
  readonly templates: Readonly<Record<string, Values>>;
}

interface DetailsProps {
  readonly item: Ca;
  readonly reload: () => void;
}

/** Without the backslashes that a distinguished name has before its special characters. */
export const formatSubject = (subject: string): string => subject.replace(/\\([,+"\\<>;=# ])/g, "$1");

export const loadCaForms = (): Promise<Record<"create" | "import" | "change" | "template", SettingSpec[]>> =>
  getCached("/caconnector/specific/local");

/** Without a name it is a new one. Every value is sent, since a new template would otherwise get others. */
async function editTemplate({ item: ca, reload }: DetailsProps, name?: string): Promise<void> {
  const naming = { properties: { template: { ...IDENTIFIER, title: editor.name } }, required: ["template"] };
  const settings = toFormSchema((await loadCaForms()).template);
  const stored = ca.templates[name ?? ""];
  openForm({
    title: name ?? t.addTemplate,
    schema: mergeSchemas(...(name ? [] : [naming]), { ...settings, required: ["days"] }),
    initial: stored && { ...stored, extended_key_usage: asList(stored.extended_key_usage).join(", ") },
    async submit({ template, ...values }) {
      const wanted = name ?? asText(template);
      if (!name && Object.hasOwn(ca.templates, wanted)) throw new Error(editor.taken(wanted));
      await api.post(path`/caconnector/${ca.id}/template/${wanted}`, values);
      toast(editor.saved(wanted));
      reload();
    },
  });
}

function Templates(props: DetailsProps): JSX.Element {
  const { item: ca, reload } = props;
  const mayWrite = hasConfigRight("caconnectorwrite");
  const askToDelete = (name: string): void =>
    confirmFirst({
      ...{ title: editor.deleteQuestion(name), text: t.deletingTemplate, action: editor.delete },
      run: () => api.delete(path`/caconnector/${ca.id}/template/${name}`).then(reload),
    });
  const buttons = ([name]: [string, Values]): JSX.Element => (
    <div class="actions">
      <ActionButton run={() => editTemplate(props, name)}>{editor.edit}</ActionButton>
      <button class="danger" onClick={() => askToDelete(name)}>
        {editor.delete}
      </button>
    </div>
  );
  const columns: Column<[string, Values]>[] = [
    { title: editor.name, cell: ([name]) => name },
    { title: labels.days, cell: ([, { days }]) => asText(days) },
    {
      title: labels.extended_key_usage,
      cell: ([, it]) => <TruncatedList items={asList(it.extended_key_usage)} />,
    },
    { title: t.openTo, cell: ([, it]) => (it.self_service ? t.usersToo : t.adminsOnly) },
    ...(mayWrite ? [{ title: editor.edit, cell: buttons }] : []),
  ];
  return (
    <Listing title={t.templates} columns={columns} rows={Object.entries(ca.templates)} none={t.noTemplates}>
      {mayWrite && <ActionButton run={() => editTemplate(props)}>{t.addTemplate}</ActionButton>}
    </Listing>
  );
}

interface Issued extends Record<"serial" | "subject" | "status", string> {
  readonly expires: number;
  readonly token: string | null;
}

const ISSUED_COLUMNS: readonly Column<Issued>[] = [
  { title: t.subject, cell: ({ subject }) => formatSubject(subject) },
  { title: t.serial, cell: ({ serial }) => <TruncatedList items={[serial]} /> },
  { title: t.token, cell: ({ token }) => token && <code>{token}</code> },
  { title: t.expires, cell: ({ expires }) => formatTime(expires) },
  {
    title: t.status,
    cell: ({ status }) => (
      <Badge tone={status === "valid" ? "good" : "bad"}>{lookUp(t.statuses, status)}</Badge>
    ),
  },
];

function IssuedList({ name }: { name: string }): JSX.Element {
  const [after, setAfter] = useState("");
  const load = useLoad(
    () => api.get<{ items: Issued[]; next: string | null }>(path`/caconnector/${name}/issued`, { after }),
    [after],
  );
  return (
    <Loaded load={load}>
      {({ items, next }) => (
        <Listing key={after} title={t.issued} columns={ISSUED_COLUMNS} rows={items} none={t.noneIssued}>
          {(next ?? after) !== "" && (
            <button onClick={() => setAfter(next ?? "")}>{next ? t.further : t.fromStart}</button>
          )}
        </Listing>
      )}
    </Loaded>
  );
}

export function CaDetails(props: DetailsProps): JSX.Element {
  const { name, subject, expires } = props.item;
  const fetching = (part: string, fileName: string, label: string): JSX.Element => (
    <ActionButton run={() => download(path`/caconnector/${name}/${part}`, { format: "pem" }, fileName)}>
      <Icon name="download" />
      {label}
    </ActionButton>
  );
  const renew = (): Promise<void> =>
    api.post(path`/caconnector/${name}/renew`, { force: true }).then(() => toast(t.renewed));
  return (
    <div class="stack ca">
      <Card>
        <Facts
          items={[
            [t.subject, subject],
            [t.expires, formatTime(expires)],
          ]}
        />
        <div class="actions">
          {may(useSession(), "enrollCERTIFICATE") && (
            <a class="button" href={link("/new-token", { type: "certificate", ca: name })}>
              {t.issue}
            </a>
          )}
          {fetching("certificate", `${name}.pem`, t.certificate)}
          {fetching("crl", `${name}.crl.pem`, t.crl)}
          {hasConfigRight("caconnectorwrite") && <ActionButton run={renew}>{t.renew}</ActionButton>}
        </div>
      </Card>
      <Templates {...props} />
      {hasConfigRight("caconnectorread") && <IssuedList name={name} />}
    </div>
  );
}
