import { z } from "zod";
import { Outage } from "../fault.js";
import { choiceField, integerField, switchField, textField } from "../fields.js";
import { TOKEN_RIGHTS } from "../policy/token-actions.js";
import type { Page } from "../store/sql.js";
import { searchTokens, TOKEN_SORT_COLUMNS, type TokenOrder } from "../store/token-search.js";
import type { Token } from "../store/tokens.js";
import { asOf, type Obstacle, obstacleOf, tokenInfo } from "../tokens/state.js";
import type { Call } from "./call.js";
import { findUser, loginField, whereFields } from "./find-user.js";
import { operation } from "./operation.js";

export const MAX_TOKEN_PAGE = 10_000;

/** A token without its secrets. */
export interface TokenView extends Omit<Token, "sealedKey" | "pinHash" | "version"> {
  /** Why it cannot log in now. */
  readonly obstacle: Obstacle | null;
  /** Empty without an owner or when the owner is gone, and null when the user store cannot be reached. */
  readonly ownerLogin: string | null;
  readonly ownerEditable: boolean;
}

const filter = textField(256).optional();
const listInput = z.object({
  serial: filter,
  type: filter,
  description: filter,
  userid: filter,
  tokenrealm: filter,
  user: loginField.optional(),
  ...whereFields,
  assigned: switchField.optional(),
  active: switchField.optional(),
  page: integerField(1, 1_000_000).default(1),
  pagesize: integerField(1, MAX_TOKEN_PAGE).default(15),
  sortby: choiceField(Object.keys(TOKEN_SORT_COLUMNS) as TokenOrder["by"][]).default("serial"),
  sortdir: choiceField(["asc", "desc"]).default("asc"),
});

/** A user store that is down is asked once, not once for each token. */
async function ownerOf(
  { configuration }: Call,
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

async function viewOf(call: Call, stored: Token, unreachable: Set<string>): Promise<TokenView> {
  const token = asOf(stored, call.now, call.configuration.settings);
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- named to leave them out
  const { sealedKey, pinHash, version, ...shown } = token;
  const owner = await ownerOf(call, token, unreachable);
  return { ...shown, ...owner, info: tokenInfo(token), obstacle: obstacleOf(token, call.now) ?? null };
}

export const listTokens = operation(listInput, async (call, input): Promise<Page<TokenView>> => {
  const managedIn = call.realmsWith(TOKEN_RIGHTS.list.admin);
  const person =
    input.user === undefined ? undefined : await findUser(call, TOKEN_RIGHTS.list.admin, input.user, input);
  const { serial, description, assigned, active, resolver, userid: ownerId } = input;
  const type = input.type?.toLowerCase();
  const realm = (input.tokenrealm ?? (person ? undefined : input.realm))?.toLowerCase();
  const page = await searchTokens(
    call.services.database,
    { serial, type, description, resolver, ownerId, realm, assigned, active, person, managedIn },
    { by: input.sortby, direction: input.sortdir },
    { page: input.page, pageSize: input.pagesize },
  );
  const unreachable = new Set<string>();
  const items: TokenView[] = [];
  for (const token of page.items) items.push(await viewOf(call, token, unreachable));
  return { ...page, items };
});
