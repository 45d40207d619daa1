import type { JSX } from "preact";
import { locale } from "../../frame/preferences.js";
import { link } from "../../frame/router.js";
import { formatNumber } from "../../frame/texts.js";
import { Icon } from "../../widgets/icon.js";
import { Badge, Heading } from "../../widgets/layout.js";
import { useLoad } from "../../widgets/load.js";
import { Search } from "../../widgets/search.js";
import { Empty, Loaded, Notice } from "../../widgets/states.js";
import { type Column, Table } from "../../widgets/table.js";
import type { AdminPageProps } from "../admin-context.js";
import { t as common } from "../desk.texts.js";
import { linkTypes } from "../enroll/links.js";
import { t as links } from "../enroll/links.texts.js";
import { FilterBar, filterBy, NothingFound, parsePaging, RealmPicker } from "../filters.js";
import { userRoute } from "../links.js";
import { type Account, addAccount, formatAttribute, formatFullName, searchAccounts } from "./account.js";
import { t } from "./users.texts.js";

/** A user store gives no pages, so this many are fetched and paged here. */
const MAX_FETCHED = 1000;

const long = (text: string): JSX.Element | null => (text ? <span class="long">{text}</span> : null);

const COLUMNS: readonly Column<Account>[] = [
  {
    title: t.fields.username,
    cell: (account) => (
      <span class="long">
        <a href={link(...userRoute(account))}>{account.user}</a>{" "}
        {account.status && <Badge tone="bad">{t.statuses[account.status]}</Badge>}
      </span>
    ),
  },
  { title: t.name, cell: (account) => long(formatFullName(account)) },
  { title: t.fields.email, cell: (account) => long(formatAttribute(account, "email")) },
  { title: t.fields.mobile, cell: (account) => formatAttribute(account, "mobile") },
  {
    title: common.realm,
    cell: ({ realm, resolver }) => (
      <span>
        {realm} <small class="below">{resolver}</small>
      </span>
    ),
  },
];

function Accounts({ admin, query }: AdminPageProps): JSX.Element {
  const { realm, search: text } = query;
  const { user_page_size: pageSize } = admin.session;
  const [paging, limit] = [parsePaging(query, pageSize), Math.max(MAX_FETCHED, pageSize)];

  const load = useLoad(async () => {
    const found = await searchAccounts({ text, realm, limit });
    const { compare } = new Intl.Collator(locale, { numeric: true });
    return { ...found, accounts: found.accounts.sort((one, other) => compare(one.user, other.user)) };
  }, [realm, text]);
  return (
    <Loaded load={load}>
      {({ accounts, unreachable }) => (
        <>
          {unreachable.length > 0 && <Notice tone="bad">{t.unreachable(unreachable.join(", "))}</Notice>}
          {accounts.length === limit && <Notice>{t.onlyFirst(formatNumber(limit))}</Notice>}
          <Table
            label={t.title}
            columns={COLUMNS}
            rows={accounts.slice((paging.page - 1) * pageSize, paging.page * pageSize)}
            empty={
              unreachable.length > 0 ? <></> : text ? <NothingFound /> : <Empty icon="user" title={t.none} />
            }
            paging={{ ...paging, total: accounts.length }}
          />
        </>
      )}
    </Loaded>
  );
}

export function UserList(props: AdminPageProps): JSX.Element {
  const { admin, query } = props;
  const { realm } = query;
  const realms = realm === undefined ? admin.realmsWith("userlist") : [realm];
  const editable = realms.flatMap((name) =>
    admin.realms.filter((each) => each.name === name && each.editable_resolvers.length > 0),
  );
  if (realms.length === 0) {
    return (
      <>
        <Heading title={t.title} />
        <Empty icon="user" title={common.noRealm}>
          {common.noRealmHint}
        </Empty>
      </>
    );
  }
  return (
    <>
      <Heading title={t.title}>
        {linkTypes(admin, realms).length > 0 && (
          <a class="button" href={link("/new-token/links", { realm })}>
            <Icon name="mail" />
            {links.mail}
          </a>
        )}
        {editable.length > 0 && (
          <button class="primary" aria-keyshortcuts="n" onClick={() => addAccount(editable)}>
            <Icon name="plus" />
            {t.add}
          </button>
        )}
      </Heading>
      <FilterBar query={query}>
        <Search
          label={t.search}
          value={query.search ?? ""}
          waitsForEnter={admin.session.search_on_enter}
          onSearch={(search) => filterBy({ search })}
        />
        <RealmPicker admin={admin} right="userlist" query={query} />
      </FilterBar>
      <Accounts {...props} />
    </>
  );
}
