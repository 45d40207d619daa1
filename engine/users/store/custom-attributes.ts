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

export const deleteCustomAttributeQuery = (owner: AttributeOwner, key: string): SqlQuery =>
  statement(`delete from custom_attribute where ${OF_OWNER} and name = ?`, ...toParameters(owner), key);

/** In every realm. */
export const deleteAccountAttributesQuery = ({ resolver, id }: Pick<User, "resolver" | "id">): SqlQuery =>
  statement("delete from custom_attribute where resolver = ? and owner_id = ?", resolver, id);

export const deleteResolverAttributesQueries = (resolver: string): SqlQuery[] => [
  statement("delete from custom_attribute where resolver = ?", resolver),
  statement("delete from custom_attribute_resolver where resolver = ?", resolver),
];

export const deleteRealmAttributesQuery = (realm: string): SqlQuery =>
  statement("delete from custom_attribute where realm = ?", realm);
