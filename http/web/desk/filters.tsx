// The filters of a list. They live in the page's address.
import type { ComponentChildren, JSX } from "preact";
import type { PageProps } from "../frame/page.js";
import { currentLocation, link, setQuery } from "../frame/router.js";
import { formatTime, lookUp } from "../frame/texts.js";
import { openForm } from "../widgets/dialog.js";
import { Icon } from "../widgets/icon.js";
import { asText, type Schema } from "../widgets/schema.js";
import { Empty } from "../widgets/states.js";
import type { Paging } from "../widgets/table.js";
import type { AdminContext } from "./admin-context.js";
import { t } from "./desk.texts.js";
import { toLocalTime } from "./fields.js";

type Query = PageProps["query"];

export const filterBy = (changes: Query): void => setQuery({ ...changes, page: "" });

/** An address can be made up by anyone, so only known parameters reach the server. */
export const pickQuery = (query: Query, names: readonly string[]): Query =>
  Object.fromEntries(names.flatMap((name) => (query[name] ? [[name, query[name]]] : [])));

export const parsePaging = (query: Query, pageSize: number): Omit<Paging, "total"> => ({
  page: Math.max(1, Math.floor(Number(query.page)) || 1),
  pageSize,
  onPage: (page) => setQuery({ page }),
});

export const toContainsPattern = (text: string | undefined): string | undefined =>
  text && !text.includes("*") ? `*${text}*` : text;

interface PickProps {
  readonly name: string;
  readonly label: string;
  readonly query: Query;
  /** The first is in force until another is picked. */
  readonly choices: readonly (readonly [value: string, text: string])[];
}

export function Picker({ name, label, query, choices }: PickProps): JSX.Element {
  const value = query[name] ?? choices[0]?.[0] ?? "";
  const all = choices.some(([each]) => each === value) ? choices : [...choices, [value, value]];
  return (
    <select
      aria-label={label}
      value={value}
      onChange={(event) => filterBy({ [name]: event.currentTarget.value })}
    >
      {all.map(([each, text]) => (
        <option key={each} value={each}>
          {text}
        </option>
      ))}
    </select>
  );
}

export function RealmPicker(props: { admin: AdminContext; right: string; query: Query }): JSX.Element | null {
  const realms = props.admin.realmsWith(props.right);
  if (realms.length < 2 && !props.query.realm) return null;
  const choices = [["", t.allRealms] as const, ...realms.map((realm) => [realm, realm] as const)];
  return <Picker name="realm" label={t.realm} query={props.query} choices={choices} />;
}

interface BarProps {
  readonly query: Query;
  /** Further filters: asked for in a dialog, and shown once they are set. */
  readonly more?: Schema["properties"];
  readonly children: ComponentChildren;
}

export function FilterBar({ query, more, children }: BarProps): JSX.Element {
  const inForce = Object.entries(more ?? {}).filter(([name]) => query[name]);
  // A link may give a time with its zone, which the field would show as empty, and so drop.
  const times = inForce.flatMap(([name, { format }]) => {
    const time = Date.parse(query[name] ?? "");
    return format === "date-time" && !Number.isNaN(time) ? [[name, toLocalTime(time)] as const] : [];
  });
  const ask = (properties: Schema["properties"]): void =>
    openForm({
      title: t.moreFilters,
      text: t.wildcard,
      action: t.apply,
      schema: { properties },
      initial: { ...query, ...Object.fromEntries(times) },
      submit: (values) =>
        filterBy(Object.fromEntries(Object.keys(values).map((name) => [name, asText(values[name]).trim()]))),
    });
  return (
    <>
      <div class="filters">
        {children}
        {more && (
          <button aria-keyshortcuts="f" onClick={() => ask(more)}>
            {t.moreFilters}
          </button>
        )}
      </div>
      {inForce.length > 0 && (
        <div class="actions">
          {inForce.map(([name, { title = name, format, labels = {} }]) => {
            const value = query[name] ?? "";
            return (
              <button
                key={name}
                class="chip"
                title={t.dropFilter(title)}
                onClick={() => filterBy({ [name]: "" })}
              >
                {title}:{" "}
                {format === "date-time" ? formatTime(Date.parse(value)) : (lookUp(labels, value) ?? value)}
                <Icon name="close" />
              </button>
            );
          })}
        </div>
      )}
    </>
  );
}

export const NothingFound = (): JSX.Element => (
  <Empty title={t.nothingFound}>
    <a href={link(currentLocation.value.path)}>{t.dropFilters}</a>
  </Empty>
);
