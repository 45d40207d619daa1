import { formatActions, POLICY_TEMPLATES, type PolicyTemplate } from "../../engine/policy/index.js";
import { listPolicies, type PolicyView, savePolicy } from "../../engine/policy/operations/policies.js";
import type { Session } from "../screen.js";
import { choose } from "../widgets/choice.js";
import type { FieldSpec } from "../widgets/field.js";
import { fieldError, form } from "../widgets/form.js";
import { alertLine, showWarnings } from "../widgets/message.js";
import { confirm } from "../widgets/question.js";

/** Admins get their rights as roles, which take care that nobody is locked out. */
const TEMPLATES = POLICY_TEMPLATES.filter(({ scope }) => scope !== "admin").map((template) => ({
  template,
  label: template.title,
  about: template.description,
}));

const ALL = "With commas between them. Left empty, all.";

const buildLimitFields = (old?: PolicyView) =>
  ({
    realm: { label: "Only realms", value: old?.realm.join(", "), help: ALL },
    user: { label: "Only users", value: old?.user.join(", "), help: `${ALL} For all but bob: *, !bob` },
    client: {
      label: "Only devices",
      value: old?.client.join(", "),
      help: `Names of clients, or networks such as 10.1.0.0/16. ${ALL}`,
    },
    priority: {
      label: "Priority",
      value: String(old?.priority ?? 1),
      isRequired: true,
      help: "Where two policies differ, the one with the lower number wins.",
    },
  }) satisfies Record<string, FieldSpec>;

async function confirmDanger({ ui }: Session, { title, action }: PolicyTemplate): Promise<void> {
  if (!("passthru" in action)) return;
  const danger = "Users without a token will get in without a second factor, with no end date.";
  await confirm(
    ui,
    title,
    alertLine("warning", danger),
    "The screen Roll-outs sets one.",
    "",
    "Go on anyway?",
  );
}

export async function addPolicyDialog(session: Session): Promise<string> {
  const { ui, operator } = session;
  const intro = ["For what admins may do, give them a role on the screen Admins."];
  const { template } = await choose(ui, { title: "What should the policy do?", intro }, TEMPLATES);
  const { scope, action, description } = template;
  const { name, warnings } = await form(ui, {
    title: `Add a policy: ${template.title}`,
    intro: [description],
    fields: { name: { label: "Name", value: template.name, isRequired: true }, ...buildLimitFields() },
    submitLabel: "add",
    async submit({ name, ...limits }) {
      if ((await operator.perform(listPolicies, { name })).length > 0) throw fieldError("name", "is taken");
      await confirmDanger(session, template);
      return {
        name,
        ...(await operator.perform(savePolicy, { name, scope, action, description, ...limits })),
      };
    },
  });
  await showWarnings(ui, warnings);
  return `Added ${name}.`;
}

/** Only what the admin changed is written, so the limits that this form lacks stay. */
export async function editPolicyDialog({ ui, operator }: Session, policy: PolicyView): Promise<string> {
  const fields: Readonly<Record<string, FieldSpec>> = {
    ...buildLimitFields(policy),
    description: { label: "Note", value: policy.description },
    action: {
      label: "Actions",
      value: formatActions(policy.action),
      isRequired: true,
      errorPattern: /action/,
      help: "With commas between them. 'watchword policy actions' lists them all.",
    },
  };
  const saved = await form(ui, {
    title: `Policy ${policy.name}`,
    fields,
    submit(typed) {
      const changes = Object.entries(typed).filter(([key, value]) => value !== fields[key]?.value?.trim());
      if (changes.length === 0) return undefined;
      return operator.perform(savePolicy, { name: policy.name, ...Object.fromEntries(changes) });
    },
  });
  if (!saved) return "Nothing was changed.";
  await showWarnings(ui, saved.warnings);
  return `Changed ${policy.name}.`;
}
