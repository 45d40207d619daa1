import { z } from "#zod";
import { ANY_TOKEN, ANYWHERE, type Permission } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { operation } from "../../access/operations/operation.js";
import { CLOCK_TOLERANCE_MS, MINUTE } from "../../base/duration.js";
import { Fault, Outage } from "../../base/fault.js";
import { choiceField, integerField, switchField, textField } from "../../base/fields.js";
import { secretText } from "../../base/secret.js";
import { SETTINGS } from "../../config/index.js";
import type { Page } from "../../db/index.js";
import type { User } from "../../users/index.js";
import { searchPeople } from "../../users/operations/find-people.js";
import { findUser, loginField, whereFields } from "../../users/operations/find-user.js";
import { DETAIL_ACTIONS } from "../actions/details.js";
import { TOKEN_RIGHTS } from "../actions/rights.js";
import {
  findUnusableReason,
  liftExpiredLock,
  tokenInfo,
  type UnusableReason,
  withoutKeys,
} from "../state.js";
import {
  type AdminScope,
  type LockWindow,
  type OwnerSearch,
  scanTokens,
  searchTokens,
  TOKEN_SORT_COLUMNS,
  type TokenFilter,
  type TokenOrder,
} from "../store/token-search.js";
import type { Token } from "../store/tokens.js";
import { findTokensByStoredName, toRightTarget } from "./token-access.js";

export const MAX_TOKEN_PAGE = 10_000;
const MAX_FOUND_OWNERS = 1000;

/** A token without its secrets. */
export interface TokenView extends Omit<Token, "sealedKey" | "pinHash" | "version" | "spentCodes"> {
  /** Why it cannot log in now. */
  readonly obstacle: UnusableReason | null;
  /** Empty without an owner or when the owner is gone, and null when the user store cannot be reached. */
  readonly ownerLogin: string | null;
  readonly ownerEditable: boolean;
  /** Only with `check_pin`. */
  readonly hasPin?: boolean;
}

export const pagingFields = {
  page: integerField(1, 1_000_000).default(1),
  pagesize: integerField(1, MAX_TOKEN_PAGE).default(15),
  sortdir: choiceField(["asc", "desc"]).default("asc"),
};

const filter = textField(256).optional();
export const tokenListInput = z.object({
  search: filter,
  /** Whether `search` also looks at the owners' names. */
  search_owners: switchField.default(false),
  /** Tells whether the token has a PIN. That costs a hash, so it holds only where one token is found. */
  check_pin: switchField.default(false),
  serial: filter,
  type: filter,
  description: filter,
  userid: filter,
  tokenrealm: filter,
  tokengroup: filter,
  user: loginField.optional(),
  ...whereFields,
  assigned: switchField.optional(),
  active: switchField.optional(),
  revoked: switchField.optional(),
  locked_out: switchField.optional(),
  infokey: filter,
  infovalue: textField(2000).optional(),
  rollout_state: filter,
  ...pagingFields,
  sortby: choiceField(Object.keys(TOKEN_SORT_COLUMNS) as TokenOrder["by"][]).default("serial"),
});
type ListInput = z.output<typeof tokenListInput>;

/** Where an admin has the right over everyone, or undefined if that is everywhere. */
export function adminScopesWithRight(call: OperationCall, right: Permission): AdminScope[] | undefined {
  call.require(right, ANYWHERE);
  if (call.may(right)) return undefined;
  const { realms } = call.configuration;
  const scopes = realms.names.flatMap((realm): AdminScope[] => {
    if (call.may(right, [realm])) return [{ realm }];
    const parts = realms.listResolvers(realm).map(({ name }) => ({ realm, resolver: name }));
    return parts.filter((part) => call.may(right, part));
  });
  if (scopes.length === 0) call.require(right);
  return scopes;
}

/** What `liftExpiredLock` decides for one token, as a condition for the database. */
export function activeLockWindow({ configuration, now }: OperationCall): LockWindow {
  const minutes = configuration.settings.get(SETTINGS.unlockMinutes);
  return minutes > 0 ? [now - minutes * MINUTE, now + CLOCK_TOLERANCE_MS] : [-1, Number.MAX_SAFE_INTEGER];
}

/** A user store that is down is asked once, not once for each token. */
async function lookUpOwner(
  { configuration }: OperationCall,
  { owner }: Token,
  unreachable: Set<string>,
): Promise<Pick<TokenView, "ownerLogin" | "ownerEditable">> {
  if (!owner || !configuration.definitions.resolver.has(owner.resolver))
    return { ownerLogin: "", ownerEditable: false };
  try {
    if (!unreachable.has(owner.resolver)) {
      return await configuration.realms.resolver(owner.resolver).ask(async (source) => ({
        ownerLogin: (await source.findById(owner.id, { mayBeStale: true }))?.login ?? "",
        ownerEditable: source.editor !== undefined,
      }));
    }
  } catch (error) {
    if (!(error instanceof Outage)) throw error;
    unreachable.add(owner.resolver);
  }
  return { ownerLogin: null, ownerEditable: false };
}

/** A list knows no owner's name before it asks, so a key that is hidden for some tokens is hidden for all. */
const listHiddenInfoKeys = (call: OperationCall): string[] =>
  call.restrictions(DETAIL_ACTIONS.hideInfo, ANY_TOKEN).flat();

