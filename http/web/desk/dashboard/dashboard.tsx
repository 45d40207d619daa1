import type { JSX } from "preact";
import { api, ApiError } from "../../frame/api.js";
import { reasonText } from "../../frame/reasons.js";
import { link, setQuery } from "../../frame/router.js";
import { formatNumber } from "../../frame/texts.js";
import { Heading } from "../../widgets/layout.js";
import { useLoad } from "../../widgets/load.js";
import { Empty, Loaded, type Tone } from "../../widgets/states.js";
import type { AdminContext, AdminPageProps } from "../admin-context.js";
import { None, Section } from "../section.js";
import { t as tokenTexts } from "../tokens/tokens.texts.js";
import { Chart, type Hour, Legend } from "./chart.js";
import { t } from "./dashboard.texts.js";

const RANKED = 5;

interface Logins {
  readonly hours: readonly Hour[];
  readonly reasons: readonly { readonly reason: string; readonly count: number }[];
}
type Count = "total" | "spare" | "disabled" | "revoked" | "locked_out";
type TypeCounts = Readonly<Record<Count, number> & { type: string }>;

interface Figure {
  readonly label: string;
  readonly count: number;
  readonly href: string;
}

const sumBy = <Key extends string>(rows: readonly Readonly<Record<Key, number>>[], key: Key): number =>
  rows.reduce((sum, row) => sum + row[key], 0);

const Tile = ({ label, count, href, tone }: Figure & { tone?: Tone }): JSX.Element => (
  <a class={`card figure ${count > 0 ? (tone ?? "") : ""}`} href={href}>
    <small>{label}</small> <strong>{formatNumber(count)}</strong>
  </a>
);

function Ranking({ figures, tone, none }: { figures: Figure[]; tone: string; none: string }): JSX.Element {
  const most = figures[0]?.count;
  if (most === undefined) return <None text={none} />;
  return (
    <ol class={`ranking ${tone}`}>
      {figures.slice(0, RANKED).map(({ label, count, href }) => (
        <li key={href}>
          <a href={href}>
            <span>{label}</span> <span>{formatNumber(count)}</span>
            <span class="share" style={{ width: `${(100 * count) / most}%` }} />
          </a>
        </li>
      ))}
    </ol>
  );
}

function TokensByType({ admin, tokens }: { admin: AdminContext; tokens: TypeCounts[] }): JSX.Element {
  const states = (["spare", "disabled", "revoked"] as const).map((state) => (
    <a href={link("/tokens", { state })}>
      {tokenTexts.filters[state]} {formatNumber(sumBy(tokens, state))}
    </a>
  ));
  const figures = tokens.map(({ type, total }) => ({
    label: admin.shortTypeTitle(type),
    count: total,
    href: link("/tokens", { type }),
  }));
  return (
    <Section title={t.byType} aside={tokens.length > 0 && states}>
      <Ranking figures={figures} tone="accepted" none={t.noTokens} />
    </Section>
  );
}

function Figures(props: {
  admin: AdminContext;
  days: number;
  logins?: Logins;
  tokens?: TypeCounts[];
}): JSX.Element {
  const { admin, days, logins, tokens } = props;
  if (!logins && !tokens) return <Empty icon="chart" title={t.noTotals} />;
  const inLog = (filter: Record<string, string>): string =>
    link("/audit", { view: "logins", start: logins?.hours[0]?.start, ...filter });
  return (
    <>
      <div class="figures">
        {logins && (
          <>
            <Tile
              label={t.acceptedLogins}
              count={sumBy(logins.hours, "accepted")}
              href={inLog({ view: "accepted" })}
            />
            <Tile
              label={t.rejectedLogins}
              count={sumBy(logins.hours, "rejected")}
              href={inLog({ view: "refused" })}
            />
          </>
        )}
        {tokens && (
          <>
            <Tile label={t.tokens} count={sumBy(tokens, "total")} href={link("/tokens")} />
            <Tile
              label={t.locked}
              count={sumBy(tokens, "locked_out")}
              href={link("/tokens", { state: "locked" })}
              tone="bad"
            />
          </>
        )}
      </div>
      {logins && (
        <Section title={t.logins} aside={<Legend />}>
          <Chart hours={logins.hours} isByDay={days > 1} />
        </Section>
      )}
      <div class="columns">
        {logins && (
          <Section title={t.reasons}>
            <Ranking
              tone="rejected"
              none={t.noFailures}
              figures={logins.reasons.map(({ reason, count }) => ({
                label: reasonText(reason),
                count,
                href: inLog({ reason }),
              }))}
            />
          </Section>
        )}
        {tokens && <TokensByType admin={admin} tokens={tokens} />}
      </div>
    </>
  );
}

/** An admin whose right is limited to some users is refused the totals, which are then left out. */
function unlessForbidden(error: unknown): undefined {
  if (error instanceof ApiError && error.status === 403) return undefined;
  throw error;
}

export function Dashboard({ admin, query }: AdminPageProps): JSX.Element {
  const chosen = Object.keys(t.periods).find((each) => each === query.days) ?? "1";
  const load = useLoad(async () => {
    const days = Number(chosen);
    const { timeZone: timezone } = new Intl.DateTimeFormat().resolvedOptions();
    const period = days === 1 ? { hours: 24, timezone } : { days, timezone };
    const [logins, tokens] = await Promise.all([
      admin.may("auditlog") ? api.get<Logins>("/audit/logins", period).catch(unlessForbidden) : undefined,
      admin.may("tokenlist") ? api.get<TypeCounts[]>("/token/counts").catch(unlessForbidden) : undefined,
    ]);
    return { days, logins, tokens };
  }, [chosen]);
  return (
    <>
      <Heading title={t.title}>
        {admin.may("auditlog") && (
          <div class="segments" role="group" aria-label={t.period}>
            {Object.entries(t.periods).map(([days, text]) => (
              <button aria-pressed={days === chosen} onClick={() => setQuery({ days })}>
                {text}
              </button>
            ))}
          </div>
        )}
      </Heading>
      <Loaded load={load}>{(figures) => <Figures admin={admin} {...figures} />}</Loaded>
    </>
  );
}
