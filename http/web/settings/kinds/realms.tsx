import type { JSX } from "preact";
import { api, path } from "../../frame/api.js";
import { adminWith } from "../../frame/page.js";
import { confirmFirst } from "../../widgets/dialog.js";
import { Badge } from "../../widgets/layout.js";
import { asPicks } from "../../widgets/schema.js";
import { pickerField } from "../controls/picker.js";
import type { Item, ResourceKind } from "../editor/kind.js";
import { hasConfigRight } from "../rights.js";
import { TruncatedList } from "./cells.js";
import { t } from "./kinds.texts.js";
import { postWithRebindPrompt } from "./parted-tokens.js";
import type { Resolvers } from "./resolvers.js";

interface RealmRecord {
  readonly default: boolean;
  readonly resolver: readonly { readonly name: string; readonly priority: number | null }[];
}

interface Realm extends Item {
  readonly isDefault: boolean;
  /** Its resolvers, as they are asked. */
  readonly order: readonly string[];
}

type PolicyRecord = { readonly name: string } & Record<"realm" | "adminrealm", readonly string[]>;

const rights = { write: "resolverwrite", delete: "resolverdelete" };
const LAST = 1000;

function DefaultCell({
  realm: { name, isDefault },
  reload,
}: {
  realm: Realm;
  reload: () => void;
}): JSX.Element {
  const words = isDefault ? t.realms.noDefault : t.realms.makeDefault;
  const ask = (): void =>
    confirmFirst({
      ...words,
      title: words.title(name),
      run: () =>
        (isDefault ? api.delete("/defaultrealm") : api.post(path`/defaultrealm/${name}`)).then(reload),
    });
  return (
    <div class="actions">
      {isDefault && <Badge tone="good">{t.realms.isDefault}</Badge>}
      {hasConfigRight(isDefault ? rights.delete : rights.write) && (
        <button onClick={ask}>{words.action}</button>
      )}
    </div>
  );
}

async function describeDeletion({ name }: Item): Promise<string[]> {
  const isDefault = Object.hasOwn(await api.get<object>("/defaultrealm"), name);
  const policies = hasConfigRight("policyread") ? await api.get<PolicyRecord[]>("/policy/") : [];
  const naming = policies
    .filter(({ realm, adminrealm }) => [...realm, ...adminrealm].some((each) => each.toLowerCase() === name))
    .map((policy) => policy.name);
  return [
    ...(isDefault ? [t.realms.deletingDefault] : []),
    ...(naming.length > 0 ? [t.realms.namedBy(naming.join(", "))] : []),
  ];
}

export const realms: ResourceKind<Realm> = {
  path: "/settings/realms",
  icon: "globe",
  words: t.realms,
  // An admin of some realms sees those.
  access: adminWith("resolverread"),
  rights,
  list: async () =>
    Object.entries(await api.get<Record<string, RealmRecord>>("/realm/")).map(([name, realm]) => ({
      ...{ id: name, name, type: "", isDefault: realm.default },
      order: realm.resolver
        .toSorted((a, b) => (a.priority ?? LAST) - (b.priority ?? LAST))
        .map((it) => it.name),
      values: {
        resolvers: new Map(
          realm.resolver.map((it) => [it.name, it.priority === null || String(it.priority)]),
        ),
      },
    })),
  async variants() {
    const known = hasConfigRight("resolverread") ? await api.get<Resolvers>("/resolver/") : {};
    const field = { type: "integer", minimum: 1, maximum: LAST - 1, placeholder: t.priority } as const;
    const resolvers = pickerField({
      title: t.resolvers.title,
      description: t.realms.resolversHint,
      options: Object.entries(known).map(([name, { type }]) => ({ name, description: type, field })),
    });
    return [{ name: "", type: "", schema: () => ({ properties: { resolvers } }) }];
  },
  columns: (reload) => [
    {
      title: t.realms.inOrder,
      cell: ({ order }) =>
        order.length > 0 ? <TruncatedList items={order} /> : <Badge tone="warning">{t.realms.empty}</Badge>,
    },
    { title: t.realms.default, cell: (realm) => <DefaultCell realm={realm} reload={reload} /> },
  ],
  async save({ name, values }) {
    const chosen = [...asPicks(values.resolvers)];
    const priorities = chosen.flatMap(([key, priority]) =>
      priority === true ? [] : [[`priority.${key}`, priority] as const],
    );
    const { value, warnings } = await postWithRebindPrompt(path`/realm/${name}`, {
      resolvers: chosen.map(([key]) => key),
      ...Object.fromEntries(priorities),
    });
    return [...warnings, ...(value as { failed: string[] }).failed.map(t.realms.leftOut)];
  },
  describeDeletion,
  remove: ({ id }) => api.delete(path`/realm/${id}`),
};
