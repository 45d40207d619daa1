// Saving a resolver or a realm: which users the change parts from their tokens, and what is done about it.
import { isDeepStrictEqual } from "node:util";
import type { z } from "#zod";
import type { OperationCall } from "../../access/operations/call.js";
import { Fault } from "../../base/fault.js";
import { choiceField } from "../../base/fields.js";
import type { Definitions } from "../../config/index.js";
import type { SqlQuery, Transaction } from "../../db/index.js";
import { personKey, Realms, renameAttributeOwnerQuery, Resolver, UserCache } from "../../users/index.js";
import { type Binding, FORMER_ID, mapInBatches, OwnerLookup, type UserStores } from "../owners/lookup.js";
import { learnOwnerNames, storeOwnerNames } from "../owners/names.js";
import { setOwnerNameWrite } from "../store/login-writes.js";
import { markOwnerMissingQuery, moveOwnerQueries, type OwnedToken } from "../store/token-owners.js";
import { catchOutage, ownedTokenPages, rebind, requireRebinding } from "./rebind-tokens.js";

/** What a change does if it parts users from their tokens. `keep` saves it, and leaves the tokens as they are. */
export const partedTokensField = choiceField(["keep", "rebind", "refuse"]).default("keep");
export type PartedTokens = z.output<typeof partedTokensField>;

export interface Parting {
  /** Tokens that the change parted from their users. */
  readonly parted: number;
  /** Those of them whose owner's name an account has. */
  readonly rebindable: number;
  readonly rebound: number;
  readonly warnings: readonly string[];
}

interface StoreChange {
  /** The definitions after it. */
  readonly next: Pick<Definitions, "resolver" | "realm">;
  readonly affects: (token: OwnedToken) => boolean;
  /** Those whose settings change. */
  readonly resolvers: readonly string[];
}

interface TokenEffect extends Binding {
  readonly token: OwnedToken;
}

interface ChangeEffects {
  readonly parted: TokenEffect[];
  /** Those whose owner's id will have another name. */
  readonly renamed: TokenEffect[];
  /** Parted ones whose owner has another name and another id, and was recognised by the mail address. */
  readonly recognised: { readonly token: OwnedToken; readonly name: string }[];
  /** Parted ones that could be anyone's: the changed resolver has other ids, and finds no account for them. */
  missing: OwnedToken[];
  readonly problems: Set<string>;
}

const NO_PARTING: Parting = { parted: 0, rebindable: 0, rebound: 0, warnings: [] };

type Stored<Kind extends keyof Definitions> = NonNullable<ReturnType<Definitions[Kind]["get"]>>;

/** Undefined if nothing but a secret changes. */
export function changeOfResolver(present: Definitions, changed: Stored<"resolver">): StoreChange | undefined {
  const { name, settings } = changed;
  if (isDeepStrictEqual(present.resolver.get(name)?.settings, settings)) return undefined;
  const isIn = (realm: string) => present.realm.get(realm)?.resolvers.some((member) => member.name === name);
  return {
    next: { ...present, resolver: new Map(present.resolver).set(name, changed) },
    affects: ({ owner, realms }) => owner.resolver === name || realms.some(isIn),
    resolvers: [name],
  };
}

/** Undefined if the realm has these resolvers already. */
export function changeOfRealm(
  present: Definitions,
  name: string,
  resolvers: Stored<"realm">["resolvers"],
): StoreChange | undefined {
  if (isDeepStrictEqual(present.realm.get(name)?.resolvers, resolvers)) return undefined;
  const realm = new Map(present.realm).set(name, { id: 0, name, isDefault: false, resolvers });
  const exists = (each: string): boolean => present.realm.has(each);
  return {
    next: { ...present, realm },
    affects: ({ realms }) => realms.includes(name) || !realms.some(exists),
    resolvers: [],
  };
}

/** Runs `work` with user stores made from these definitions, on connections of their own. */
export async function withStores<Result>(
  { services: { database, keys, now, elapsed, random, log } }: OperationCall,
  definitions: StoreChange["next"],
  work: (stores: UserStores) => Promise<Result>,
): Promise<Result> {
  const resolvers = new Map<string, Resolver>();
  for (const [resolver, definition] of definitions.resolver)
    resolvers.set(
      resolver,
      new Resolver(definition, { resolver, database, keys, now, elapsed, random, log }),
    );
  try {
    const realms = new Realms(definitions.realm, resolvers, new UserCache(0, now), false);
    return await work({ definitions, realms });
  } finally {
    await Promise.all([...resolvers.values()].map((resolver) => resolver.close()));
  }
}

