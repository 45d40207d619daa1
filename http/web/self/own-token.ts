import { isUnfinished } from "../enroll/enrolled.js";
import { api, type Parameters } from "../frame/api.js";
import { amendSession } from "../frame/session.js";
import { parseDate } from "../frame/texts.js";

/** A part of what `GET /token/` gives. */
export interface OwnToken {
  readonly serial: string;
  readonly tokentype: string;
  readonly description: string;
  readonly active: boolean;
  readonly revoked: boolean;
  readonly rollout_state: string;
  readonly failcount: number;
  readonly maxfail: number;
  readonly obstacle: string | null;
  readonly info: Readonly<Partial<Record<string, string>>>;
  /** Added here: it was reported lost, and its temporary password has not been ended. */
  readonly isLost?: boolean;
}

export interface OwnTokens {
  readonly tokens: readonly OwnToken[];
  readonly count: number;
}

export type State =
  "revoked" | "lost" | "disabled" | "unfinished" | "expired" | "usedUp" | "locked" | "active";

const REPLACEMENT_PREFIX = "lost";
const TYPES_WITHOUT_LOGINS = ["certificate", "sshkey"];

export function computeTokenState(token: OwnToken): State {
  const end = token.info.validity_period_end;
  if (token.revoked) return "revoked";
  if (!token.active) return token.isLost ? "lost" : "disabled";
  if (isUnfinished(token)) return "unfinished";
  if (end && parseDate(end).getTime() < Date.now()) return "expired";
  if (token.obstacle === "token_used_up") return "usedUp";
  return token.failcount >= token.maxfail ? "locked" : "active";
}

export const listOwnTokens = (filter: Parameters): Promise<OwnTokens> => api.get("/token/", filter);

export const noteFirstToken = (): void =>
  amendSession({ token_wizard: false, enrollment_deadline: undefined });

/** The session knows only what was true at sign-in. A link or the help desk may have given the user a token since. */
export function noteTokens({ tokens }: OwnTokens): void {
  if (
    tokens.some(({ tokentype, info }) => info.draft !== "user" && !TYPES_WITHOUT_LOGINS.includes(tokentype))
  )
    noteFirstToken();
}

/** One page of tokens. The temporary password of a lost one may be on another. */
export async function loadOwnTokens(page: number, pagesize: number): Promise<OwnTokens> {
  const list = await listOwnTokens({ page, pagesize });
  noteTokens(list);
  if (list.tokens.every(({ active }) => active)) return list;
  const { tokens: others } = await listOwnTokens({ serial: `${REPLACEMENT_PREFIX}*`, pagesize: 100 });
  const isLost = ({ serial }: OwnToken): boolean =>
    others.some((other) => other.serial === REPLACEMENT_PREFIX + serial && !other.revoked);
  return { ...list, tokens: list.tokens.map((token) => ({ ...token, isLost: isLost(token) })) };
}
