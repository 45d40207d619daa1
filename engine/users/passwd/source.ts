import { statSync } from "node:fs";
import { andThen, type Awaitable } from "../../base/awaitable.js";
import type { Environment } from "../../base/environment.js";
import type { Secret } from "../../base/secret.js";
import { PasswordHashes } from "../hashes/password-hashes.js";
import type { Account, AccountSearch, UserSource } from "../source.js";
import { findBySpelling } from "../spellings.js";
import { matchesSearch } from "../wildcard.js";
import { passwdLineToAccount } from "./line.js";
import { type PasswdEntry, type PasswdKey, PasswdTable } from "./table.js";

const RECHECK_MS = 1000;

/** Changes whenever the file does. */
function readFileStamp(path: string): string | undefined {
  try {
    const { ino, size, mtimeNs, ctimeNs } = statSync(path, { bigint: true });
    return [ino, size, mtimeNs, ctimeNs].join();
  } catch {
    // Reading it will say what is wrong.
    return undefined;
  }
}

export class PasswdSource implements UserSource {
  readonly ignoresCase = false;
  readonly #path: string;
  readonly #environment: Environment;
  readonly #hashes = new PasswordHashes();
  #table: Awaitable<PasswdTable> | undefined;
  #stamp: string | undefined;
  #checkedAt = 0;

  constructor(path: string, environment: Environment) {
    this.#path = path;
    this.#environment = environment;
  }

  findByLogin(login: string): Awaitable<Account | undefined> {
    return findBySpelling(login, (spelling) =>
      andThen(this.#find("login", spelling), (entry) => entry?.account),
    );
  }

  async findById(id: string): Promise<Account | undefined> {
    return (await this.#find("uid", id))?.account;
  }

  async search({ where, limit }: AccountSearch): Promise<Account[]> {
    const table = await this.#current();
    return (await table.filter((line) => matchesSearch(passwdLineToAccount(line), where), limit)).map(
      passwdLineToAccount,
    );
  }

  async checkPassword({ id, login }: Account, password: Secret): Promise<boolean> {
    const entry = await this.#find("uid", id);
    return entry?.account.login === login && this.#hashes.matches(password, entry.hash, entry.location);
  }

  async test(): Promise<string> {
    const table = await this.#current();
    const found = `found ${table.userCount} ${table.userCount === 1 ? "user" : "users"}`;
    const problems = table.describeProblems();
    return problems ? `${found}, but nobody on these lines of ${this.#path} can log in: ${problems}` : found;
  }

  close(): Promise<void> {
    return this.#hashes.close();
  }

  /** A miss looks at the file again, so that a user who was just added is never taken for unknown. */
  #find(key: PasswdKey, value: string): Awaitable<PasswdEntry | undefined> {
    return andThen(
      this.#recent(),
      (recent) => recent.find(key, value) ?? andThen(this.#current(), (current) => current.find(key, value)),
    );
  }

  /** The table, without looking at the file if that was done a moment ago. */
  #recent(): Awaitable<PasswdTable> {
    const age = this.#environment.now() - this.#checkedAt;
    return this.#table && age >= 0 && age < RECHECK_MS ? this.#table : this.#current();
  }

  #current(): Awaitable<PasswdTable> {
    const stamp = readFileStamp(this.#path);
    this.#checkedAt = this.#environment.now();
    if (this.#table && stamp !== undefined && stamp === this.#stamp) return this.#table;
    this.#stamp = stamp;
    const reading = this.#read().then((table) => {
      if (this.#table === reading) this.#table = table;
      return table;
    });
    return (this.#table = reading);
  }

  async #read(): Promise<PasswdTable> {
    try {
      const table = await PasswdTable.read(this.#path);
      const problems = table.describeProblems();
      if (problems)
        this.#environment.log.warn(
          { file: this.#path, flaws: problems },
          "some lines of a user file are unusable",
        );
      return table;
    } catch (error) {
      this.#stamp = undefined;
      throw error;
    }
  }
}
