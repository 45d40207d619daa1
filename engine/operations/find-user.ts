import { Fault } from "../fault.js";
import { textField } from "../fields.js";
import type { Action } from "../policy/action.js";
import { MAX_LOGIN_LENGTH } from "../users/realms.js";
import type { User } from "../users/user.js";
import type { Call } from "./call.js";

export const loginField = textField(2 * MAX_LOGIN_LENGTH);

/** Where a user is looked for, unless the name itself says. */
export const whereFields = { realm: textField(64).optional(), resolver: textField(64).optional() };

/** The right comes first, so that an admin learns nothing about the users of other realms. */
export async function findUser(
  call: Call,
  right: Action<true>,
  typed: string,
  where: { readonly realm?: string; readonly resolver?: string },
): Promise<User> {
  const { realms } = call.configuration;
  const name = realms.parseName(typed, where);
  call.note({ login: name.login, realm: name.realm });
  call.require(right, [name.realm]);
  const user = await realms.find(name);
  if (!user) {
    throw new Fault("user_not_found", "The user can not be found in any resolver in this realm!", {
      hint: realms.has(name.realm)
        ? `looked for '${name.login}' in the realm ${name.realm}`
        : `there is no ${name.realm === "" ? "default realm" : `realm '${name.realm}'`}`,
    });
  }
  call.noteUser(user);
  return user;
}
