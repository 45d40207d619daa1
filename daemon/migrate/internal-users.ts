// Users in a table of privacyIDEA's own database, as `pi-manage resolver create_internal` makes it, become local users.
import { basename } from "node:path";
import { Fault } from "../../engine/fault.js";
import { parseFields } from "../../engine/fields.js";
import { sealOldHash } from "../../engine/keys/inherited-hash.js";
import { build } from "../../engine/store/sql.js";
import { recognise } from "../../engine/users/hashes/formats.js";
import { foldedLogin, localUserPlace } from "../../engine/users/local.js";
import { mappingField } from "../../engine/users/mapping-field.js";
import type { Row } from "./old-database.js";
import { bringAll, type Item, NONE_TAKEN, type Run } from "./run.js";
import type { Source } from "./source.js";

type Settings = Readonly<Record<string, string>>;

/** With a `Where` it stays an SQL resolver, which can honour that. */
export const isInternal = ({ database }: Source, { Table = "", Database = "", Where }: Settings): boolean =>
  Table.startsWith("users_") && database.has(Table) && basename(Database) === database.name && !Where;

/** Local users of all resolvers share one range of ids. */
export const localId = (resolver: string, oldId: string): string => `${resolver}.${oldId}`;

interface OldUser {
  readonly login: string;
  readonly password: string;
  readonly attributes: string;
}

function itemOf(
  { batch, report }: Run,
  resolver: string,
  columns: ReadonlyMap<string, string>,
  row: Row,
): Item<OldUser> {
  const field = (name: string): string => row.text(columns.get(name) ?? "");
  const id = localId(resolver, field("userid"));
  return {
    name: id,
    read() {
      const [login, password] = [field("username"), field("password")];
      const others = [...columns.keys()].filter((name) => !["userid", "username", "password"].includes(name));
      const attributes = Object.fromEntries(others.filter(field).map((name) => [name, field(name)]));
      const isReadable = password === "" || recognise(password) !== undefined;
      if (!isReadable)
        report.note(`user ${login}`, "needs a new password, since the old hash has an unknown format");
      return { login, password: isReadable ? password : "", attributes: JSON.stringify(attributes) };
    },
    async save({ login, password, attributes }) {
      const { transaction, services } = batch;
      const hash = password && (await sealOldHash(services.keys, { hash: password }, localUserPlace(id)));
      const user = { id, resolver, login, folded_login: foldedLogin(login), password_hash: hash, attributes };
      const [, added] = await transaction.run([
        build.deleteFrom("local_user").where("id", "=", id),
        build
          .insertInto("local_user")
          .values(user)
          .onConflict((conflict) => conflict.doNothing()),
      ]);
      if (added !== 1)
        throw new Fault(
          "already_exists",
          `another user has the name '${login}', whose case does not count here`,
        );
    },
  };
}

export async function bringInternalUsers(run: Run, resolvers: ReadonlyMap<string, Settings>): Promise<void> {
  const items: Item<OldUser>[] = [];
  for (const [resolver, { Table = "", Map: map }] of resolvers) {
    const columns = parseFields(mappingField('{"userid": "id"}'), map);
    for (const row of await run.source.database.rows(Table)) items.push(itemOf(run, resolver, columns, row));
    run.report.note(
      `resolver ${resolver}`,
      "its users are now in Watchword's database, with the resolver's name before their ids",
    );
  }
  const remove = (id: string): Promise<unknown> =>
    run.batch.transaction.run([build.deleteFrom("local_user").where("id", "=", id)]);
  await bringAll(run, { kind: "user", taken: NONE_TAKEN, remove }, items);
}