/** A token whose owner had left must not go to a newcomer of that name along with the others. */
function wasLostBefore(before: Binding, after: Binding): boolean {
  if (before.state === "bound") return false;
  const targetKey = ({ target }: Binding) => target && `${target.realm} ${personKey(target)}`;
  return !before.holder || before.state === "disputed" || targetKey(before) === targetKey(after);
}

/** Also stores the owners' names, while the present settings can still tell them. */
async function predictEffects(
  call: OperationCall,
  change: StoreChange,
  next: UserStores,
): Promise<ChangeEffects> {
  const { database } = call.services;
  const [present, future] = [new OwnerLookup(call.configuration), new OwnerLookup(next)];
  const result: ChangeEffects = { parted: [], renamed: [], recognised: [], missing: [], problems: new Set() };
  const keepingIds = new Set<string>();

  async function recognise(token: OwnedToken): Promise<string | undefined> {
    const owner = await catchOutage(new Set(), present.findById(token.owner));
    if (!owner) return undefined;
    const names = new Set<string>();
    for (const { name } of token.realms.flatMap((realm) => next.realms.listResolvers(realm))) {
      const accounts = await catchOutage(result.problems, future.findByMail(name, owner));
      for (const { login } of accounts ?? []) names.add(login);
    }
    return names.size === 1 ? [...names][0] : undefined;
  }

  async function examine(token: OwnedToken): Promise<{ token: OwnedToken; name: string }[]> {
    let after = await catchOutage(result.problems, future.trace(token));
    if (after?.state === "bound" && after.name === token.ownerName) {
      keepingIds.add(token.owner.resolver);
      return [];
    }
    // The present store may be down, which is often why its settings change.
    const before = await catchOutage(new Set(), present.trace(token));
    const name = before?.name ?? token.ownerName;
    if (after && name !== token.ownerName)
      after = await catchOutage(result.problems, future.trace(token, name));
    if (after?.state === "bound") {
      keepingIds.add(token.owner.resolver);
      if (before?.state === "bound" && after.name !== name) result.renamed.push({ ...after, token });
    } else if (after && !(before && wasLostBefore(before, after))) result.parted.push({ ...after, token });
    return name === undefined || name === token.ownerName ? [] : [{ token, name }];
  }

  await learnOwnerNames(database, call.configuration);
  for await (const page of ownedTokenPages(call))
    await storeOwnerNames(database, (await mapInBatches(page.filter(change.affects), examine)).flat());
  await mapInBatches(
    result.parted.filter(({ target }) => !target),
    async ({ token }) => {
      const { resolver } = token.owner;
      const name = await recognise(token);
      if (name !== undefined) result.recognised.push({ token, name });
      else if (change.resolvers.includes(resolver) && !keepingIds.has(resolver)) result.missing.push(token);
    },
  );
  return result;
}

const formatTokenCount = (count: number): string => (count === 1 ? "1 token" : `${count} tokens`);

function describeParted({ parted }: ChangeEffects): string {
  const users = new Set(parted.map(({ token }) => personKey(token.owner))).size;
  const rebindable = parted.filter(({ target }) => target).length;
  return `${users === 1 ? "1 user" : `${users} users`} from ${formatTokenCount(parted.length)}, of which ${rebindable} can be rebound by login name`;
}

function describeRisks({ renamed, missing, problems }: ChangeEffects): string[] {
  const risks = [...problems].map((problem) => `not every token's owner could be checked: ${problem}`);
  const [example] = renamed;
  if (example)
    risks.push(
      `the owners of ${formatTokenCount(renamed.length)} have other names under the new settings, such as ${example.name ?? ""} for ${example.token.serial}; make sure that they are the same people`,
    );
  if (missing.length > 0)
    risks.push(
      `the new settings find no account for the owners of ${formatTokenCount(missing.length)}, so they keep out every user without a token in those realms`,
    );
  return risks;
}

