// Values that Watchword stores for a user itself. They override the user store's, in one realm.
import { z } from "#zod";
import { textField } from "../base/fields.js";
import { andThen, type Awaitable } from "../base/awaitable.js";
import type { Database } from "../db/index.js";
import type { UserAttributes } from "./source.js";
import { findCustomAttributes, readAttributesOfUsers } from "./store/custom-attributes.js";
import type { User } from "./user.js";

const USERS_PER_READ = 500;

/** Watchword writes these itself. No operation sets them, and they are not among a user's `attributes`. */
export const isServerAttribute = (key: string): boolean => /^(fido2_user_id$|last_used_token)/i.test(key);

/** These say who a user is, in lists and conditions, so nothing may override them. */
const IDENTITY_FIELDS = /^(username|userid|password|realm|resolver|editable)$/i;

export const attributeKeyField = z
  .string()
  .regex(
    /^[\p{L}\p{N}][\p{L}\p{N}_.@-]{0,254}$/u,
    "may have up to 255 letters, digits, '_', '.', '@' and '-'",
  )
  .refine((key) => !IDENTITY_FIELDS.test(key), "is a field that no custom attribute may override");

export const attributeValueField = textField(2000);

/** Groups have commas between them. A DN holds commas itself, so DNs have semicolons. */
function toAttributes([key, value]: readonly [string, string]): [string, UserAttributes[string]] {
  if (key !== "groups" && key !== "group_dns") return [key, value];
  const names = value.split(key === "groups" ? "," : ";").map((name) => name.trim());
  return [key, names.filter((name) => name !== "")];
}

function override<Found extends User>(user: Found, stored: ReadonlyMap<string, string> | undefined): Found {
  const custom = [...(stored ?? [])].filter(([key]) => !isServerAttribute(key));
  if (custom.length === 0) return user;
  // Otherwise the user would keep the store's groups for everything that names a group by its DN.
  const noDns = stored?.has("groups") === true && { group_dns: [] };
  return {
    ...user,
    attributes: { ...user.attributes, ...noDns, ...Object.fromEntries(custom.map(toAttributes)) },
  };
}

/** Lays custom attributes over users. It asks the database only about resolvers whose users have had some. */
export class CustomAttributes {
  readonly #database: Database;
  readonly #resolversInUse: ReadonlySet<string>;

  constructor(database: Database, resolversInUse: ReadonlySet<string>) {
    this.#database = database;
    this.#resolversInUse = resolversInUse;
  }

  addTo<Found extends User>(user: Found): Awaitable<Found> {
    if (!this.#resolversInUse.has(user.resolver)) return user;
    return andThen(findCustomAttributes(this.#database, user), (stored) => override(user, stored));
  }

  async addToAll<Found extends User>(users: readonly Found[]): Promise<Found[]> {
    const result: Found[] = [];
    for (let start = 0; start < users.length; start += USERS_PER_READ) {
      const some = users.slice(start, start + USERS_PER_READ);
      const asked = some.filter(({ resolver }) => this.#resolversInUse.has(resolver));
      const attributesOf = await readAttributesOfUsers(this.#database.background, asked);
      result.push(...some.map((user) => override(user, attributesOf(user))));
    }
    return result;
  }
}
