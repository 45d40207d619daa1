import type { JSX } from "preact";
import { api } from "../../frame/api.js";
import { link } from "../../frame/router.js";
import { formatTime } from "../../frame/texts.js";
import { hasConfigRight } from "../../settings/rights.js";
import { confirmFirst } from "../../widgets/dialog.js";
import { Heading } from "../../widgets/layout.js";
import { useLoad } from "../../widgets/load.js";
import { Loaded } from "../../widgets/states.js";
import { type Column, PagedTable } from "../../widgets/table.js";
import { ActionButton, toast } from "../../widgets/toast.js";
import type { AdminContext, AdminPageProps } from "../admin-context.js";
import { TokenLink, UserLink, type UserRef } from "../links.js";
import { None, Section } from "../section.js";
import { t } from "./lockouts.texts.js";

const PAGE_SIZE = 15;

export interface UserLock extends Required<UserRef> {
  readonly account: string;
  readonly kind: "user" | "admin" | "token";
  readonly cause: keyof typeof t.causes;
  readonly serial: string | null;
  readonly until: string | null;
}

interface Block {
  readonly source: string;
  readonly reason: keyof typeof t.reasons;
  readonly until: string;
  readonly shared: boolean;
}

const causeColumns = (admin: AdminContext): Column<UserLock>[] => [
  {
    title: t.reason,
    cell: ({ cause, serial }) => (
      <span>
        {t.causes[cause]} {serial && <TokenLink admin={admin} serial={serial} />}
      </span>
    ),
  },
  { title: t.until, cell: ({ until }) => (until ? formatTime(until) : t.noEnd) },
];

/** For a user's own page. */
export function UserLocks({
  admin,
  locks,
}: {
  admin: AdminContext;
  locks: readonly UserLock[];
}): JSX.Element {
  return (
    <Section title={t.locked}>
      <PagedTable
        label={t.locked}
        columns={causeColumns(admin)}
        rows={locks}
        pageSize={PAGE_SIZE}
        empty={<None text={t.noUsers} />}
      />
    </Section>
  );
}

interface ListProps<Row> {
  readonly path: string;
  readonly texts: Readonly<Record<"title" | "none" | "one" | "all" | "question" | "done", string>>;
  readonly columns: readonly Column<Row>[];
  /** The parameters that lift one row. Undefined if the admin may not lift. */
  readonly toTarget?: (row: Row) => Record<string, string>;
}

function LiftableList<Row>({ path, texts, columns, toTarget }: ListProps<Row>): JSX.Element {
  const load = useLoad(() => api.get<Row[]>(path));
  async function lift(target: Record<string, string>): Promise<void> {
    await api.delete(path, target);
    toast(texts.done);
    load.reload();
  }
  const liftAll = (): void =>
    confirmFirst({
      title: texts.all,
      action: texts.all,
      text: texts.question,
      run: () => lift({ all: "1" }),
    });
  const actions: Column<Row>[] = toTarget
    ? [
        {
          title: t.action,
          cell: (row) => <ActionButton run={() => lift(toTarget(row))}>{texts.one}</ActionButton>,
        },
      ]
    : [];
  const hasRows = load.result !== undefined && "value" in load.result && load.result.value.length > 0;
  return (
    <Section
      title={texts.title}
      aside={toTarget && hasRows && <button onClick={liftAll}>{texts.all}</button>}
    >
      <Loaded load={load}>
        {(rows) => (
          <PagedTable
            label={texts.title}
            columns={[...columns, ...actions]}
            rows={rows}
            pageSize={PAGE_SIZE}
            empty={<None text={texts.none} />}
          />
        )}
      </Loaded>
    </Section>
  );
}

function LockedUsers({ admin }: { admin: AdminContext }): JSX.Element {
  const who: Column<UserLock> = {
    title: t.user,
    cell: ({ kind, user, realm, resolver }) =>
      kind === "user" ? <UserLink {...{ admin, user, realm, resolver }} /> : `${user} (${t.kinds[kind]})`,
  };
  return (
    <LiftableList<UserLock>
      path="/lockout/users"
      texts={{
        title: t.users,
        none: t.noUsers,
        one: t.lift,
        all: t.liftAll,
        question: t.liftAllText,
        done: t.lifted,
      }}
      columns={[who, ...causeColumns(admin)]}
      toTarget={admin.may("reset") ? ({ account }) => ({ account }) : undefined}
    />
  );
}

function BlockedSources({ admin }: { admin: AdminContext }): JSX.Element {
  const columns: Column<Block>[] = [
    {
      title: t.address,
      // The audit log has each address as it was sent, which a network does not match.
      cell: ({ source }) =>
        admin.may("auditlog") && !source.includes("/") ? (
          <a href={link("/audit", { calling_station: source })}>{source}</a>
        ) : (
          source
        ),
    },
    {
      title: t.reason,
      cell: ({ reason, shared }) => (
        <span>
          {t.reasons[reason]}
          {shared && <small class="below">{t.shared}</small>}
        </span>
      ),
    },
    { title: t.until, cell: ({ until }) => formatTime(until) },
  ];
  const words = { one: t.unblock, all: t.unblockAll, question: t.unblockAllText, done: t.unblocked };
  return (
    <LiftableList<Block>
      path="/lockout/sources"
      texts={{ title: t.sources, none: t.noSources, ...words }}
      columns={columns}
      toTarget={hasConfigRight("unblock_sources") ? ({ source }) => ({ source }) : undefined}
    />
  );
}

export function Lockouts({ admin }: AdminPageProps): JSX.Element {
  return (
    <>
      <Heading title={t.title} />
      {admin.may("tokenlist") && <LockedUsers admin={admin} />}
      {hasConfigRight("blocked_sources") && <BlockedSources admin={admin} />}
    </>
  );
}
