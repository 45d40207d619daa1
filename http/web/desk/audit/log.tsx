import type { JSX } from "preact";
import { api, download } from "../../frame/api.js";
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
  toContainsPattern,
} from "../filters.js";
import { t } from "./audit.texts.js";
import { auditColumns, type Rows, VIEWS } from "./rows.js";

const PAGE_SIZE = 25;
const BASIC_FIELDS = ["user", "serial", "administrator", "client_name", "calling_station", "reason"];

const EXTRA_FILTERS: Schema["properties"] = {
  start: { title: t.from, format: "date-time" },
  end: { title: t.until, format: "date-time" },
  ...Object.fromEntries(
    Object.entries(t.columns)
      .filter(([name]) => !["date", "realm"].includes(name))
      .map(([name, title]) => [name, { title, isAdvanced: !BASIC_FIELDS.includes(name) }]),
  ),
};

export function AuditLog({ admin, query }: AdminPageProps): JSX.Element {
  const paging = parsePaging(query, admin.session.audit_page_size ?? PAGE_SIZE);
  const filter = {
    ...Object.entries(VIEWS).find(([name]) => name === query.view)?.[1],
    user: toContainsPattern(query.search),
    ...pickQuery(query, [...Object.keys(EXTRA_FILTERS), "realm", "timelimit"]),
    start: query.start && withZone(query.start),
    end: query.end && withZone(query.end),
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
          onSearch={(search) => filterBy({ search, user: "" })}
        />
        <Picker name="view" label={t.show} query={query} choices={Object.entries(t.views)} />
        <Picker name="timelimit" label={t.period} query={query} choices={Object.entries(t.periods)} />
        <RealmPicker admin={admin} right="auditlog" query={query} />
      </FilterBar>
      <Loaded load={load}>
        {({ auditdata, count }) => (
          <Table
            label={t.title}
            columns={auditColumns(admin)}
            rows={auditdata}
            empty={<NothingFound />}
            paging={{ ...paging, total: count }}
          />
        )}
      </Loaded>
    </>
  );
}
