import type { JSX } from "preact";
import { api, download } from "../../frame/api.js";
import { formatNumber, formatTime } from "../../frame/texts.js";
import { openForm } from "../../widgets/dialog.js";
import { Badge } from "../../widgets/layout.js";
import { useLoad } from "../../widgets/load.js";
import { Search } from "../../widgets/search.js";
import { Loaded, Notice, type Tone } from "../../widgets/states.js";
import { type Column, Table } from "../../widgets/table.js";
import { ActionButton, toast } from "../../widgets/toast.js";
import type { AdminContext, AdminPageProps } from "../admin-context.js";
import { t as common } from "../desk.texts.js";
import { toLocalTime } from "../fields.js";
import {
  FilterBar,
  filterBy,
  NothingFound,
  parsePaging,
  Picker,
  pickQuery,
  toContainsPattern,
} from "../filters.js";
import { UserLink } from "../links.js";
import { Section } from "../section.js";
import { t as users } from "../users/users.texts.js";
import { fromLocalTime } from "./dialogs.js";
import { type Rollout, rolloutRoute, type State } from "./record.js";
import { t } from "./rollouts.texts.js";

/** A search by name is not paged. */
const MAX_FOUND = 100;
const TONES: Partial<Record<State, Tone>> = { enrolled: "good", unreachable: "warning", overdue: "bad" };
const UNFINISHED: readonly State[] = ["waiting", "invited", "unreachable", "overdue"];

interface Member {
  readonly user: string;
  readonly resolver: string;
  readonly address: string;
  readonly wave: string;
  readonly state: State;
  readonly deadline: string | null;
  readonly problem: string;
}

interface PeopleProps extends Pick<AdminPageProps, "admin" | "query"> {
  readonly rollout: Rollout;
  readonly reload: () => void;
}

function MemberCommands({
  admin,
  rollout,
  member,
  reload,
}: Omit<PeopleProps, "query"> & { member: Member }): JSX.Element | null {
  const { user, resolver, address, state, deadline } = member;
  if (rollout.state === "draft" || !UNFINISHED.includes(state)) return null;
  const who = { user, resolver, realm: rollout.realm };
  const resend = (): void =>
    openForm({
      title: t.resend,
      text: t.resendText(user),
      action: t.resend,
      schema: { properties: {} },
      submit: async () =>
        toast(t.resent(await api.post<string>("/enrollment/invitation", who).finally(reload))),
    });
  const extend = (): void =>
    openForm({
      title: `${t.extend}: ${user}`,
      schema: {
        properties: { deadline: { title: t.deadline, format: "date-time" } },
        required: ["deadline"],
      },
      initial: { deadline: deadline === null ? undefined : toLocalTime(deadline) },
      async submit(values) {
        await api.post("/enrollment/deadline", { ...who, deadline: fromLocalTime(values.deadline) });
        toast(common.saved);
        reload();
      },
    });
  return (
    <div class="actions">
      {address !== "" && admin.may("enrollmentlink", [rollout.realm]) && (
        <button onClick={resend}>{t.resend}</button>
      )}
      {admin.may("rolloutextend", [rollout.realm]) && <button onClick={extend}>{t.extend}</button>}
    </div>
  );
}

const memberColumns = (admin: AdminContext, rollout: Rollout, reload: () => void): Column<Member>[] => [
  {
    title: common.user,
    cell: ({ user, resolver, address }) => (
      <span class="long rollout-user">
        <UserLink {...{ admin, user, resolver }} realm={rollout.realm} />
        <small class="below">{address}</small>
      </span>
    ),
  },
  { title: t.wave, cell: ({ wave }) => wave },
  {
    title: t.state,
    cell: ({ state, problem }) => (
      <span class="long">
        <Badge tone={TONES[state]}>{t.states[state]}</Badge>
        {problem && <small class="below">{problem}</small>}
      </span>
    ),
  },
  { title: t.deadline, cell: ({ deadline }) => deadline && formatTime(deadline) },
  { title: "", cell: (member) => <MemberCommands {...{ admin, rollout, member, reload }} /> },
];

function countMembers({ progress, waves }: Rollout, { state, wave }: PeopleProps["query"]): number {
  const counts = Object.entries(waves.find(({ name }) => name === wave)?.progress ?? progress);
  return counts.reduce(
    (sum, [name, count]) => sum + (name !== "total" && name === (state ?? name) ? count : 0),
    0,
  );
}

export function People({ admin, query, rollout, reload }: PeopleProps): JSX.Element {
  const route = `${rolloutRoute(rollout.name)}/users`;
  const suffix = `@${rollout.realm}`;
  const name = query.search?.toLowerCase().endsWith(suffix)
    ? query.search.slice(0, -suffix.length)
    : query.search;
  const filter = { ...pickQuery(query, ["state", "wave"]), user: toContainsPattern(name) };
  const paging = query.search
    ? undefined
    : { ...parsePaging(query, admin.session.user_page_size), total: countMembers(rollout, filter) };
  const load = useLoad(
    () =>
      api.get<Member[]>(route, { ...filter, page: paging?.page, page_size: paging?.pageSize ?? MAX_FOUND }),
    [rollout, query.state, query.wave, query.search, paging?.page],
  );
  const csv = (
    <ActionButton run={() => download(`${route}.csv`, filter, `${rollout.name}.csv`)}>
      {common.download}
    </ActionButton>
  );
  return (
    <Section title={t.people} aside={csv}>
      <FilterBar query={query}>
        <Search
          label={t.search}
          value={query.search ?? ""}
          waitsForEnter={admin.session.search_on_enter}
          onSearch={(search) => filterBy({ search })}
        />
        <Picker
          name="state"
          label={t.state}
          query={query}
          choices={[["", t.everyone], ...Object.entries(t.states)]}
        />
        <Picker
          name="wave"
          label={t.wave}
          query={query}
          choices={[["", t.everyWave], ...rollout.waves.map(({ name }) => [name, name] as const)]}
        />
      </FilterBar>
      <Loaded load={load}>
        {(members) => (
          <>
            {!paging && members.length === MAX_FOUND && (
              <Notice>{users.onlyFirst(formatNumber(MAX_FOUND))}</Notice>
            )}
            <Table
              label={t.people}
              columns={memberColumns(admin, rollout, reload)}
              rows={members}
              empty={<NothingFound />}
              paging={paging}
            />
          </>
        )}
      </Loaded>
    </Section>
  );
}
