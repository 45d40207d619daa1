import type { JSX } from "preact";
import { api, download, path } from "../../frame/api.js";
import { go, link } from "../../frame/router.js";
import { formatNumber } from "../../frame/texts.js";
import { openForm } from "../../widgets/dialog.js";
import { Icon } from "../../widgets/icon.js";
import { Heading } from "../../widgets/layout.js";
import { useLoad } from "../../widgets/load.js";
import { asText } from "../../widgets/schema.js";
import { Search } from "../../widgets/search.js";
import { Empty, Loaded } from "../../widgets/states.js";
import { Table } from "../../widgets/table.js";
import { ActionButton } from "../../widgets/toast.js";
import type { AdminContext, AdminPageProps } from "../admin-context.js";
import { t as common } from "../desk.texts.js";
import {
  FilterBar,
  filterBy,
  NothingFound,
  parsePaging,
  Picker,
  pickQuery,
  RealmPicker,
} from "../filters.js";
import { tokenPath } from "../links.js";
import { disableAllTokens } from "../users/commands.js";
import { t as users } from "../users/users.texts.js";
import { tokenColumns, type Tokens } from "./record.js";
import { t } from "./tokens.texts.js";

const STATES: Record<keyof typeof t.filters, object> = {
  "": {},
  assigned: { assigned: true },
  spare: { assigned: false },
  locked: { locked_out: true },
  disabled: { active: false, revoked: false },
  revoked: { revoked: true },
  unverified: { rollout_state: "verify" },
};

const EXTRA_FILTERS = {
  user: { title: t.owner },
  resolver: { title: common.resolver },
  userid: { title: t.userId },
  infokey: { title: t.infoKey },
  infovalue: { title: t.infoValue },
};

function findByCode(admin: AdminContext): void {
  const types = admin.types.filter(({ traits }) => traits.includes("codes")).map(({ name }) => name);
  const labels = Object.fromEntries(types.map((type) => [type, admin.shortTypeTitle(type)]));
  openForm({
    title: t.find,
    text: t.findText,
    action: t.find,
    schema: {
      properties: {
        otp: { title: t.code },
        type: { title: common.type, enum: types, labels, placeholder: t.allTypes },
        serial: { title: t.serialPart, isAdvanced: true },
        window: {
          title: t.window,
          type: "integer",
          default: 10,
          minimum: 1,
          maximum: 1000,
          isAdvanced: true,
        },
      },
      required: ["otp"],
    },
    async submit({ otp, ...search }) {
      const route = path`/token/getserial/${asText(otp).replace(/\s/g, "")}`;
      const { serial, count } = await api.get<{ serial: string | null; count: number }>(route, search);
      if (serial === null) throw new Error(t.notFound(formatNumber(count)));
      go(tokenPath(serial));
    },
  });
}

export function TokenList({ admin, query }: AdminPageProps): JSX.Element {
  const paging = parsePaging(query, admin.session.token_page_size);
  const realms = admin.realmsWith("tokenlist");
  const filter = {
    // An owner would be looked for in the default realm, which may be someone else's.
    ...(query.user && realms.length === 1 && { realm: realms[0] }),
    ...Object.entries(STATES).find(([state]) => state === query.state)?.[1],
    ...pickQuery(query, ["search", "type", "realm", ...Object.keys(EXTRA_FILTERS)]),
  };
  const search = { ...filter, search_owners: true, ...pickQuery(query, ["sortby", "sortdir"]) };
  const load = useLoad(
    () => api.get<Tokens>("/token/", { ...search, page: paging.page, pagesize: paging.pageSize }),
    [query],
  );
  const { user } = query;
  const types = admin.types.map(({ name }) => [name, admin.shortTypeTitle(name)] as const);
  return (
    <>
      <Heading title={t.title}>
        {user && admin.may("disable") && (
          <button
            onClick={() =>
              disableAllTokens({ ...pickQuery(query, ["resolver"]), realm: filter.realm, user }, load.reload)
            }
          >
            {users.disableAll}
          </button>
        )}
        {admin.may("getserial") && <button onClick={() => findByCode(admin)}>{t.find}</button>}
        <ActionButton run={() => download("/token/", { ...search, outform: "csv" }, "tokens.csv")}>
          <Icon name="download" />
          {common.download}
        </ActionButton>
        {admin.enrollable().length > 0 && (
          <a class="button primary" href={link("/new-token")} aria-keyshortcuts="n">
            <Icon name="plus" />
            {t.enroll}
          </a>
        )}
      </Heading>
      <FilterBar query={query} more={EXTRA_FILTERS}>
        <Search label={t.search} value={query.search ?? ""} onSearch={(text) => filterBy({ search: text })} />
        <Picker name="type" label={common.type} query={query} choices={[["", t.allTypes], ...types]} />
        <Picker name="state" label={t.state} query={query} choices={Object.entries(t.filters)} />
        <RealmPicker admin={admin} right="tokenlist" query={query} />
      </FilterBar>
      <Loaded load={load}>
        {({ tokens, count }) => (
          <Table
            label={t.title}
            columns={tokenColumns(admin, { withOwner: true })}
            rows={tokens}
            empty={Object.keys(filter).length > 0 ? <NothingFound /> : <Empty icon="key" title={t.none} />}
            paging={{ ...paging, total: count }}
            sorting={{
              by: query.sortby ?? "serial",
              isDescending: query.sortdir === "desc",
              onSort: (sortby, isDescending) => filterBy({ sortby, sortdir: isDescending ? "desc" : "" }),
            }}
          />
        )}
      </Loaded>
    </>
  );
}
