// The SQL of local users, and what a resolver needs to know of other tables.
import {
  type Database,
  type DbReader,
  type LocalUserRow,
  lookup,
  queryBuilder,
  type SqlQuery,
  statement,
  type Transaction,
} from "../../db/index.js";

export type LocalUser = LocalUserRow;

const ROWS_PER_PAGE = 1000;
const BY_LOGIN = "select * from local_user where resolver = ? and folded_login = ?";
const BY_ID = "select * from local_user where resolver = ? and id = ?";
const COUNT = "select count(*) as users from local_user where resolver = ?";

/** Changes no row if the id or the login is taken. */
const insertWrite = (user: LocalUser): SqlQuery =>
  queryBuilder
    .insertInto("local_user")
    .values(user)
    .onConflict((conflict) => conflict.doNothing());

const deleteWrite = (id: string): SqlQuery => queryBuilder.deleteFrom("local_user").where("id", "=", id);

/** The users of one local resolver. Each change is a transaction of its own. */
export class LocalUserStore {
  readonly #database: Database;
  readonly #resolver: string;

  constructor(database: Database, resolver: string) {
    this.#database = database;
    this.#resolver = resolver;
  }

  findByLogin(foldedLogin: string): Promise<LocalUser | undefined> {
    return this.#find(BY_LOGIN, foldedLogin);
  }

  findById(id: string): Promise<LocalUser | undefined> {
    return this.#find(BY_ID, id);
  }

  /** The next users in the order of their folded logins. The first page comes after "". */
  readPage(afterFoldedLogin: string): Promise<LocalUser[]> {
    return this.#database.background.all(
      queryBuilder
        .selectFrom("local_user")
        .selectAll()
        .where("resolver", "=", this.#resolver)
        .where("folded_login", ">", afterFoldedLogin)
        .orderBy("folded_login")
        .limit(ROWS_PER_PAGE),
    );
  }

  async count(): Promise<number> {
    const [row] = await this.#database.background.all(statement<{ users: number }>(COUNT, this.#resolver));
    return row?.users ?? 0;
  }

  /** False if the login is taken. */
  insert(user: LocalUser): Promise<boolean> {
    return this.#write(insertWrite(user));
  }

  async update(id: string, changes: Partial<Pick<LocalUser, "attributes" | "password_hash">>): Promise<void> {
    await this.#write(queryBuilder.updateTable("local_user").set(changes).where("id", "=", id));
  }

  /** Does nothing if the password has been changed since `oldHash` was read. */
  async replaceHash(id: string, oldHash: string, newHash: string): Promise<void> {
    await this.#write(
      queryBuilder
        .updateTable("local_user")
        .set({ password_hash: newHash })
        .where("id", "=", id)
        .where("password_hash", "=", oldHash),
    );
  }

  async delete(id: string): Promise<void> {
    await this.#write(deleteWrite(id));
  }

  async #find(sql: string, value: string): Promise<LocalUser | undefined> {
    const [row] = await this.#database.all(lookup<LocalUser>(sql, this.#resolver, value));
    return row;
  }

  async #write(query: SqlQuery): Promise<boolean> {
    const [changes] = await this.#database.transaction((transaction) => transaction.run([query]));
    return changes === 1;
  }
}

/** Takes the place of any user with the same id. False if another user of the resolver has the login. */
export async function replaceLocalUser(transaction: Transaction, user: LocalUser): Promise<boolean> {
  const [, added] = await transaction.run([deleteWrite(user.id), insertWrite(user)]);
  return added === 1;
}

export async function deleteLocalUser(transaction: Transaction, id: string): Promise<void> {
  await transaction.run([deleteWrite(id)]);
}

/** The serial of any one token that a user of the resolver owns. */
export async function findOwnedSerial(reader: DbReader, resolver: string): Promise<string | undefined> {
  const [token] = await reader.all(
    queryBuilder.selectFrom("token").select("serial").where("owner_resolver", "=", resolver).limit(1),
  );
  return token?.serial;
}
