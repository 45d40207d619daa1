import type { JSX } from "preact";
import { api, download } from "../../frame/api.js";
import { REASONS } from "../../frame/reasons.js";
import { formatNumber } from "../../frame/texts.js";
import { Icon } from "../../widgets/icon.js";
import { Heading } from "../../widgets/layout.js";
import { useLoad } from "../../widgets/load.js";
import type { Schema } from "../../widgets/schema.js";
import { Search } from "../../widgets/search.js";
import { Loaded } from "../../widgets/states.js";
import { Table } from "../../widgets/table.js";
import { ActionButton } from "../../widgets/toast.js";
import type { AdminPageProps } from "../admin-context.js";
import { t as common } from "../desk.texts.js";
import { withZone } from "../fields.js";
import {
  FilterBar,
  filterBy,
  NothingFound,
  parsePaging,
  Picker,
  pickQuery,
  RealmPicker,
} from "../filters.js";
import { t } from "./audit.texts.js";
import { auditColumns, type Rows, VIEWS } from "./rows.js";

const PAGE_SIZE = 25;
const BASIC_FIELDS = ["user", "serial", "administrator", "client_name", "calling_station"];

const EXTRA_FILTERS: Schema["properties"] = {
  start: { title: t.from, format: "date-time" },
  end: { title: t.until, format: "date-time" },
  ...Object.fromEntries(
    Object.entries(t.columns)
      .filter(([name]) => !["date", "realm"].includes(name))
      .map(([name, title]) => [name, { title, isAdvanced: !BASIC_FIELDS.includes(name) }]),
  ),
  reason: {
    title: t.columns.reason,
    enum: Object.entries(REASONS)
      .sort(([, one], [, other]) => one.localeCompare(other))
      .map(([reason]) => reason),
    labels: REASONS,
  },
  user_exact: { title: t.exactUser, isAdvanced: true },
};

/** "Today" begins at the reader's midnight, which the server does not know. */
function toPeriod({ timelimit, start, end }: AdminPageProps["query"]): object {
  const bounds = { start: start && withZone(start), end: end && withZone(end) };
  if (timelimit !== "today") return { ...bounds, timelimit };
  const midnight = new Date().setHours(0, 0, 0, 0);
  return { ...bounds, start: new Date(Math.max(midnight, Date.parse(start ?? "") || 0)).toISOString() };
}

export function AuditLog({ admin, query }: AdminPageProps): JSX.Element {
  const paging = parsePaging(query, admin.session.audit_page_size ?? PAGE_SIZE);
  const filter = {
    ...Object.entries(VIEWS).find(([name]) => name === query.view)?.[1],
    user_search: query.search,
    ...pickQuery(query, [...Object.keys(EXTRA_FILTERS), "realm"]),
    ...toPeriod(query),
  };
  const load = useLoad(
    () => api.get<Rows>("/audit/", { ...filter, page: paging.page, page_size: paging.pageSize }),
    [query],
  );
  return (
    <>
      <Heading title={t.title}>
        <button aria-keyshortcuts="r" onClick={load.reload}>
          {t.refresh}
        </button>
        {admin.may("auditlog_download") && (
          <ActionButton run={() => download("/audit/audit.csv", filter, "audit.csv")}>
            <Icon name="download" />
            {common.download}
          </ActionButton>
        )}
      </Heading>
      <FilterBar query={query} more={EXTRA_FILTERS}>
        <Search
          label={t.search}
          value={query.search ?? ""}
          onSearch={(search) => filterBy({ search, user: "", user_exact: "" })}
        />
        <Picker name="view" label={t.show} query={query} choices={Object.entries(t.views)} />
        <Picker name="timelimit" label={t.period} query={query} choices={Object.entries(t.periods)} />
        <RealmPicker admin={admin} right="auditlog" query={query} />
      </FilterBar>
      <Loaded load={load}>
        {({ auditdata, count }) => (
          <>
            {count > 0 && (
              <p class="muted row-count" role="status">
                {t.count(formatNumber(count))}
              </p>
            )}
            <Table
              label={t.title}
              columns={auditColumns(admin)}
              rows={auditdata}
              empty={<NothingFound />}
              paging={{ ...paging, total: count }}
            />
          </>
        )}
      </Loaded>
    </>
  );
}
