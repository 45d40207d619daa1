import { type Role, ROLE_NAMES, ROLES } from "../../engine/access/index.js";
import type { AdminRights } from "../../engine/access/operations/admin-roles.js";
import {
  addAdmin,
  deleteAdmin,
  listAdmins,
  setAdminEmail,
  setAdminPassword,
  setAdminRole,
} from "../../engine/access/operations/admins.js";
import { addAdminToken, deleteAdminToken } from "../../engine/sessions/operations/admin-tokens.js";
import type { Screen, Session } from "../screen.js";
import { formatAdminRights } from "../text/admin-rights.js";
import { formatDate } from "../text/format.js";
import { choose } from "../widgets/choice.js";
import { confirmationField, type FieldSpec } from "../widgets/field.js";
import { form, type WizardFrame } from "../widgets/form.js";
import { showKey } from "../widgets/key-view.js";
import { listScreen } from "../widgets/list-screen.js";
import { showMessage, showWarnings } from "../widgets/message.js";
import { confirm } from "../widgets/question.js";

interface Admin {
  readonly name: string;
  readonly email: string;
  readonly created: number;
  readonly token: "none" | "active" | "locked";
  readonly rights: AdminRights;
}

const PASSWORD_FIELDS = {
  password: { label: "Password", isSecret: true, isRequired: true },
  again: confirmationField("password"),
} satisfies Record<string, FieldSpec>;

const ROLE_OPTIONS = ROLE_NAMES.map((role) => ({
  role,
  label: ROLES[role].title,
  about: ROLES[role].description,
}));

const chooseRole = async ({ ui }: Session, name: string): Promise<Role> =>
  (await choose(ui, { title: `What may ${name} do?` }, ROLE_OPTIONS)).role;

async function reportRole(
  { ui }: Session,
  { notes, warnings }: { notes: readonly string[]; warnings: readonly string[] },
): Promise<void> {
  if (notes.length > 0) await showMessage(ui, "The other admins", notes);
  await showWarnings(ui, warnings);
}

export async function addAdminDialog(
  session: Session,
  { suggested = "", role }: { suggested?: string; role?: Role },
  frame: WizardFrame = {},
): Promise<string> {
  const { name, result } = await form(session.ui, {
    title: `Add an admin${role ? `: ${ROLES[role].title}` : ""}`,
    ...frame,
    fields: {
      name: { label: "Name", value: suggested, isRequired: true, errorPattern: /exists already/ },
      email: { label: "Email" },
      ...PASSWORD_FIELDS,
    },
    submitLabel: "add",
    async submit({ name, email, password }) {
      return { name, result: await session.operator.perform(addAdmin, { name, email, password, role }) };
    },
  });
  await reportRole(session, result);
  return `Added ${name}.`;
}

const add = async (session: Session): Promise<string> =>
  addAdminDialog(session, { role: await chooseRole(session, "the new admin") });

async function changeRole(session: Session, { name }: Admin): Promise<string> {
  const role = await chooseRole(session, name);
  await reportRole(session, await session.operator.perform(setAdminRole, { name, role }));
  return `${name} now has the role ${ROLES[role].title}.`;
}

export const passwordDialog = (
  { ui, operator }: Session,
  name: string,
  frame: WizardFrame = {},
): Promise<string> =>
  form(ui, {
    title: `New password for ${name}`,
    intro: ["This also ends their sessions."],
    ...frame,
    fields: PASSWORD_FIELDS,
    async submit({ password }) {
      await operator.perform(setAdminPassword, { name, password });
      return `Changed the password of ${name}.`;
    },
  });

const emailDialog = ({ ui, operator }: Session, admin: Admin): Promise<string> =>
  form(ui, {
    title: `Mail address of ${admin.name}`,
    intro: ['It is told when a user answers "This was not me".'],
    fields: { email: { label: "Email", value: admin.email } },
    async submit({ email }) {
      await operator.perform(setAdminEmail, { name: admin.name, email });
      return `Changed the mail address of ${admin.name}.`;
    },
  });

async function remove({ ui, operator }: Session, { name }: Admin): Promise<string> {
  await confirm(ui, "Delete an admin", `Delete the admin ${name}?`);
  await showWarnings(ui, (await operator.perform(deleteAdmin, { name })).warnings);
  return `Deleted ${name}.`;
}

async function addToken({ ui, operator }: Session, { name, token }: Admin): Promise<string> {
  const what = token === "none" ? `Ask ${name} for a code at each sign-in?` : `Replace the token of ${name}?`;
  await confirm(ui, "A second factor", `${what} Have the phone ready. This ends their sessions.`);
  const key = await operator.perform(addAdminToken, { name });
  await showKey(ui, { serial: `The admin ${name}`, type: "totp", key });
  return `Gave ${name} a token.`;
}

async function removeToken({ ui, operator }: Session, { name }: Admin): Promise<string> {
  await confirm(ui, "Delete a token", `Delete the token of ${name}?`);
  await showWarnings(ui, (await operator.perform(deleteAdminToken, { name })).warnings);
  return `Deleted the token of ${name}.`;
}

const SIGN_INS = {
  none: "with a password alone",
  active: "with a password and a code",
  locked: "again once they have a new password: someone who knew it has sent too many wrong codes",
};

export const adminsScreen = (session: Session): Screen =>
  listScreen<Admin>(session, {
    commands: "watchword admin",
    title: () => "Administrators",
    load: async () => ({ items: await session.operator.perform(listAdmins, {}) }),
    getKey: (it) => it.name,
    columns: {
      NAME: (it) => it.name,
      ROLE: (it) => formatAdminRights(it.rights),
      EMAIL: (it) => it.email,
      TOKEN: (it) => it.token,
    },
    empty: "Admins use the HTTP API; this tool needs none. Press a to add one.",
    details: ({ name, token, created, rights: { role } }) => [
      `${name} logs in to the HTTP API ${SIGN_INS[token]}.`,
      role ? `${ROLES[role].title}: ${ROLES[role].description}` : "Press r to give them a role.",
      `Added on ${formatDate(created)}.`,
    ],
    actions: [session.action("a", "add", () => add(session))],
    itemActions: (admin) => [
      session.action("r", "role", () => changeRole(session, admin)),
      session.action("p", "password", () => passwordDialog(session, admin.name)),
      session.action("e", "email", () => emailDialog(session, admin)),
      session.action("t", "new token", () => addToken(session, admin)),
      ...(admin.token === "none"
        ? []
        : [session.action("d", "delete token", () => removeToken(session, admin))]),
      session.action("x", "delete", () => remove(session, admin)),
    ],
  });
