import { formatOwner, getOwnerState, type OwnerState } from "../admin/tokens/owner.js";
import type { TokenView } from "../engine/tokens/operations/list-tokens.js";
import type { Table } from "./terminal/listing.js";
import { isoTimeOrNull, localTime } from "./terminal/time.js";

/** A token in `--json`. */
export interface TokenJson {
  readonly serial: string;
  readonly type: string;
  readonly state: string;
  readonly user: string | null;
  /** The owner's name as the token has stored it, which needs no user store. */
  readonly owner_name: string | null;
  readonly owner_state: OwnerState;
  readonly user_id: string | null;
  readonly resolver: string | null;
  readonly realms: readonly string[];
  readonly groups: readonly string[];
  readonly description: string;
  readonly failures: number;
  readonly max_failures: number;
  readonly last_used: string | null;
  readonly valid_from: string | null;
  readonly valid_until: string | null;
  readonly digits: number;
  readonly counter: number;
  readonly count_window: number;
  readonly sync_window: number;
  readonly info: Readonly<Record<string, string>>;
}

export const tokenJson = (token: TokenView): TokenJson => ({
  serial: token.serial,
  type: token.type,
  state: token.obstacle?.replace("token_", "") ?? "active",
  user: token.ownerLogin || null,
  owner_name: token.ownerName ?? null,
  owner_state: getOwnerState(token),
  user_id: token.owner?.id ?? null,
  resolver: token.owner?.resolver ?? null,
  realms: token.realms,
  groups: token.groups ?? [],
  description: token.description,
  failures: token.failures,
  max_failures: token.maxFailures,
  last_used: isoTimeOrNull(token.lastUsed),
  valid_from: isoTimeOrNull(token.validFrom),
  valid_until: isoTimeOrNull(token.validUntil),
  digits: token.otpLength,
  counter: token.counter,
  count_window: token.countWindow,
  sync_window: token.syncWindow,
  info: token.info,
});

export const formatUser = ({ user, owner_name, owner_state }: TokenJson): string =>
  formatOwner(user ?? owner_name, owner_state);

export const TOKEN_TABLE: Table<TokenJson> = {
  columns: {
    SERIAL: (it) => it.serial,
    TYPE: (it) => it.type,
    USER: formatUser,
    REALM: (it) => it.realms,
    STATE: (it) => it.state,
    FAILURES: (it) => `${it.failures}/${it.max_failures}`,
    "LAST USED": (it) => localTime(it.last_used),
    DESCRIPTION: (it) => it.description,
  },
  none: "There are no such tokens.",
};