/** A token whose id will be another person's is taken off that id in the same commit as the change. */
function withoutDisputedId({ token, state }: TokenEffect): OwnedToken {
  return state === "disputed"
    ? { ...token, owner: { ...token.owner, id: FORMER_ID + token.owner.id } }
    : token;
}

function safeguardQueries({ parted, recognised, missing }: ChangeEffects): SqlQuery[] {
  const disputed = parted.filter(({ state }) => state === "disputed");
  const newNames = new Map(recognised.map(({ token, name }) => [token.id, name]));
  return [
    ...recognised.map(({ token, name }) => setOwnerNameWrite(token, token.owner, name).statement),
    ...disputed.flatMap((effect) =>
      moveOwnerQueries(
        effect.token,
        withoutDisputedId(effect).owner,
        newNames.get(effect.token.id) ?? effect.name ?? "",
      ),
    ),
    ...disputed.map((effect) =>
      renameAttributeOwnerQuery(effect.token.owner, withoutDisputedId(effect).owner.id),
    ),
    ...missing.map(markOwnerMissingQuery),
  ];
}

export interface PartingForecast {
  /** Also true if a user store could not be asked. */
  readonly mayPart: boolean;
  readonly warnings: readonly string[];
  /** To be run in the transaction that makes the change. */
  readonly safeguards: readonly SqlQuery[];
}

/** For a batch, which may change many resolvers and realms at once. `next` is what it would store. */
export async function forecastParting(
  call: OperationCall,
  next: StoreChange["next"],
): Promise<PartingForecast> {
  const present = call.configuration.definitions;
  const changes = [
    ...[...next.resolver.values()].map(
      (each) => present.resolver.has(each.name) && changeOfResolver(present, each),
    ),
    ...[...next.realm.values()].map(({ name, resolvers }) => changeOfRealm(present, name, resolvers)),
  ].filter((each) => each !== undefined && each !== false);
  if (changes.length === 0) return { mayPart: false, warnings: [], safeguards: [] };
  const change: StoreChange = {
    next,
    affects: (token) => changes.some(({ affects }) => affects(token)),
    resolvers: changes.flatMap(({ resolvers }) => resolvers),
  };
  const effects = await withStores(call, next, (stores) => predictEffects(call, change, stores));
  const parts = effects.parted.length > 0 ? [`this change would part ${describeParted(effects)}`] : [];
  return {
    mayPart: parts.length + effects.problems.size > 0,
    warnings: [...parts, ...describeRisks(effects)],
    safeguards: safeguardQueries(effects),
  };
}

/** `change` is undefined for one that can part nobody. A batch is not checked here, and relies on the check at each login. */
export async function saveStoreChange<Result>(
  call: OperationCall,
  change: StoreChange | undefined,
  choice: PartedTokens,
  save: (transaction: Transaction, latest: Definitions) => Promise<Result>,
): Promise<Result & Parting> {
  if (choice === "rebind") requireRebinding(call);
  if (!change || call.isInBatch) return { ...(await call.redefine(save)), ...NO_PARTING };

  const effects = await withStores(call, change.next, (next) => predictEffects(call, change, next));
  const { parted } = effects;
  const warnings = describeRisks(effects);
  if (choice === "refuse" && parted.length > 0) {
    const message = [`this change would part ${describeParted(effects)}`, ...warnings].join("; ");
    throw new Fault("parts_tokens", message, { hint: "nothing was saved" });
  }
  if (choice === "refuse" && effects.problems.size > 0) {
    const message = ["this change may part users from their tokens", ...warnings].join("; ");
    throw new Fault("parts_tokens", message, { hint: "nothing was saved" });
  }
  const result = await call.redefine(async (transaction, latest) => {
    const saved = await save(transaction, latest);
    await transaction.run(safeguardQueries(effects));
    return saved;
  });

  const rebindings = parted.flatMap((effect) =>
    effect.target ? { token: withoutDisputedId(effect), target: effect.target } : [],
  );
  const rebound = choice === "rebind" ? (await rebind(call, rebindings)).length : 0;
  if (parted.length > rebound) {
    const left =
      choice === "rebind"
        ? `${formatTokenCount(parted.length - rebound)} could not be rebound`
        : `this change has parted ${describeParted(effects)}`;
    warnings.unshift(`${left}; their users cannot log in, see 'watchword token rebind'`);
  }
  return { ...result, parted: parted.length, rebindable: rebindings.length, rebound, warnings };
}
