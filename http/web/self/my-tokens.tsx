import type { JSX } from "preact";
import { useEffect, useId, useState } from "preact/hooks";
import { findTokenKind, listOfferedKinds } from "../enroll/kinds.js";
import { t as kinds } from "../enroll/kinds.texts.js";
import { PhoneNotes } from "../enroll/phone-notes.js";
import type { PageProps } from "../frame/page.js";
import { link, redirect, setQuery } from "../frame/router.js";
import { useSession } from "../frame/session.js";
import { formatTime, lookUp } from "../frame/texts.js";
import { Icon } from "../widgets/icon.js";
import { Badge, Facts, Heading } from "../widgets/layout.js";
import { useLoad } from "../widgets/load.js";
import { Empty, Loaded, type Tone } from "../widgets/states.js";
import { Pager } from "../widgets/table.js";
import { ActionButton } from "../widgets/toast.js";
import { EnrollmentDeadline, SpentCode } from "./deadline.js";
import { t } from "./my-tokens.texts.js";
import { computeTokenState, loadOwnTokens, type OwnToken, type State } from "./own-token.js";
import { listTokenActions } from "./token-actions.js";

const TONES: Record<State, Tone> = {
  active: "good",
  unfinished: "warning",
  locked: "bad",
  lost: "bad",
  usedUp: "neutral",
  expired: "neutral",
  disabled: "neutral",
  revoked: "neutral",
};
const FIRST_ACTIONS = 2;

function TokenCard({ token, reload }: { token: OwnToken; reload: () => void }): JSX.Element {
  const { serial, tokentype: type, description, info } = token;
  const [showsAll, setShowsAll] = useState(false);
  const titleId = useId();
  const actions = listTokenActions(token, useSession(), reload);
  const state = computeTokenState(token);
  const kind =
    info.tokenkind === "hardware"
      ? { name: kinds.others.hardware, icon: "key" as const }
      : findTokenKind(type);
  const kindName = kind?.name ?? lookUp(kinds.others, type) ?? type;
  const addressField = findTokenKind(type)?.addressField;
  // The replacement for a lost token has a description that the server wrote, in English.
  const name = info.replaces ? "" : description;
  return (
    <article class="card stack token" aria-labelledby={titleId}>
      <div class="tile">
        <Icon name={kind?.icon ?? "shield"} />
        <div>
          <h2 id={titleId}>{name || kindName}</h2>
          <small>
            <Badge tone={TONES[state]}>{t.states[state]}</Badge> {name && kindName}
          </small>
        </div>
      </div>
      {state === "unfinished" && <p class="muted">{t.unfinishedHint}</p>}
      {state === "lost" && <p class="muted">{t.lostHint}</p>}
      {state === "active" && <PhoneNotes token={token} />}
      <Facts
        items={[
          [t.serial, <code>{serial}</code>],
          [t.sentTo, addressField && (info[addressField] ?? t.ownAddress)],
          [t.lastUsed, info.last_auth ? formatTime(info.last_auth) : t.never],
          [t.validUntil, info.validity_period_end && formatTime(info.validity_period_end)],
        ]}
      />
      <div class="actions">
        {actions.slice(0, showsAll ? undefined : FIRST_ACTIONS).map(({ label, run }) => (
          <ActionButton key={label} run={() => Promise.resolve(run())}>
            {label}
          </ActionButton>
        ))}
        {actions.length > FIRST_ACTIONS && (
          <button class="quiet" aria-expanded={showsAll} onClick={() => setShowsAll(!showsAll)}>
            {showsAll ? t.less : t.more}
          </button>
        )}
      </div>
    </article>
  );
}

export function MyTokens({ query }: PageProps): JSX.Element {
  const session = useSession();
  const [page, pageSize] = [Math.max(1, Number(query.page) || 1), session.token_page_size];
  const load = useLoad(() => loadOwnTokens(page, pageSize), [page]);
  const mayEnroll = listOfferedKinds(session).length > 0;
  const list = load.result && "value" in load.result ? load.result.value : undefined;
  // Only once the list is there, which may show a token that the session does not know of.
  const needsWizard = list !== undefined && session.token_wizard && mayEnroll;
  useEffect(() => {
    if (needsWizard) redirect("/add-token");
  }, [needsWizard]);
  return (
    <>
      <Heading title={t.title}>
        {mayEnroll && list?.count !== 0 && (
          <a class="button primary" href={link("/add-token")} aria-keyshortcuts="n">
            <Icon name="plus" />
            {t.add}
          </a>
        )}
      </Heading>
      <EnrollmentDeadline />
      <SpentCode />
      <Loaded load={load}>
        {({ tokens, count }) =>
          count === 0 ? (
            <Empty icon="shield" title={t.none}>
              <p>{mayEnroll ? t.noneHint : t.askHelpDesk}</p>
              {mayEnroll && (
                <a class="button primary" href={link("/add-token")} aria-keyshortcuts="n">
                  {t.first}
                </a>
              )}
            </Empty>
          ) : (
            <>
              <div class="tokens">
                {tokens.map((token) => (
                  <TokenCard key={token.serial} token={token} reload={load.reload} />
                ))}
              </div>
              <Pager {...{ page, pageSize }} total={count} onPage={(next) => setQuery({ page: next })} />
            </>
          )
        }
      </Loaded>
    </>
  );
}
