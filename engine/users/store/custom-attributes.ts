// The SQL of custom attributes.
import { raiseRevision } from "../../config/index.js";
import {
  type DbReader,
  lookup,
  queryBuilder,
  type SqlQuery,
  sqlIn,
  statement,
  type Transaction,
  type Write,
} from "../../db/index.js";
import { personKey, type User } from "../user.js";

/** Custom attributes belong to an account in one realm. */
export type AttributeOwner = Pick<User, "resolver" | "id" | "realm">;

export interface CustomAttribute {
  readonly key: string;
  readonly value: string;
  /** A free label of privacyIDEA's API. It has no effect. */
  readonly type?: string;
}

const OF_OWNER = "resolver = ? and owner_id = ? and realm = ?";
const INSERT = `insert into custom_attribute (resolver, owner_id, realm, name, value, type) values (?, ?, ?, ?, ?, ?)
  on conflict (resolver, owner_id, realm, name)`;
const UPSERT = `${INSERT} do update set value = excluded.value, type = excluded.type`;

const toParameters = ({ resolver, id, realm }: AttributeOwner): string[] => [resolver, id, realm];
const ownerKey = (owner: AttributeOwner): string => `${owner.realm}/${personKey(owner)}`;

/** By key. The server's own are among them. */
export async function findCustomAttributes(
  reader: DbReader,
  owner: AttributeOwner,
): Promise<Map<string, string>> {
  const select = `select name, value from custom_attribute where ${OF_OWNER}`;
  const rows = await reader.all(lookup<{ name: string; value: string }>(select, ...toParameters(owner)));
  return new Map(rows.map(({ name, value }) => [name, value]));
}

/** One query for a few hundred users. */
export async function readAttributesOfUsers(
  reader: DbReader,
  owners: readonly AttributeOwner[],
): Promise<(owner: AttributeOwner) => ReadonlyMap<string, string> | undefined> {
  const query = queryBuilder
    .selectFrom("custom_attribute")
    .select(["resolver", "owner_id as id", "realm", "name", "value"])
    .where(sqlIn("resolver", [...new Set(owners.map(({ resolver }) => resolver))]))
    .where(sqlIn("owner_id", [...new Set(owners.map(({ id }) => id))]));
  const byOwner = new Map<string, Map<string, string>>();
  for (const row of owners.length === 0 ? [] : await reader.all(query)) {
    const key = ownerKey(row);
    byOwner.set(key, (byOwner.get(key) ?? new Map<string, string>()).set(row.name, row.value));
  }
  return (owner) => byOwner.get(ownerKey(owner));
}

/** Only of the resolvers whose users have had other attributes than the server's own. */
export const listAccountsWithAttributes = (reader: DbReader): Promise<Pick<User, "resolver" | "id">[]> =>
  reader.all(
    queryBuilder
      .selectFrom("custom_attribute")
      .select(["resolver", "owner_id as id"])
      .distinct()
      .where("resolver", "in", queryBuilder.selectFrom("custom_attribute_resolver").select("resolver")),
  );

export async function readResolversWithAttributes(reader: DbReader): Promise<Set<string>> {
  const rows = await reader.all(queryBuilder.selectFrom("custom_attribute_resolver").select("resolver"));
  return new Set(rows.map(({ resolver }) => resolver));
}

/** Adds or replaces, and gives the row's id. A resolver's first attribute makes every process begin to look for them. */
export async function saveCustomAttribute(
  transaction: Transaction,
  owner: AttributeOwner,
  { key, value, type = "" }: CustomAttribute,
): Promise<number> {
  const mark = "insert into custom_attribute_resolver (resolver) values (?) on conflict do nothing";
  const [marked] = await transaction.run([statement(mark, owner.resolver)]);
  if (marked === 1) await raiseRevision(transaction);
  const [row] = await transaction.all(
    statement<{ id: number }>(`${UPSERT} returning id`, ...toParameters(owner), key, value, type),
  );
  return row?.id ?? 0;
}

/** For a key that `isServerAttribute`, as one of a login's writes. */
export const saveServerAttributeWrite = (owner: AttributeOwner, key: string, value: string): Write => ({
  statement: statement(UPSERT, ...toParameters(owner), key, value, ""),
  row: `custom_attribute ${ownerKey(owner)} ${key}`,
  conditional: false,
});

/** Stores `value` unless the user has this attribute already, and gives the one that holds. */
export async function ensureServerAttribute(
  transaction: Transaction,
  owner: AttributeOwner,
  key: string,
  value: string,
): Promise<string> {
  await transaction.run([statement(`${INSERT} do nothing`, ...toParameters(owner), key, value, "")]);
  return (await findCustomAttributes(transaction, owner)).get(key) ?? value;
}

type Account = Pick<User, "resolver" | "id">;

/** In each realm that `isReached`. An attribute that the new account has already stays as it is. */
export async function moveCustomAttributes(
  transaction: Transaction,
  moves: readonly { readonly from: Account; readonly to: Account }[],
  isReached: (realm: string, resolver: string) => boolean,
): Promise<void> {
  const select = "select realm, name, value, type from custom_attribute where resolver = ? and owner_id = ?";
  const mark = `insert into custom_attribute_resolver (resolver)
    select cast(? as text) from custom_attribute_resolver where resolver = ? on conflict do nothing`;
  const [removals, additions]: [SqlQuery[], SqlQuery[]] = [[], []];
  // All are read before any is written, since one person's new id may be another's old one.
  for (const { from, to } of new Map(moves.map((move) => [personKey(move.from), move])).values()) {
    const rows = await transaction.all(
      statement<Record<"realm" | "name" | "value" | "type", string>>(select, from.resolver, from.id),
    );
    for (const { realm, name, value, type } of rows.filter((row) => isReached(row.realm, to.resolver))) {
      removals.push(deleteCustomAttributeQuery({ ...from, realm }, name));
      additions.push(statement(`${INSERT} do nothing`, to.resolver, to.id, realm, name, value, type));
    }
    if (rows.length > 0) additions.push(statement(mark, to.resolver, from.resolver));
  }
  if (removals.length === 0) return;
  await transaction.run([...removals, ...additions]);
  await raiseRevision(transaction);
}

/** Takes them off an id that is becoming another person's. */
export const renameAttributeOwnerQuery = ({ resolver, id }: Account, newId: string): SqlQuery =>
  statement(
    `update custom_attribute set owner_id = ? where resolver = ? and owner_id = ?
     and not exists (select 1 from custom_attribute as taken where taken.resolver = custom_attribute.resolver
       and taken.owner_id = ? and taken.realm = custom_attribute.realm and taken.name = custom_attribute.name)`,
    ...[newId, resolver, id, newId],
  );

export const deleteCustomAttributeQuery = (owner: AttributeOwner, key: string): SqlQuery =>
  statement(`delete from custom_attribute where ${OF_OWNER} and name = ?`, ...toParameters(owner), key);

/** In every realm. */
export const deleteAccountAttributesQuery = ({ resolver, id }: Account): SqlQuery =>
  statement("delete from custom_attribute where resolver = ? and owner_id = ?", resolver, id);

export const deleteResolverAttributesQueries = (resolver: string): SqlQuery[] => [
  statement("delete from custom_attribute where resolver = ?", resolver),
  statement("delete from custom_attribute_resolver where resolver = ?", resolver),
];

export const deleteRealmAttributesQuery = (realm: string): SqlQuery =>
  statement("delete from custom_attribute where realm = ?", realm);
