// Audit rows as a table, for the log and for the pages of a user and a token.
import type { JSX } from "preact";
import { api } from "../../frame/api.js";
import { reasonText } from "../../frame/reasons.js";
import { link } from "../../frame/router.js";
import { formatTime, lookUp } from "../../frame/texts.js";
import { openDialog } from "../../widgets/dialog.js";
import { Badge, Facts } from "../../widgets/layout.js";
import { useLoad } from "../../widgets/load.js";
import { Loaded } from "../../widgets/states.js";
import { type Column, Table } from "../../widgets/table.js";
import type { AdminContext } from "../admin-context.js";
import { TokenLink, UserLink } from "../links.js";
import { None, Section } from "../section.js";
import { t } from "./audit.texts.js";

type TextColumn = keyof typeof t.columns;

export interface Row extends Readonly<
  Record<TextColumn | "authentication" | "accepted_by" | "sig_check" | "missing_line", string>
> {
  /** A column that a policy hides is empty. */
  readonly number: number | "";
  readonly success: number | "";
}

export interface Rows {
  readonly auditdata: readonly Row[];
  readonly count: number;
}

/** Selects logins: each outcome (ACCEPT, REJECT, CHALLENGE, UNAVAILABLE) contains an E, and other rows have none. */
const LOGINS = { authentication: "*E*" };
const RECENT = 6;

export const VIEWS = {
  all: {},
  logins: LOGINS,
  accepted: { authentication: "ACCEPT" },
  refused: { authentication: "REJECT", success: false },
  failed: { success: false },
};

function Result({ authentication, success, sig_check, missing_line }: Row): JSX.Element {
  const tone = { ACCEPT: "good", CHALLENGE: "neutral", UNAVAILABLE: "warning" } as const;
  const plain = success === 0 ? "bad" : "neutral";
  const label = lookUp(t.outcomes, authentication) ?? (success === "" ? "" : success ? t.done : t.failed);
  return (
    <>
      {label && (
        <Badge tone={Object.entries(tone).find(([name]) => name === authentication)?.[1] ?? plain}>
          {label}
        </Badge>
      )}{" "}
      {sig_check === "FAIL" && <Badge tone="bad">{t.broken}</Badge>}
      {missing_line === "FAIL" && <Badge tone="bad">{t.gap}</Badge>}
    </>
  );
}

const explain = ({ accepted_by, reason }: Row): string =>
  lookUp(t.acceptedBy, accepted_by) ?? reasonText(reason);

const nameRow = ({ number }: Row): string => (number === "" ? t.title : t.row(number));

function showRow(row: Row): void {
  const shown = { ...row, date: formatTime(row.date, "medium"), reason: explain(row) };
  const texts = Object.entries(t.columns).map(([name, title]) => [title, shown[name as TextColumn]] as const);
  const signature = row.sig_check && (row.sig_check === "OK" ? t.intact : t.broken);
  openDialog(nameRow(row), () => (
    <div class="listed">
      <Facts items={[[t.result, <Result {...row} />], ...texts, [t.signature, signature]]} />
    </div>
  ));
}

export function auditColumns(admin: AdminContext, without?: TextColumn): Column<Row>[] {
  const columns: Partial<Record<TextColumn, Column<Row>>> = {
    date: {
      title: t.columns.date,
      cell: (row) => (
        <button class="plain" title={nameRow(row)} onClick={() => showRow(row)}>
          {formatTime(row.date, "medium") || nameRow(row)}
        </button>
      ),
    },
    reason: {
      title: t.result,
      cell: (row) => (
        <span>
          <Result {...row} />
          <small class="below">{explain(row)}</small>
        </span>
      ),
    },
    user: {
      title: t.columns.user,
      cell: ({ user, realm, resolver }) =>
        user && (
          <span class="long">
            <UserLink {...{ admin, user, realm, resolver }} />
          </span>
        ),
    },
    serial: {
      title: t.columns.serial,
      cell: ({ serial }) =>
        serial && (
          <span>
            {serial.split(",", 3).map((each) => (
              <span class="below">
                <TokenLink admin={admin} serial={each} />
              </span>
            ))}
          </span>
        ),
    },
    action: {
      title: t.columns.action,
      cell: ({ action, administrator, client_name, client, calling_station }) => (
        <span>
          {action}
          <small class="below">{[administrator, client_name, client].filter(Boolean).join(" · ")}</small>
          {calling_station && calling_station !== client && (
            <small class="below">{t.userAt(calling_station)}</small>
          )}
        </span>
      ),
    },
  };
  return Object.entries(columns).flatMap(([name, column]) => (name === without ? [] : column));
}

interface RecentProps {
  readonly admin: AdminContext;
  readonly title: string;
  readonly about: Readonly<Record<string, string | undefined>>;
  readonly view: keyof typeof VIEWS;
  readonly without: TextColumn;
  /** The rows are loaded again when it changes. */
  readonly version: unknown;
}

export function RecentRows({ admin, title, about, view, without, version }: RecentProps): JSX.Element {
  const load = useLoad(
    () => api.get<Rows>("/audit/", { ...about, ...VIEWS[view], page_size: RECENT }),
    [version],
  );
  return (
    <Section title={title} aside={<a href={link("/audit", about)}>{t.seeAll}</a>}>
      <Loaded load={load}>
        {({ auditdata }) => (
          <Table
            label={title}
            columns={auditColumns(admin, without)}
            rows={auditdata}
            empty={<None text={t.none} />}
          />
        )}
      </Loaded>
    </Section>
  );
}
