import { addUserWithToken } from "../../engine/tokens/operations/add-user-with-token.js";
import { Fault } from "../../engine/base/fault.js";
import {
  getTokenType,
  isApprovedOnPhone,
  isEnrolledInBrowser,
  TOKEN_TYPES,
} from "../../engine/tokens/index.js";
import { type EnrolledToken, enrollToken } from "../../engine/tokens/operations/enroll/enroll-token.js";
import type { User } from "../../engine/users/index.js";
import { takesNewUsers } from "../../engine/users/operations/users.js";
import type { Session } from "../screen.js";
import { confirmationField, type FieldSpec } from "../widgets/field.js";
import { fieldError, form, type WizardFrame } from "../widgets/form.js";
import { showKey } from "../widgets/key-view.js";
import { alertLine } from "../widgets/message.js";
import { ask, confirm } from "../widgets/question.js";
import { findPinMode } from "./login-style.js";

export const PIN_FIELDS = {
  pin: { label: "PIN", isSecret: true, help: "The user types it right before each code." },
  again: confirmationField("pin"),
} satisfies Record<string, FieldSpec>;

export const TOKEN_FIELDS = {
  type: {
    label: "Token",
    // The others need a browser, or parameters that the command takes.
    choices: TOKEN_TYPES.filter(
      (type) =>
        !isEnrolledInBrowser(type) && !type.command && !type.parameters?.some(({ isRequired }) => isRequired),
    ).map(({ name }) => name),
    value: "totp",
    help: "totp is for authenticator apps, approver for a tap on the phone.",
  },
  ...PIN_FIELDS,
} satisfies Record<string, FieldSpec>;

/** Confirms an empty PIN, which may be an oversight and leaves only one factor, unless the `owner` types none anyway. */
export async function checkPin(
  { ui, operator }: Session,
  type: string,
  pin: string,
  owner?: { user: string; realm?: string },
): Promise<void> {
  if (pin !== "") return;
  if (getTokenType(type).kind === "pin")
    throw fieldError("pin", `is needed, since a ${type} token has no code`);
  if (owner && (await findPinMode(operator, owner)) !== "tokenpin") return;
  const alone = isApprovedOnPhone(getTokenType(type))
    ? "Anyone who knows the name can send a push to the phone, and a tap alone"
    : "The code alone";
  const danger = owner
    ? `${alone} will log this user in. That is one factor: whoever has the token gets in.`
    : `${alone} will log the user in, unless a policy asks for their password.`;
  await confirm(ui, "No PIN", alertLine("warning", danger), "", "Leave the token without a PIN?");
}

/** Names one account, even if its name looks as if it ended in a realm. */
export const toUserRef = ({
  login,
  realm,
  resolver,
}: User): { user: string; realm: string; resolver: string } => ({ user: login, realm, resolver });

/** For `owner`, or else for a user whose name it asks for, and whom it offers to add. */
export async function enrollDialog(
  session: Session,
  owner?: User,
  { asksForPin = true, ...frame }: WizardFrame & { readonly asksForPin?: boolean } = {},
): Promise<EnrolledToken> {
  const { ui, operator } = session;
  const token = await form(ui, {
    title: owner ? `Enroll a token for ${owner.login}` : "Enroll a token",
    ...frame,
    fields: {
      user: {
        label: "User",
        isRequired: true,
        help: "NAME, or NAME@REALM.",
        errorPattern: /\buser|realm/,
        when: () => !owner,
      },
      type: TOKEN_FIELDS.type,
      pin: { ...PIN_FIELDS.pin, when: () => asksForPin },
      again: { ...PIN_FIELDS.again, when: () => asksForPin },
    },
    submitLabel: "enroll",
    async submit({ user, type, pin }) {
      const who = owner ? toUserRef(owner) : { user };
      await checkPin(session, type, pin, who);
      const enrollment = { type, pin, genkey: true };
      try {
        return await operator.perform(enrollToken, {
          ...enrollment,
          ...who,
        });
      } catch (error) {
        const isNew = !owner && error instanceof Fault && error.code === "user_not_found";
        if (!isNew || !(await operator.perform(takesNewUsers, { user }))) throw error;
        if (!(await ask(ui, "New user", [`There is no user ${user}. Add one?`]))) throw error;
        return (await addUserWithToken(operator, { user }, enrollment)).token;
      }
    },
  });
  await showKey(ui, token);
  return token;
}
