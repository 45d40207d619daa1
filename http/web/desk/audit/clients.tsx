import type { JSX } from "preact";
import { api } from "../../frame/api.js";
import { link } from "../../frame/router.js";
import { formatNumber, formatTime } from "../../frame/texts.js";
import { hasConfigRight } from "../../settings/rights.js";
import { Heading } from "../../widgets/layout.js";
import { useLoad } from "../../widgets/load.js";
import { Loaded, Notice } from "../../widgets/states.js";
import { type Column, PagedTable } from "../../widgets/table.js";
import type { AdminContext, AdminPageProps } from "../admin-context.js";
import { UserLink } from "../links.js";
import { None, Section } from "../section.js";
import { t } from "./audit.texts.js";

const PAGE_SIZE = 15;
const MAX_SESSIONS = 1000;

type Online = Readonly<
  Record<"user" | "realm" | "client" | "framed_address" | "station" | "started" | "updated", string>
>;

function OnlineNow({ admin }: { admin: AdminContext }): JSX.Element {
  const load = useLoad(() => api.get<Online[]>("/client/sessions", { limit: MAX_SESSIONS }));
  const columns: Column<Online>[] = [
    { title: t.columns.user, cell: ({ user, realm }) => <UserLink {...{ admin, user, realm }} /> },
    { title: t.columns.client_name, cell: ({ client }) => client },
    { title: t.columns.client, cell: ({ framed_address }) => framed_address },
    { title: t.station, cell: ({ station }) => station },
    { title: t.since, cell: ({ started }) => formatTime(started) },
    { title: t.lastReport, cell: ({ updated }) => formatTime(updated) },
  ];
  return (
    <Section title={t.online}>
      <Loaded load={load}>
        {(rows) => (
          <>
            {rows.length === MAX_SESSIONS && <Notice>{t.onlyNewest(formatNumber(MAX_SESSIONS))}</Notice>}
            <PagedTable
              {...{ columns, rows }}
              label={t.online}
              pageSize={PAGE_SIZE}
              empty={<None text={t.onlineHint} />}
            />
          </>
        )}
      </Loaded>
    </Section>
  );
}

interface Client {
  readonly ip: string;
  readonly hostname: string | null;
  readonly lastseen: string;
  readonly protocol: string;
}

async function seenClients(): Promise<(Client & { name: string; seen: number })[]> {
  return Object.entries(await api.get<Record<string, Client[]>>("/client/"))
    .flatMap(([agent, clients]) =>
      clients.map((client) => ({
        ...client,
        name: client.hostname ?? agent,
        seen: Date.parse(client.lastseen),
      })),
    )
    .sort((one, other) => other.seen - one.seen);
}

function Seen({ admin }: { admin: AdminContext }): JSX.Element {
  return (
    <Section title={t.seen}>
      <Loaded load={useLoad(seenClients)}>
        {(rows) => (
          <PagedTable
            label={t.seen}
            rows={rows}
            pageSize={PAGE_SIZE}
            empty={<None text={t.seenHint} />}
            columns={[
              { title: t.columns.client_name, cell: ({ name }) => name },
              { title: t.protocol, cell: ({ protocol }) => protocol.toUpperCase() },
              {
                title: t.columns.client,
                cell: ({ ip }) =>
                  admin.may("auditlog") ? (
                    <a href={link("/audit", { client: ip, view: "logins" })}>{ip}</a>
                  ) : (
                    ip
                  ),
              },
              { title: t.lastSeen, cell: ({ seen }) => formatTime(seen) },
            ]}
          />
        )}
      </Loaded>
    </Section>
  );
}

export function Clients({ admin }: AdminPageProps): JSX.Element {
  return (
    <>
      <Heading title={t.clients} />
      {hasConfigRight("clienttype") && <Seen admin={admin} />}
      {admin.may("radius_sessions") && <OnlineNow admin={admin} />}
    </>
  );
}
