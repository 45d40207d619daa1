import type { JSX } from "preact";
import { PhoneNotes } from "../../enroll/phone-notes.js";
import { api } from "../../frame/api.js";
import { link } from "../../frame/router.js";
import { formatNumber, formatTime } from "../../frame/texts.js";
import { Badge, Facts, Heading } from "../../widgets/layout.js";
import { useLoad } from "../../widgets/load.js";
import { Empty, Failure, Loaded } from "../../widgets/states.js";
import { Table } from "../../widgets/table.js";
import type { AdminPageProps } from "../admin-context.js";
import { RecentRows } from "../audit/rows.js";
import { Commands } from "../commands.js";
import { t as common } from "../desk.texts.js";
import { Section } from "../section.js";
import { tokenCommands } from "./commands.js";
import { t as commands } from "./commands.texts.js";
import { Info } from "./info.js";
import { Machines } from "./machines.js";
import { loadTokenWithStandIn, TokenPageModel } from "./page-model.js";
import { formatFailures, formatLastUse, Owner, State } from "./record.js";
import { StateNotice } from "./state-notice.js";
import { t } from "./tokens.texts.js";

function Overview({ model }: { model: TokenPageModel }): JSX.Element {
  const { admin, token } = model;
  const { info } = token;
  const time = (key: string): string | undefined => info[key] && formatTime(info[key]);
  function used(key: string): string {
    const [count, most] = [formatNumber(Number(info[key] ?? 0)), info[`${key}_max`]];
    return most ? t.of(count, formatNumber(Number(most))) : count;
  }
  const logins = [
    [
      common.pin,
      token.has_pin !== undefined &&
        (token.has_pin ? t.hasPin : <Badge tone="warning">{commands.noPin}</Badge>),
    ],
    [t.lastUsed, formatLastUse(token)],
    [t.failures, formatFailures(token)],
    [t.successes, used("count_auth_success")],
    [t.attempts, used("count_auth")],
  ] as const;
  const codes = [
    [t.length, token.otplen],
    [t.counter, token.count],
    [commands.fields.count_window, token.count_window],
    [commands.fields.sync_window, token.sync_window],
  ] as const;
  return (
    <Section title={t.overview}>
      {token.description && <p class="long">{token.description}</p>}
      <Facts
        items={[
          [t.state, <State obstacle={token.obstacle} />],
          [t.owner, <Owner admin={admin} token={token} />],
          [t.realms, token.realms.join(", ")],
          [t.tokenGroups, token.tokengroup.join(", ")],
          [common.resolver, token.resolver],
          ...(model.has("logins") ? logins : []),
          [commands.fields.validity_period_start, time("validity_period_start")],
          [commands.fields.validity_period_end, time("validity_period_end")],
          [t.created, time("creation_date")],
          [t.assigned, time("assignment_date")],
          ...(model.has("codes") ? codes : []),
        ]}
      />
    </Section>
  );
}

interface Challenge {
  readonly transaction_id: string;
  readonly expiration: string;
  readonly received_count: number;
}

/** Shown only while there are any. */
function Challenges({ model: { token } }: { model: TokenPageModel }): JSX.Element | null {
  const { result, reload } = useLoad(
    () =>
      api.get<{ challenges: Challenge[] }>("/token/challenges/", { serial: token.serial, sortdir: "desc" }),
    [token],
  );
  if (result && "error" in result) return <Failure error={result.error} retry={reload} />;
  if (!result?.value.challenges.length) return null;
  return (
    <Section title={t.challenges}>
      <Table
        label={t.challenges}
        rows={result.value.challenges}
        empty={<></>}
        columns={[
          { title: t.transaction, cell: ({ transaction_id }) => <code>{transaction_id}</code> },
          { title: t.expires, cell: ({ expiration }) => formatTime(Date.parse(expiration), "medium") },
          { title: t.wrongAnswers, cell: ({ received_count }) => received_count },
        ]}
      />
    </Section>
  );
}

function Details({ model }: { model: TokenPageModel }): JSX.Element {
  const { admin, token } = model;
  const { groups } = tokenCommands(model);
  return (
    <>
      <StateNotice model={model} />
      {!token.obstacle && <PhoneNotes token={token} />}
      <div class="detail">
        <Overview model={model} />
        <Commands title={t.commands} groups={groups} />
        <div class="stack">
          {model.may("getchallenges") && <Challenges model={model} />}
          {model.may("auditlog") && (
            <RecentRows
              admin={admin}
              title={t.recent}
              about={{ serial: token.serial }}
              view="logins"
              without="serial"
              version={token}
            />
          )}
          {model.may("manage_machine_tokens") && <Machines model={model} />}
          <Info model={model} />
        </div>
      </div>
    </>
  );
}

export function TokenPage({ admin, params: { serial = "" } }: AdminPageProps): JSX.Element {
  const load = useLoad(() => loadTokenWithStandIn(serial));
  const type = load.result && "value" in load.result ? load.result.value?.token.tokentype : undefined;
  return (
    <>
      <Heading
        title={serial}
        lead={type && admin.typeTitle(type)}
        back={{ href: link("/tokens"), label: t.title }}
      />
      <Loaded load={load}>
        {(found) =>
          found ? (
            <Details model={new TokenPageModel(admin, found, load.reload)} />
          ) : (
            <Empty icon="key" title={t.missing} />
          )
        }
      </Loaded>
    </>
  );
}
