// A user's custom attributes, for the user and for the help desk.
import type { JSX } from "preact";
import { api, path } from "../frame/api.js";
import { useSession } from "../frame/session.js";
import { confirmFirst, openForm } from "../widgets/dialog.js";
import { Card, Heading } from "../widgets/layout.js";
import { useLoad } from "../widgets/load.js";
import { asText, type FieldSchema } from "../widgets/schema.js";
import { Loaded } from "../widgets/states.js";
import { Table } from "../widgets/table.js";
import { t } from "./attributes.texts.js";

type Who = Readonly<{ user: string; realm: string; resolver?: string }>;
type Entry = readonly [key: string, value: string];

/** `*` stands for any key or value. */
export interface UserAttributes {
  readonly entries: readonly Entry[];
  readonly settable: ReadonlyMap<string, readonly string[]>;
  readonly deletable: readonly string[];
}

export async function loadAttributes(who: Who): Promise<UserAttributes> {
  const [stored, editable] = await Promise.all([
    api.get<Record<string, string>>("/user/attribute", who),
    api.get<{ set: Record<string, string[]>; delete: string[] }>("/user/editable_attributes/", who),
  ]);
  return {
    entries: Object.entries(stored),
    settable: new Map(Object.entries(editable.set)),
    deletable: editable.delete,
  };
}

interface Props {
  readonly who: Who;
  readonly attributes: UserAttributes;
  readonly reload: () => void;
}

const listValues = ({ settable }: UserAttributes, key: string): string[] => [
  ...new Set([...(settable.get(key) ?? []), ...(settable.get("*") ?? [])]),
];

const unlessAny = (choices: readonly string[]): readonly string[] | undefined =>
  choices.includes("*") ? undefined : choices;

function edit({ who, attributes, reload }: Props, entry?: Entry): void {
  const keys = entry ? [entry[0]] : unlessAny([...attributes.settable.keys()]);
  // Each key has values of its own to choose from, and so a field of its own.
  const valueFields = (keys ?? ["*"]).map((key, index) => ({ key, name: `value${index}` }));
  const isChosen = (key: string, typed: string): boolean => valueFields.length === 1 || key === typed;
  openForm({
    title: entry?.[0] ?? t.add,
    schema: {
      properties: {
        key: { title: t.key, enum: keys, default: keys?.[0], when: () => !entry },
        ...Object.fromEntries(
          valueFields.map(({ key, name }) => [
            name,
            {
              title: t.value,
              enum: keys && unlessAny(listValues(attributes, key)),
              default: entry?.[1],
              when: (values) => isChosen(key, asText(values.key)),
            } satisfies FieldSchema,
          ]),
        ),
      },
      required: ["key", ...valueFields.map(({ name }) => name)],
    },
    async submit(values) {
      const key = entry?.[0] ?? asText(values.key).trim();
      const field = valueFields.find((each) => isChosen(each.key, key));
      await api.post("/user/attribute", { ...who, key, value: values[field?.name ?? ""] });
      reload();
    },
  });
}

function Buttons({ entry, ...props }: Props & { entry: Entry }): JSX.Element {
  const { who, attributes, reload } = props;
  const [key] = entry;
  async function run(): Promise<void> {
    await api.delete(path`/user/attribute/${key}/${who.user}/${who.realm}`, { resolver: who.resolver });
    reload();
  }
  return (
    <div class="actions">
      {attributes.deletable.some((each) => each === key || each === "*") && (
        <button
          class="quiet"
          onClick={() => confirmFirst({ title: key, text: t.removeText(key), action: t.remove, run })}
        >
          {t.remove}
        </button>
      )}
      {listValues(attributes, key).length > 0 && (
        <button class="quiet" onClick={() => edit(props, entry)}>
          {t.edit}
        </button>
      )}
    </div>
  );
}

export const AddAttribute = (props: Props): JSX.Element | null =>
  props.attributes.settable.size > 0 ? <button onClick={() => edit(props)}>{t.add}</button> : null;

export const AttributeTable = (props: Props): JSX.Element => (
  <Table
    label={t.title}
    rows={props.attributes.entries}
    empty={<p class="muted">{t.none}</p>}
    columns={[
      { title: t.key, cell: ([key]) => key },
      { title: t.value, cell: ([, value]) => <span class="long">{value}</span> },
      { title: "", cell: (entry) => <Buttons {...props} entry={entry} /> },
    ]}
  />
);

export function MyDetails(): JSX.Element {
  const { username: user, realm } = useSession();
  const load = useLoad(() => loadAttributes({ user, realm }));
  return (
    <Loaded load={load}>
      {(attributes) => {
        const props = { who: { user, realm }, attributes, reload: load.reload };
        return (
          <>
            <Heading title={t.own}>
              <AddAttribute {...props} />
            </Heading>
            <Card>
              <AttributeTable {...props} />
            </Card>
          </>
        );
      }}
    </Loaded>
  );
}
