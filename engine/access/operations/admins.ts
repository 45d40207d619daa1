import { z } from "#zod";
import { Fault } from "../../base/fault.js";
import { choiceField, secretField, textField } from "../../base/fields.js";
import { mailboxField } from "../../delivery/index.js";
import { warnOfLostPolicyWrite } from "../../policy/operations/policy-warnings.js";
import { refuseWeakAdminPassword } from "../admin-password.js";
import { planRoleRemoval, ROLE_NAMES } from "../roles.js";
import {
  adminAssociatedData,
  deleteAdminWrite,
  findAdmin,
  getAdminTokenState,
  insertAdminWrite,
  readAdmins,
  setAdminEmailQuery,
  setAdminPasswordWrite,
} from "../store/admins.js";
import { clearLockoutQuery } from "../store/accounts.js";
import { hasAdminApiKey } from "../store/api-keys.js";
import { deleteTalliesQuery } from "../store/tallies.js";
import {
  findAdminRights,
  refuseLastOwnerDemotion,
  warnOfAdminRights,
  writePolicyChanges,
  writeRole,
} from "./admin-roles.js";
import type { OperationCall } from "./call.js";
import { noInput, operation } from "./operation.js";

const MIN_PASSWORD_LENGTH = 8;

export const adminName = z
  .string()
  .regex(/^\w[\w.-]{0,63}$/, "may have up to 64 letters, digits, '_', '.' and '-'");
const password = secretField.refine(
  (secret) => secret.reveal().length >= MIN_PASSWORD_LENGTH,
  `needs at least ${MIN_PASSWORD_LENGTH} characters`,
);

const role = choiceField(ROLE_NAMES);

export function authorizeAdminChange(call: OperationCall, name: string): void {
  call.note({ detail: `admin ${name}` });
  call.requireLocal();
}

export const noSuchAdmin = (name: string): Fault => new Fault("not_found", `there is no admin '${name}'`);

export const addAdmin = operation(
  "admin_add",
  z.object({ name: adminName, password, email: textField(254).default(""), role: role.optional() }),
  async (call, { name, email, password, role }) => {
    authorizeAdminChange(call, name);
    if (await hasAdminApiKey(call.services.database, name)) {
      throw new Fault("already_exists", `an API key of the role admin has the name '${name}' already`);
    }
    await refuseWeakAdminPassword(call.configuration.settings, name, password);
    const hash = await call.services.adminHasher.hash("argon2id", password, adminAssociatedData(name));
    const notes = await call.redefine(async (transaction, latest) => {
      const admin = { name, email, password_hash: hash, created: call.now };
      const [added] = await transaction.run([insertAdminWrite(admin)]);
      if (added !== 1) throw new Fault("already_exists", `the admin '${name}' exists already`);
      return role === undefined ? [] : writeRole(call, transaction, latest, { name, role });
    });
    return { notes, warnings: await warnOfAdminRights(call, name) };
  },
);

/** The role takes the place of any other, and holds for open sessions too. */
export const setAdminRole = operation(
  "admin_role",
  z.object({ name: adminName, role }),
  async (call, { name, role }) => {
    authorizeAdminChange(call, name);
    const notes = await call.redefine(async (transaction, latest) => {
      if (!(await findAdmin(transaction, name))) throw noSuchAdmin(name);
      const changes = await writeRole(call, transaction, latest, { name, role });
      await refuseLastOwnerDemotion(call, transaction, latest, name);
      return changes;
    });
    return { notes, warnings: await warnOfAdminRights(call, name) };
  },
);

/** Also ends the admin's sessions. */
export const setAdminPassword = operation(
  "admin_passwd",
  z.object({ name: adminName, password }),
  async (call, { name, password }) => {
    authorizeAdminChange(call, name);
    await refuseWeakAdminPassword(call.configuration.settings, name, password);
    const hash = await call.services.adminHasher.hash("argon2id", password, adminAssociatedData(name));
    await call.commitOneRow(setAdminPasswordWrite(name, hash), noSuchAdmin(name));
  },
);

/** The address is told when a user answers "This was not me". An empty one takes it away. */
export const setAdminEmail = operation(
  "admin_email",
  z.object({
    name: adminName,
    email: z.preprocess((text) => (text === "" ? undefined : text), mailboxField.optional()),
  }),
  async (call, { name, email = "" }) => {
    authorizeAdminChange(call, name);
    call.note({ info: email === "" ? "no mail address" : `the mail address is ${email}` });
    await call.commitOneRow(setAdminEmailQuery(name, email), noSuchAdmin(name));
  },
);

export const deleteAdmin = operation(
  "admin_delete",
  z.object({ name: adminName }),
  async (call, { name }) => {
    authorizeAdminChange(call, name);
    await call.redefine(async (transaction, latest) => {
      const [deleted] = await transaction.run([
        deleteAdminWrite(name),
        // The next admin of this name does not inherit the failed sign-ins.
        deleteTalliesQuery(adminAssociatedData(name)),
        clearLockoutQuery(adminAssociatedData(name)),
      ]);
      if (deleted !== 1) throw noSuchAdmin(name);
      await writePolicyChanges(transaction, planRoleRemoval(latest.policy, name));
    });
    return { warnings: await warnOfLostPolicyWrite(call, call.configuration) };
  },
);

export const listAdmins = operation(noInput, async (call) => {
  call.requireLocal();
  return (await readAdmins(call.services.database)).map((admin) => {
    const { name, email, created } = admin;
    return {
      name,
      email,
      created,
      token: getAdminTokenState(admin),
      rights: findAdminRights(call.configuration, name),
    };
  });
});
