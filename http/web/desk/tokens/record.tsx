// A token as `GET /token/` gives it, and its cells.
import type { JSX } from "preact";
import { formatNumber, formatTime } from "../../frame/texts.js";
import { Badge } from "../../widgets/layout.js";
import type { Tone } from "../../widgets/states.js";
import type { Column } from "../../widgets/table.js";
import type { AdminContext } from "../admin-context.js";
import { t as common } from "../desk.texts.js";
import { TokenLink, UserLink } from "../links.js";
import { t } from "./tokens.texts.js";

export type UnusableReason = keyof typeof t.obstacles;

export interface Token
  extends
    Readonly<Record<"serial" | "tokentype" | "description" | "rollout_state", string>>,
    Readonly<Record<"username" | "owner_name" | "user_id" | "user_realm" | "resolver", string>>,
    Readonly<Record<"otplen" | "count" | "count_window" | "sync_window" | "failcount" | "maxfail", number>> {
  readonly active: boolean;
  readonly revoked: boolean;
  readonly obstacle: UnusableReason | null;
  /** Only where it was asked for. */
  readonly has_pin?: boolean;
  readonly realms: readonly string[];
  readonly tokengroup: readonly string[];
  readonly info: Readonly<Partial<Record<string, string>>>;
}

export interface Tokens {
  readonly tokens: readonly Token[];
  readonly count: number;
}

/** The realms whose admins manage the token. */
export const managingRealms = ({ user_id, user_realm, realms }: Token): readonly string[] =>
  user_id ? [user_realm] : realms;

export const isListUsedUp = ({ count, info }: Token): boolean =>
  count >= Number(info.papertoken_count ?? Infinity) || info["tan.count"] === "0";

export const stateTone = (obstacle: UnusableReason): Tone =>
  obstacle === "token_locked"
    ? "bad"
    : ["token_disabled", "token_revoked"].includes(obstacle)
      ? "neutral"
      : "warning";

export const State = ({ obstacle }: Pick<Token, "obstacle">): JSX.Element => (
  <Badge tone={obstacle ? stateTone(obstacle) : "good"}>{t.states[obstacle ?? "active"]}</Badge>
);

export function Owner({ admin, token }: { admin: AdminContext; token: Token }): JSX.Element {
  const { username: user, user_id, user_realm: realm, resolver } = token;
  if (user_id === "") return <span class="muted">{t.spare}</span>;
  if (user === "" || user === "**resolver error**") {
    return (
      <>
        {token.owner_name} <Badge tone="warning">{user === "" ? t.ownerGone : t.ownerUnknown}</Badge>
      </>
    );
  }
  return <UserLink {...{ admin, user, realm, resolver }} />;
}

export const formatLastUse = ({ info }: Token): string =>
  info.last_auth ? formatTime(info.last_auth) : t.never;

export const formatFailures = ({ failcount, maxfail }: Token): string =>
  t.of(formatNumber(failcount), formatNumber(maxfail));

export function tokenColumns(admin: AdminContext, { withOwner }: { withOwner: boolean }): Column<Token>[] {
  const owner: Column<Token> = {
    title: t.owner,
    cell: (token) => (
      <span class="long">
        <Owner admin={admin} token={token} />
        {admin.session.user_details && token.user_id && (
          <small class="below">
            {token.resolver} · {token.user_id}
          </small>
        )}
      </span>
    ),
  };
  return [
    {
      title: common.serial,
      sortBy: "serial",
      cell: ({ serial }) => <TokenLink admin={admin} serial={serial} />,
    },
    { title: common.type, sortBy: "tokentype", cell: ({ tokentype }) => admin.shortTypeTitle(tokentype) },
    ...(withOwner ? [owner] : []),
    { title: t.state, cell: ({ obstacle }) => <State obstacle={obstacle} /> },
    {
      title: common.description,
      sortBy: "description",
      cell: ({ description }) => description && <span class="long">{description}</span>,
    },
    ...(withOwner ? [{ title: t.failures, sortBy: "failcount", cell: formatFailures }] : []),
    { title: t.lastUsed, cell: formatLastUse },
  ];
}
