// What users type, and how a device asks for it. The answers become ordinary policies and client settings.
import type { Operator } from "../../admin/operator.js";
import { explainPolicies } from "../../engine/policy/operations/explain-policies.js";
import { listPolicies, savePolicy } from "../../engine/policy/operations/policies.js";
import { listTokens } from "../../engine/tokens/operations/list-tokens.js";
import { ldapResolver, localResolver, type ResolverType } from "../../engine/users/index.js";
import { PROFILES } from "../../radius/clients/devices/profiles.js";
import type { Session } from "../screen.js";
import type { FieldSpec } from "../widgets/field.js";
import { fieldError, form, type WizardFrame } from "../widgets/form.js";
import { alertLine, showMessage, showWarnings } from "../widgets/message.js";
import { confirm } from "../widgets/question.js";
import type { ClientQuestions } from "./client.js";

/** By the value of the action `otppin`. */
const CHOICES = {
  userstore: "their password and a code",
  tokenpin: "a PIN and a code",
  none: "only a code",
};

/** So that a policy which the admin adds later wins, and does not conflict. */
const WEAK_PRIORITY = 100;
const MAX_POLICY_NAME = 64;

const policyName = (prefix: string, name: string): string => `${prefix}-${name}`.slice(0, MAX_POLICY_NAME);

/** What the policies make this user type before the code, unless one about a client says otherwise. */
export async function findPinMode(
  operator: Operator,
  who: { user: string; realm?: string },
): Promise<string> {
  const { actions } = await operator.perform(explainPolicies, who);
  return String(actions.find(({ name }) => name === "otppin")?.value ?? "tokenpin").toLowerCase();
}

async function confirmCodeAlone({ ui }: Session, chosen: string, isInUse: boolean): Promise<void> {
  const warn = (danger: string): Promise<void> =>
    confirm(ui, "Only a code", alertLine("warning", danger), "", "Go on anyway?");
  if (chosen === "none")
    await warn("The six digits alone will log a user in. That is one factor: whoever has the phone gets in.");
  if (chosen === "tokenpin" && isInUse)
    await warn("Tokens that were enrolled without a PIN will log their users in with the six digits alone.");
}

/** Gives the value of `otppin` for the realm, or undefined where the admin's own policies decide that. */
export async function loginStyleDialog(
  session: Session,
  { realm, type }: { realm: string; type: ResolverType },
  frame: Required<WizardFrame>,
): Promise<string | undefined> {
  const { ui, operator } = session;
  const name = policyName("login", realm);
  const inRealm = await operator.perform(listPolicies, { scope: "authentication", realm, active: true });
  const deciding = inRealm.filter(({ action }) => action.otppin !== undefined);
  const others = deciding.filter((policy) => policy.name !== name).map((policy) => policy.name);
  if (others.length > 0) {
    await showMessage(ui, frame.title, [
      `What the users of ${realm} type is set by the policy ${others.join(", ")}, and stays as it is.`,
      ...(deciding.some(({ action }) => String(action.otppin).toLowerCase() === "none")
        ? ["", alertLine("warning", "Under otppin=none, the six digits alone log a user in.")]
        : []),
    ]);
    return undefined;
  }
  const stored = deciding[0] && String(deciding[0].action.otppin).toLowerCase();
  const before = stored ?? "tokenpin";
  const isInUse = (await operator.perform(listTokens, { tokenrealm: realm, pagesize: 1 })).items.length > 0;
  // An Enter too many must not change the logins of a realm that is in use.
  const isOpen = stored === undefined && !isInUse;
  // The local users that the wizard adds have no password.
  const choices = Object.entries(CHOICES).filter(
    ([mode]) => mode !== "userstore" || type !== localResolver || before === mode,
  );
  const { mode, warnings } = await form(ui, {
    ...frame,
    fields: {
      mode: {
        label: "Users type",
        choices: Object.fromEntries(choices),
        value: isOpen && type === ldapResolver ? "userstore" : before,
        help: "The password is the one that they have already. A PIN is a new one, which belongs to the token.",
      },
    },
    async submit({ mode }) {
      if (mode === before) return { mode, warnings: [] };
      await confirmCodeAlone(session, mode, isInUse);
      const policy = { name, scope: "authentication", action: { otppin: mode }, realm, active: true };
      const about = { priority: WEAK_PRIORITY, description: "What users type before the code." };
      return { mode, ...(await operator.perform(savePolicy, { ...policy, ...about })) };
    },
  });
  await showWarnings(ui, warnings);
  return mode;
}

const PROMPT_FIELD: FieldSpec = {
  label: "The code",
  choices: { no: "follows in the same field", yes: "is asked for in a second prompt" },
  help: "One field works on every device. A second prompt is easier for users, if the device can show one.",
};

const GROUP_FIELD: FieldSpec = {
  label: "Only group",
  errorPattern: /require_group/,
  help: "Only its members log in at this device. Letter case matters. Left empty, everyone with a token does.",
};

/** The wizard's further questions about its first device. */
export const accessQuestions = (
  { operator }: Session,
  { mode, hasGroups }: { mode: string | undefined; hasGroups: boolean },
): ClientQuestions => ({
  fields: {
    prompt: { ...PROMPT_FIELD, when: () => mode !== "none" },
    group: { ...GROUP_FIELD, when: () => hasGroups },
  },
  toSettings({ profile, prompt, group }): Record<string, string> {
    if (prompt === "yes" && PROFILES.find(({ name }) => name === profile)?.settings.challenge === "no")
      throw fieldError("prompt", "this kind of device cannot show a second prompt");
    return group ? { require_group: group } : {};
  },
  async finish({ name = "", prompt }) {
    if (prompt !== "yes") return [];
    const { warnings } = await operator.perform(savePolicy, {
      name: policyName("prompt", name),
      scope: "authentication",
      action: { challenge_response: "totp hotp" },
      client: [name],
      active: true,
      description: "The device asks for the code in a second prompt.",
    });
    return warnings;
  },
});
