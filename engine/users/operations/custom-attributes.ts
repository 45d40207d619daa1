import type { OperationCall } from "../../access/operations/call.js";
import { operation } from "../../access/operations/operation.js";
import { Fault } from "../../base/fault.js";
import { textField } from "../../base/fields.js";
import type { Transaction } from "../../db/index.js";
import { USER_RIGHTS } from "../actions.js";
import { ANY, ATTRIBUTE_RIGHTS, coversKey } from "../attribute-rights.js";
import { attributeKeyField, attributeValueField, isServerAttribute } from "../custom-attributes.js";
import {
  deleteCustomAttributeQuery,
  findCustomAttributes,
  saveCustomAttribute,
} from "../store/custom-attributes.js";
import type { User } from "../user.js";
import { accountNoticeQueries } from "./accounts.js";
import { findUser, oneUser } from "./find-user.js";

const MAX_ATTRIBUTES_PER_USER = 100;
const READ = { admin: USER_RIGHTS.list, user: "none" } as const;

/** A signed-in user need not name themselves. */
const owner = oneUser.partial();

export interface EditableAttributes {
  /** By key, the values that may be set. `*` stands for any key or value. */
  readonly set: Readonly<Record<string, readonly string[]>>;
  readonly delete: readonly string[];
}

function findEditable(call: OperationCall, user: User): EditableAttributes {
  const settable = call.granted(ATTRIBUTE_RIGHTS.set, user) ?? [new Map([[ANY, [ANY]]])];
  const set = new Map<string, string[]>();
  for (const [key, values] of settable.flatMap((each) => [...each]))
    set.set(key, [...new Set([...(set.get(key) ?? []), ...values])]);
  const deletable = call.granted(ATTRIBUTE_RIGHTS.delete, user)?.flat() ?? [ANY];
  return { set: Object.fromEntries(set), delete: [...new Set(deletable)] };
}

const covers = (call: OperationCall, written: string, key: string): boolean =>
  coversKey(written, key, call.self ? "user" : "admin");

/** Mails the user if this changes where their codes go. */
const queueNotices = (
  call: OperationCall,
  transaction: Transaction,
  user: User,
  key: string,
  value: string,
) => transaction.run(accountNoticeQueries(call, user, { attributes: { [key]: value } }, call.author));

/** Gives the attribute's id. */
export const setUserAttribute = operation(
  { event: "user_attribute_set", right: ATTRIBUTE_RIGHTS.set },
  owner.extend({ key: attributeKeyField, value: attributeValueField, type: textField(100).optional() }),
  async (call, input): Promise<number> => {
    const { key, value } = input;
    call.note({ detail: `set ${key}` });
    const user = await findUser(call, call.right, input.user, input);
    if (isServerAttribute(key))
      throw new Fault("forbidden", `Only Watchword itself sets the attribute ${key}.`);
    const isAllowed = Object.entries(findEditable(call, user).set).some(
      ([written, values]) => covers(call, written, key) && (values.includes(ANY) || values.includes(value)),
    );
    if (!isAllowed)
      throw new Fault("forbidden", `No policy allows you to give the attribute ${key} this value.`);
    const id = await call.commit(async (transaction) => {
      const present = await findCustomAttributes(transaction, user);
      if (!present.has(key) && present.size >= MAX_ATTRIBUTES_PER_USER)
        throw new Fault(
          "invalid_input",
          `a user may have ${MAX_ATTRIBUTES_PER_USER} custom attributes at most`,
        );
      await queueNotices(call, transaction, user, key, value);
      return saveCustomAttribute(transaction, user, input);
    });
    await call.services.configuration.refresh();
    return id;
  },
);

/** Gives the number deleted: 1 or 0. */
export const deleteUserAttribute = operation(
  { event: "user_attribute_delete", right: ATTRIBUTE_RIGHTS.delete },
  owner.extend({ key: attributeKeyField }),
  async (call, input): Promise<number> => {
    const { key } = input;
    call.note({ detail: `delete ${key}` });
    const user = await findUser(call, call.right, input.user, input);
    const isAllowed = findEditable(call, user).delete.some((written) => covers(call, written, key));
    if (!isAllowed || (call.self && isServerAttribute(key)))
      throw new Fault("forbidden", `No policy allows you to delete the attribute ${key}.`);
    return call.commit(async (transaction) => {
      const [deleted = 0] = await transaction.run([deleteCustomAttributeQuery(user, key)]);
      if (deleted > 0) await queueNotices(call, transaction, user, key, "");
      return deleted;
    });
  },
);

/** By key, as they are stored. */
export const listUserAttributes = operation({ right: READ }, owner, async (call, input) => {
  const user = await findUser(call, call.right, input.user, input);
  return Object.fromEntries(await findCustomAttributes(call.services.database, user));
});

export const listEditableAttributes = operation({ right: READ }, owner, async (call, input) =>
  findEditable(call, await findUser(call, call.right, input.user, input)),
);
