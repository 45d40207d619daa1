// Tokens that have lost their owner, and giving them to the account that has the owner's name.
import { z } from "#zod";
import type { OperationCall } from "../../access/operations/call.js";
import { operation } from "../../access/operations/operation.js";
import { lastOwnerNames } from "../../audit/index.js";
import { Outage } from "../../base/fault.js";
import { listField } from "../../base/fields.js";
import { moveCustomAttributes, type User } from "../../users/index.js";
import { TOKEN_RIGHTS } from "../actions/rights.js";
import { type Binding, mapInBatches, OwnerLookup } from "../owners/lookup.js";
import { TOKENS_PER_READ } from "../owners/names.js";
import { findUntraceable } from "../owners/unbound.js";
import { isSecondFactor } from "../second-factor.js";
import { moveOwnerQueries, type OwnedToken, readOwnedTokensAfter } from "../store/token-owners.js";

const MAX_SERIALS = 100_000;
/** As many as one audit row has room to name. */
const TOKENS_PER_COMMIT = 10;

export interface Rebinding {
  readonly token: OwnedToken;
  readonly target: User;
}

export interface UnboundToken {
  readonly serial: string;
  readonly resolver: string;
  /** Null if nothing remembers the owner's name. */
  readonly name: string | null;
  /** Whom rebinding would give it to. */
  readonly target: Pick<User, "login" | "realm" | "resolver" | "id"> | null;
  /** The other name that the owner's id has. The owner may only have been renamed. */
  readonly disputedBy: string | null;
  readonly isSecondFactor: boolean;
}

export interface UnboundTokens {
  readonly tokens: readonly UnboundToken[];
  /** Realms that refuse all users without a token, since the tokens of these resolvers could be anyone's. */
  readonly closedRealms: readonly { readonly realm: string; readonly resolvers: readonly string[] }[];
  /** The user stores that could not be asked. */
  readonly problems: readonly string[];
}

export async function* ownedTokenPages({ services }: OperationCall): AsyncGenerator<OwnedToken[]> {
  for (let after: number | undefined = 0; after !== undefined;) {
    const page: OwnedToken[] = await readOwnedTokensAfter(
      services.database.background,
      after,
      TOKENS_PER_READ,
    );
    yield page;
    after = page[TOKENS_PER_READ - 1]?.id;
  }
}

/** Undefined if a user store is down, which is then among the `problems`. */
export function catchOutage<Answer>(
  problems: Set<string>,
  asked: Promise<Answer>,
): Promise<Answer | undefined> {
  return asked.catch((error: unknown) => {
    if (!(error instanceof Outage) || error.backend === "database") throw error;
    problems.add(error.message);
    return undefined;
  });
}

/** Without serials, among all tokens. */
async function traceUnbound(
  call: OperationCall,
  serials: readonly string[] | undefined,
  problems: Set<string>,
): Promise<(Binding & { token: OwnedToken })[]> {
  const lookup = new OwnerLookup(call.configuration);
  const wanted = serials && new Set(serials);
  const trace = async (token: OwnedToken, name?: string) => {
    const binding = await catchOutage(problems, lookup.trace(token, name));
    return binding && binding.state !== "bound" ? [{ ...binding, token }] : [];
  };
  const unbound = [];
  for await (const page of ownedTokenPages(call)) {
    const chosen = page.filter(({ serial }) => wanted?.has(serial) ?? true);
    const found = (await mapInBatches(chosen, trace)).flat();
    const nameless = found.filter(({ name }) => name === undefined).map(({ token }) => token);
    const logged = await lastOwnerNames(
      call.services.database.background,
      nameless.map(({ serial }) => serial),
    );
    unbound.push(
      ...found.filter(({ name }) => name !== undefined),
      ...(await mapInBatches(nameless, (token) => trace(token, logged.get(token.serial)))).flat(),
    );
  }
  return unbound;
}

const REBIND_RIGHT = TOKEN_RIGHTS.assign.admin;

/** A token may move between any two accounts, so the right must be limited to no realm, resolver or user. */
export function requireRebinding(call: OperationCall): void {
  call.requireAdmin();
  call.require(REBIND_RIGHT);
}

/**
 * The PINs, counters and machines stay, and the owners' custom attributes move with the last commit. Gives the serials
 * of those that had not changed hands meanwhile.
 */
export async function rebind(call: OperationCall, rebindings: readonly Rebinding[]): Promise<string[]> {
  const { realms } = await call.services.configuration.current();
  const moved: Rebinding[] = [];
  const holds = (realm: string, resolver: string): boolean =>
    realms.listResolvers(realm).some(({ name }) => name === resolver);
  for (let at = 0; at < rebindings.length; at += TOKENS_PER_COMMIT) {
    await call.commit(async (transaction) => {
      const notes: string[] = [];
      for (const { token, target } of rebindings.slice(at, at + TOKENS_PER_COMMIT)) {
        const [changes] = await transaction.run(moveOwnerQueries(token, target, target.login));
        if (changes !== 1) continue;
        moved.push({ token, target });
        notes.push(`${token.serial} to ${target.login}@${target.realm} in ${target.resolver}`);
      }
      if (at + TOKENS_PER_COMMIT >= rebindings.length) {
        const moves = moved.map(({ token, target }) => ({ from: token.owner, to: target }));
        await moveCustomAttributes(transaction, moves, holds);
      }
      call.note({ detail: `rebound ${notes.join(", ") || "nothing"}` });
    });
  }
  return moved.map(({ token }) => token.serial);
}

const serialsField = listField(MAX_SERIALS, 64);

export const listUnboundTokens = operation(
  { event: "token_list", right: TOKEN_RIGHTS.list.admin },
  z.object({ serials: serialsField.optional() }),
  async (call, { serials }): Promise<UnboundTokens> => {
    call.requireAdmin();
    call.authorize();
    const { services, configuration } = call;
    const problems = new Set<string>();
    const tokens = (await traceUnbound(call, serials, problems)).map(
      ({ token, state, name, holder, target }) => ({
        serial: token.serial,
        resolver: token.owner.resolver,
        name: name ?? null,
        target: target
          ? { login: target.login, realm: target.realm, resolver: target.resolver, id: target.id }
          : null,
        disputedBy: state === "disputed" ? (holder?.login ?? null) : null,
        isSecondFactor: isSecondFactor(token),
      }),
    );
    const closedRealms = [];
    for (const realm of configuration.realms.names) {
      const resolvers = await catchOutage(problems, findUntraceable(services.database, configuration, realm));
      if (resolvers?.length) closedRealms.push({ realm, resolvers });
    }
    return { tokens, closedRealms, problems: [...problems] };
  },
);

/** Gives the serials of those that were rebound. The others are bound, or have no account to go to. */
export const rebindTokens = operation(
  { event: "token_rebind", right: REBIND_RIGHT },
  z.object({ serials: serialsField }),
  async (call, { serials }): Promise<string[]> => {
    requireRebinding(call);
    const problems = new Set<string>();
    const unbound = await traceUnbound(call, serials, problems);
    if (problems.size > 0) throw new Outage("directory", [...problems].join("; "));
    return rebind(
      call,
      unbound.flatMap(({ token, target }) => (target ? { token, target } : [])),
    );
  },
);