async function buildTokenView(
  call: OperationCall,
  stored: Token,
  unreachable: Set<string>,
  hiddenKeys: readonly string[],
): Promise<TokenView> {
  const token = liftExpiredLock(stored, call.now, call.configuration.settings);
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- named to leave them out
  const { sealedKey, pinHash, version, spentCodes, ...shown } = token;
  const owner = await lookUpOwner(call, token, unreachable);
  return {
    ...shown,
    ...owner,
    info: withoutKeys(tokenInfo(token), ...hiddenKeys),
    obstacle: findUnusableReason(token, call.now) ?? null,
  };
}

/** Whose tokens may be shown. A right over one user is enough for that user's tokens. */
async function buildVisibilityFilter(call: OperationCall, input: ListInput): Promise<TokenFilter> {
  const { right } = call;
  if (!call.self && input.user === undefined) return { managedIn: adminScopesWithRight(call, right) };
  let person: User;
  try {
    person = await findUser(call, right, input.user, input);
  } catch (error) {
    const tokens = await findTokensByStoredName(call, right, { ...input, serial: undefined }, error);
    return {
      serials: tokens.filter((token) => call.may(right, toRightTarget(token))).map(({ serial }) => serial),
    };
  }
  if (call.may(right) && !call.self) return { person };
  const realms = call.configuration.realms.names.filter((realm) => call.may(right, { ...person, realm }));
  return { person, managedIn: realms.map((realm) => ({ realm })) };
}

function infoFilter({
  infokey: key,
  infovalue: value,
  rollout_state: state,
}: ListInput): TokenFilter["info"] {
  if (key === undefined && value === undefined)
    return state ? { key: "rollout_state", value: state } : undefined;
  if (key !== undefined && value !== undefined && !state) return { key, value };
  throw new Fault("invalid_input", "infokey and infovalue go together, and not with rollout_state");
}

/** The stored name works while a user store is down. A full name needs the store, and the right to list its users. */
async function buildOwnerSearch(call: OperationCall, text: string): Promise<OwnerSearch> {
  const { login, realm } = call.configuration.realms.parseName(text);
  const { users } = await searchPeople(call, { text, limit: MAX_FOUND_OWNERS });
  return login === text.trim()
    ? { name: `*${login}*`, people: users }
    : { name: login, realm, people: users };
}

async function buildTokenFilter(call: OperationCall, input: ListInput): Promise<TokenFilter> {
  const visibility = await buildVisibilityFilter(call, input);
  const {
    search,
    serial,
    description,
    locked_out: is,
    assigned,
    active,
    revoked,
    resolver,
    userid: ownerId,
  } = input;
  const type = input.type?.toLowerCase();
  const realm = (input.tokenrealm ?? (visibility.person ? undefined : input.realm))?.toLowerCase();
  const info = infoFilter(input);
  if (info && listHiddenInfoKeys(call).includes(info.key))
    throw new Fault("forbidden", `A policy hides the info ${info.key}, so it cannot be searched.`);
  const lockedOut = is === undefined ? undefined : { is, locks: activeLockWindow(call) };
  const orOwners = search && input.search_owners ? await buildOwnerSearch(call, search) : undefined;
  const state = { assigned, active, revoked, lockedOut, orOwners, group: input.tokengroup };
  return { search, serial, type, description, resolver, ownerId, realm, info, ...state, ...visibility };
}

const toTokenOrder = ({ sortby, sortdir }: ListInput): TokenOrder => ({ by: sortby, direction: sortdir });

async function* buildTokenViews(
  call: OperationCall,
  tokens: Iterable<Token> | AsyncIterable<Token>,
): AsyncGenerator<TokenView> {
  const unreachable = new Set<string>();
  const hiddenKeys = listHiddenInfoKeys(call);
  for await (const token of tokens) yield buildTokenView(call, token, unreachable, hiddenKeys);
}

/** Undefined while the keys are locked, which must not hide the token. */
async function checkHasPin({ services }: OperationCall, token: Token): Promise<boolean | undefined> {
  try {
    return !(await services.tokenSecrets.verifyPin(token, secretText("")));
  } catch (error) {
    if (error instanceof Outage) return undefined;
    throw error;
  }
}

export const listTokens = operation(
  { event: "token_list", right: TOKEN_RIGHTS.list },
  tokenListInput,
  async (call, input): Promise<Page<TokenView>> => {
    const paging = { page: input.page, pageSize: input.pagesize };
    const page = await searchTokens(
      call.services.database,
      await buildTokenFilter(call, input),
      toTokenOrder(input),
      paging,
    );
    const items: TokenView[] = [];
    for await (const view of buildTokenViews(call, page.items)) items.push(view);
    const [token, view] = [page.items[0], items[0]];
    if (!input.check_pin || page.total !== 1 || !token || !view) return { ...page, items };
    return { ...page, items: [{ ...view, hasPin: await checkHasPin(call, token) }] };
  },
);

/** The whole list, without pages. */
export const exportTokens = operation(
  { event: "token_list", right: TOKEN_RIGHTS.list },
  tokenListInput,
  async (call, input): Promise<AsyncIterable<TokenView>> => {
    const { total, items } = await scanTokens(
      call.services.database,
      await buildTokenFilter(call, input),
      toTokenOrder(input),
    );
    call.note({ detail: `exported ${total} tokens` });
    return buildTokenViews(call, items);
  },
);
