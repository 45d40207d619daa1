import { resolve } from "node:path";
import { describeResolverSettings } from "../../admin/users/resolvers.js";
import { Fault } from "../../engine/base/fault.js";
import {
  getResolverType,
  RESOLVER_KINDS,
  type ResolverKind,
  type ResolverType,
} from "../../engine/users/index.js";
import {
  CENSORED,
  listResolvers,
  type ResolverView,
  saveResolver,
  testResolver,
} from "../../engine/users/operations/resolvers.js";
import type { Session } from "../screen.js";
import { styledSpan } from "../terminal/cells.js";
import { OBSOLETE_RESOLVER_SETTINGS, resolverLabel } from "../text/labels.js";
import { choose } from "../widgets/choice.js";
import type { FieldSpec } from "../widgets/field.js";
import { fieldError, form, type WizardFrame } from "../widgets/form.js";
import { alertLine, showMessage } from "../widgets/message.js";
import { ask } from "../widgets/question.js";
import { saveWithRebindPrompt } from "./parted-tokens.js";

type Fields = Readonly<Record<string, FieldSpec>>;

/** What a preset leaves to be asked. */
const DIRECTORY_FIELDS: Fields = {
  LDAPURI: {
    label: "Servers",
    isRequired: true,
    help: "Such as ldaps://dc1.example.com, with commas between them.",
  },
  LDAPBASE: { label: "Base DN", isRequired: true, help: "Where the users are, such as dc=example,dc=com." },
  BINDDN: { label: "Account", help: "The one that searches: a DN or name@domain. It needs only to read." },
  BINDPW: { label: "Password", isSecret: true, help: "Of that account. It is stored encrypted." },
  START_TLS: {
    label: "StartTLS",
    choices: { true: "yes", false: "no" },
    when: ({ LDAPURI = "" }) => !LDAPURI.split(",").every((uri) => /^\s*(ldaps:|$)/i.test(uri)),
    help: "Encrypts ldap:// connections. Without it, passwords cross the network in the clear.",
  },
  TLS_CA_FILE: {
    label: "CA file",
    help: "The CAs to trust, in a PEM file that the daemon can read. Left empty, the system's.",
  },
};

function allFields(type: ResolverType, stored: ResolverView["settings"] = {}): Fields {
  const settings = describeResolverSettings(type).filter(
    ({ name }) => stored[name] !== undefined || !OBSOLETE_RESOLVER_SETTINGS.includes(name),
  );
  const toLabel = (word: string): string =>
    settings.some(({ name }) => name === word) ? `"${resolverLabel(word)}"` : word;
  return Object.fromEntries(
    settings.map(({ name, required, secret, description, default: defaultValue }) => {
      const isKept = stored[name] === CENSORED;
      const ifEmpty = isKept ? " Left empty, it stays." : defaultValue ? ` Left empty: ${defaultValue}.` : "";
      const value = isKept ? "" : stored[name];
      return [
        name,
        {
          label: resolverLabel(name),
          value,
          isRequired: required && !isKept,
          isSecret: secret,
          help: `${description.replace(/\w+/g, toLabel)}.${ifEmpty} (${name})`,
        },
      ];
    }),
  );
}

/** Gives what the test found, or nothing if the admin wants it saved although it fails. */
async function testAndSave({ ui, operator }: Session, resolver: ResolverView): Promise<string | undefined> {
  const { works, description } = await operator.perform(testResolver, resolver);
  if (!works && !(await ask(ui, "The test failed", [alertLine("bad", description), "", "Save it anyway?"]))) {
    throw new Fault("bad_configuration", description);
  }
  await saveWithRebindPrompt(ui, (partedTokens) =>
    operator.perform(saveResolver, { ...resolver, partedTokens }),
  );
  return works ? description : undefined;
}

export const showPassed = ({ ui }: Session, name: string, description: string): Promise<void> =>
  showMessage(ui, "The test passed", [styledSpan("good", `${name}: ${description}`)]);

export const chooseKind = ({ ui }: Session, frame: WizardFrame = {}): Promise<ResolverKind> =>
  choose(ui, { title: "Where are the users?", ...frame }, RESOLVER_KINDS);

/** Gives the new resolver's name. */
export async function addResolverDialog(
  session: Session,
  { label, name: suggested, type, preset }: ResolverKind,
): Promise<string> {
  const fields: Fields = {
    name: {
      label: "Name",
      value: suggested,
      isRequired: true,
      help: "What realms and the log call this user store.",
    },
    ...(preset ? DIRECTORY_FIELDS : allFields(type)),
  };
  const { name, found } = await form(session.ui, {
    title: `Add a resolver: ${label}`,
    fields,
    submitLabel: "test and save",
    async submit({ name = "", ...given }) {
      if ((await session.operator.perform(listResolvers, { name })).length > 0)
        throw fieldError("name", "is taken");
      const settings = {
        ...preset,
        ...given,
        ...(given.TLS_CA_FILE && { TLS_CA_FILE: resolve(given.TLS_CA_FILE) }),
      };
      return { name, found: await testAndSave(session, { name, type: type.name, settings }) };
    },
  });
  if (found !== undefined) await showPassed(session, name, found);
  return name;
}

export async function editResolverDialog(session: Session, stored: ResolverView): Promise<string> {
  const fields = allFields(getResolverType(stored.type), stored.settings);
  if (Object.keys(fields).length === 0) return `${stored.name} has no settings.`;
  const found = await form(session.ui, {
    title: `Resolver ${stored.name}`,
    fields,
    submitLabel: "test and save",
    submit(given) {
      const changed = Object.entries(given).filter(([key, value]) => value !== (fields[key]?.value ?? ""));
      return testAndSave(session, { ...stored, settings: Object.fromEntries(changed) });
    },
  });
  if (found !== undefined) await showPassed(session, stored.name, found);
  return `Changed ${stored.name}.`;
}
