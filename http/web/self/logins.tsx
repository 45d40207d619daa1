import type { JSX } from "preact";
import { api } from "../frame/api.js";
import type { PageProps } from "../frame/page.js";
import { reasonText } from "../frame/reasons.js";
import { setQuery } from "../frame/router.js";
import { useSession } from "../frame/session.js";
import { formatTime, lookUp } from "../frame/texts.js";
import { Badge, Heading } from "../widgets/layout.js";
import { useLoad } from "../widgets/load.js";
import { Empty, Loaded } from "../widgets/states.js";
import { type Column, Table } from "../widgets/table.js";
import { t } from "./logins.texts.js";

type Login = Readonly<
  Record<
    "date" | "action" | "authentication" | "reason" | "serial" | "client" | "client_name" | "calling_station",
    string
  >
>;

const PAGE_SIZE = 25;
/** Matches ACCEPT and REJECT, but no challenge and no row that is not a login. */
const DECIDED = "*E*T";

const COLUMNS: readonly Column<Login>[] = [
  { title: t.when, cell: ({ date }) => formatTime(date) },
  {
    title: t.result,
    cell: ({ authentication, reason }) => (
      <span>
        <Badge tone={authentication === "ACCEPT" ? "good" : "bad"}>
          {lookUp(t.outcomes, authentication)}
        </Badge>{" "}
        <small>{reasonText(reason)}</small>
      </span>
    ),
  },
  {
    title: t.where,
    cell: ({ action, client, client_name, calling_station }) => (
      <span>
        {action === "POST /auth" ? t.here : client_name} <small>{calling_station || client}</small>
      </span>
    ),
  },
  { title: t.token, cell: ({ serial }) => serial && <code>{serial}</code> },
];

export function Logins({ query }: PageProps): JSX.Element {
  const page = Math.max(1, Number(query.page) || 1);
  const pageSize = useSession().audit_page_size ?? PAGE_SIZE;
  const load = useLoad(
    () =>
      api.get<{ auditdata: Login[]; count: number }>("/audit/", {
        authentication: DECIDED,
        page,
        page_size: pageSize,
      }),
    [page],
  );
  return (
    <>
      <Heading title={t.title} lead={t.lead} />
      <Loaded load={load}>
        {({ auditdata, count }) => (
          <Table
            label={t.title}
            columns={COLUMNS}
            rows={auditdata}
            empty={<Empty icon="clock" title={t.none} />}
            paging={{ page, pageSize, total: count, onPage: (next) => setQuery({ page: next }) }}
          />
        )}
      </Loaded>
    </>
  );
}
