import { z } from "#zod";
import { ANYWHERE, findApiKeyProblem } from "../../access/index.js";
import { anonymousOperation, type AnonymousRequest } from "../../access/operations/anonymous-operation.js";
import { operation } from "../../access/operations/operation.js";
import { errorMessage, Fault } from "../../base/fault.js";
import { parseFields, textField } from "../../base/fields.js";
import type { Services } from "../../login/index.js";
import { toRightTarget } from "../../tokens/operations/token-access.js";
import { MACHINE_RIGHTS } from "../actions.js";
import type { AuthItemResult } from "../application.js";
import { getMachineApplication, MACHINE_APPLICATIONS } from "../applications.js";
import { sshApplication } from "../applications/ssh.js";
import { partitionAttachments, spendAuthItem, type UsableAttachment } from "../items.js";
import { findMachine, type MachineContext } from "../resolvers.js";
import { ANY_MACHINE, type Attachment, findAttachments } from "../store.js";

export const hostnameField = textField(255).refine(
  (name) => /^[^\s*]+$/.test(name),
  "must be a host's name, without spaces or wildcards",
);

const sshKeyFields = z.object({
  hostname: hostnameField,
  resolver: textField(64).optional(),
  user: textField(256),
  service_id: textField(255).optional(),
});

/** Those of the machine, and those of the service that it names. A machine that names a service need not be known. */
async function findAskedAttachments(
  context: MachineContext,
  { hostname, resolver, service_id: service }: Omit<z.output<typeof sshKeyFields>, "user">,
): Promise<Attachment[]> {
  const { database } = context.services;
  const machine = await findMachine(context, { hostname }, resolver).catch((error: unknown) => {
    if (service !== undefined && error instanceof Fault && error.code === "not_found") return undefined;
    throw error;
  });
  const own = machine
    ? await findAttachments(database, { resolver: machine.resolver, machine_id: machine.id })
    : [];
  const shared =
    service === undefined
      ? []
      : await findAttachments(database, { ...ANY_MACHINE, application: sshApplication.name });
  return [
    ...own.filter(({ options }) => (options.service_id ?? service) === service),
    ...shared.filter(({ options }) => options.service_id === service),
  ];
}

/** The lines of `authorized_keys` for one account, and what to put in the audit log. */
async function loadAuthorizedKeys(
  context: MachineContext,
  input: z.output<typeof sshKeyFields>,
): Promise<{ keys: string[]; serial: string; detail: string }> {
  const { hostname, user } = input;
  const { tokenSecrets } = context.services;
  const attachments = (await findAskedAttachments(context, input)).filter(
    ({ application, options }) => application === sshApplication.name && options.user === user,
  );
  const { servable, withheld } = await partitionAttachments(context, attachments);
  const keys: string[] = [];
  for (const { token } of servable) keys.push((await tokenSecrets.decryptKey(token)).reveal().toString());
  const detail = [`SSH keys for ${user} on ${hostname}`, ...withheld].join("; ");
  return { keys, serial: servable.map(({ token }) => token.serial).join(), detail };
}

const itemsInput = z.object({
  ...sshKeyFields.partial({ user: true }).shape,
  application: textField(32).optional(),
  challenge: textField(256).optional(),
});

/** By application, from the tokens over which the caller has the right. */
export const fetchAuthItems = operation(
  { event: "machine_authitem", right: MACHINE_RIGHTS.fetch },
  itemsInput,
  async (call, input) => {
    const { hostname, challenge, user: account } = input;
    const { tokenSecrets, random } = call.services;
    call.authorize(ANYWHERE);
    const wanted =
      input.application === undefined
        ? MACHINE_APPLICATIONS.filter(({ spendsCodes }) => !spendsCodes)
        : [getMachineApplication(input.application)];
    const names = wanted.map(({ name }) => name);
    const attachments = (await findAskedAttachments(call, input)).filter(
      ({ application, options }) => names.includes(application) && options.user === (account ?? options.user),
    );
    const { servable, withheld } = await partitionAttachments(call, attachments);

    const served: [UsableAttachment, AuthItemResult][] = [];
    const items: Record<string, AuthItemResult["item"][]> = {};
    for (const each of servable) {
      const { token, attachment, user } = each;
      if (!call.may(call.right, toRightTarget({ ...token, user }))) continue;
      const context = { token, attachment, key: await tokenSecrets.decryptKey(token), random, challenge };
      const made = await getMachineApplication(attachment.application).buildItem(context);
      served.push([each, made]);
      (items[attachment.application] ??= []).push({
        ...attachment.options,
        ...made.item,
        username: user?.login,
      });
    }
    call.note({
      serial: served.map(([{ token }]) => token.serial).join(),
      detail: [`${names.join(" and ")} for ${hostname}`, ...withheld].join("; "),
    });
    await call.commit(async (transaction) => {
      for (const [each, made] of served) await spendAuthItem(transaction, each, made);
    });
    return items;
  },
);

/** For the sshd of the host that Watchword runs on. */
export const listAuthorizedKeys = operation("machine_authitem", sshKeyFields, async (call, input) => {
  call.requireLocal();
  const { keys, ...facts } = await loadAuthorizedKeys(call, input);
  call.note(facts);
  await call.commit(() => Promise.resolve());
  return keys;
});

/** A key of the role validate is enough, so that no host needs an admin's. */
async function admitMachine(services: Services, { apiKey, input }: AnonymousRequest): Promise<void> {
  const problem = apiKey ? await findApiKeyProblem(services, apiKey) : "the request carried no API key";
  if (problem !== undefined) throw new Fault("bad_session", problem);
  // Anyone who reaches sshd chooses the account's name, so a malformed one gets no audit row either.
  parseFields(sshKeyFields, input);
}

/** For the sshd of any other machine. */
export const readAuthorizedKeys = anonymousOperation(
  { admit: admitMachine },
  sshKeyFields,
  async (call, input) => {
    try {
      const { keys, ...facts } = await loadAuthorizedKeys(call, input);
      call.note(facts);
      return keys;
    } catch (error) {
      call.refuse({ info: errorMessage(error), detail: `SSH keys for ${input.user} on ${input.hostname}` });
      throw error;
    }
  },
);
