// Which tokens serve which machines.
import { z } from "#zod";
import { ANY_ADMIN, ANYWHERE } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { nameField, noInput, operation } from "../../access/operations/operation.js";
import { Fault, Outage } from "../../base/fault.js";
import { integerField, parseFields, textField } from "../../base/fields.js";
import { describeSettingsForm } from "../../base/settings-form.js";
import { settingValue } from "../../config/operations/typed-settings.js";
import { findTokenBySerial, liftExpiredLock } from "../../tokens/index.js";
import {
  lockUnchangedToken,
  refuseRevoked,
  selectToken,
  serialField,
  toRightTarget,
} from "../../tokens/operations/token-access.js";
import { MACHINE_RIGHTS } from "../actions.js";
import type { MachineApplication } from "../application.js";
import { getMachineApplication, MACHINE_APPLICATIONS } from "../applications.js";
import { findAttachmentProblem } from "../items.js";
import { findMachine, findMachines } from "../resolvers.js";
import {
  ANY_MACHINE,
  type Attachment,
  deleteAttachmentQuery,
  findAttachments,
  insertAttachment,
  servesAnyMachine,
  setAttachmentOptionsQuery,
} from "../store.js";
import { hostnameField } from "./items.js";

const machineFields = z.object({
  hostname: hostnameField.optional(),
  machineid: textField(1024).optional(),
  resolver: nameField.optional(),
});
const target = machineFields.extend({ serial: serialField, application: textField(32) });
const withOptions = target.extend({ options: z.record(z.string(), settingValue).default({}) });

type MachineRef = Pick<Attachment, "resolver" | "machine_id">;
type TextMap = Attachment["options"];

/** An id with its resolver is taken on trust unless `mustExist`, so that tokens can be detached from a machine that is gone. */
async function resolveMachine(
  call: OperationCall,
  given: z.output<typeof machineFields>,
  mustExist = false,
): Promise<MachineRef> {
  const { hostname, machineid: id, resolver } = given;
  if (id === undefined && hostname === undefined)
    throw new Fault("invalid_input", "You need to specify a hostname, or a machineid and a resolver.");
  if (id !== undefined && resolver !== undefined && !mustExist) return { resolver, machine_id: id };
  const machine = await findMachine(call, id === undefined ? { hostname } : { id }, resolver);
  return { resolver: machine.resolver, machine_id: machine.id };
}

/** Without a machine's name or id, `mtid` alone picks the attachment, or else the one that serves any machine is meant. */
async function selectMachine(
  call: OperationCall,
  { takesAnyMachine }: MachineApplication,
  input: z.output<typeof target> & { readonly mtid?: number },
  mustExist?: boolean,
): Promise<MachineRef> {
  const isNamed = (input.hostname ?? input.machineid ?? input.resolver) !== undefined;
  if (!isNamed && input.mtid !== undefined) {
    const token = await findTokenBySerial(call.services.database, input.serial);
    const all = token ? await findAttachments(call.services.database, { token_id: token.id }) : [];
    const { resolver, machine_id } = all.find(({ id }) => id === input.mtid) ?? ANY_MACHINE;
    return { resolver, machine_id };
  }
  return !isNamed && takesAnyMachine ? ANY_MACHINE : resolveMachine(call, input, mustExist);
}

async function authorizeAttachment(call: OperationCall, input: z.output<typeof target>, mustExist?: boolean) {
  const token = await selectToken(call, call.right, input.serial);
  const application = getMachineApplication(input.application);
  const machine = await selectMachine(call, application, input, mustExist);
  const where = servesAnyMachine(machine)
    ? "any machine"
    : `the machine ${machine.machine_id} of ${machine.resolver}`;
  call.note({ detail: `${application.name} on ${where}` });
  return { token, application, filter: { ...machine, token_id: token.id, application: application.name } };
}

/** An attachment opens a machine, and machines belong to no realm, so that takes a right that is limited to none. */
function authorizeMachineAccess(call: OperationCall, input: z.output<typeof target>, mustExist?: boolean) {
  call.note({ serial: input.serial });
  call.authorize();
  return authorizeAttachment(call, input, mustExist);
}

/** An empty option is one that is left out. */
function validateOptions(
  call: OperationCall,
  application: MachineApplication,
  machine: MachineRef,
  given: TextMap,
): TextMap {
  const filled = Object.entries(given).filter(([, value]) => value !== "");
  const options = { ...application.presets, ...Object.fromEntries(filled) };
  parseFields(application.options, options);
  if (application.needsService && servesAnyMachine(machine) && !("service_id" in options))
    throw new Fault(
      "invalid_input",
      "You need to specify a hostname, a machineid and a resolver, or a service_id.",
    );
  call.note({ info: JSON.stringify(options) });
  return options;
}

const isSameAttachment = ({ distinctBy = [] }: MachineApplication, one: TextMap, other: TextMap): boolean =>
  distinctBy.every((key) => one[key] === other[key]);

/** Replaces an attachment of the same token, machine and application, unless the two differ in `distinctBy`. Gives the id. */
export const attachToken = operation(
  { event: "machine_attach", right: MACHINE_RIGHTS.attach },
  withOptions,
  async (call, input) => {
    const { token, application, filter } = await authorizeMachineAccess(call, input, true);
    const { name, tokenTypes } = application;
    refuseRevoked(token);
    if (!tokenTypes.includes(token.type))
      throw new Fault(
        "invalid_input",
        `${name} needs a token of the type ${tokenTypes.join(" or ")}, not ${token.type}`,
      );
    const options = validateOptions(call, application, filter, input.options);
    const id = await call.commit(async (transaction) => {
      await lockUnchangedToken(transaction, token);
      const others = await findAttachments(transaction, filter);
      const same = others.filter((other) => isSameAttachment(application, other.options, options));
      await transaction.run(same.map(deleteAttachmentQuery));
      return insertAttachment(transaction, token, { ...filter, options });
    });
    await call.services.configuration.refresh();
    return id;
  },
);

const oneOfSeveral = { mtid: integerField(1, Number.MAX_SAFE_INTEGER).optional() };

/** Gives the number of attachments that were removed. */
export const detachToken = operation(
  { event: "machine_detach", right: MACHINE_RIGHTS.attach },
  target.extend(oneOfSeveral),
  async (call, input) => {
    const { token, filter } = await authorizeAttachment(call, input);
    return call.commit(async (transaction) => {
      await lockUnchangedToken(transaction, token);
      const found = (await findAttachments(transaction, filter)).filter(
        ({ id }) => id === (input.mtid ?? id),
      );
      await transaction.run(found.map(deleteAttachmentQuery));
      return found.length;
    });
  },
);

export const setAttachmentOptions = operation(
  { event: "machine_option", right: MACHINE_RIGHTS.attach },
  withOptions.extend(oneOfSeveral),
  async (call, input) => {
    const { token, application, filter } = await authorizeMachineAccess(call, input);
    return call.commit(async (transaction) => {
      await lockUnchangedToken(transaction, token);
      const all = await findAttachments(transaction, filter);
      const [found, other] = all.filter(({ id }) => id === (input.mtid ?? id));
      if (!found) throw new Fault("not_found", `the token ${token.serial} is not attached there`);
      if (other)
        throw new Fault("invalid_input", "the token is attached there more than once; give the id as mtid");
      const options = validateOptions(call, application, filter, { ...found.options, ...input.options });
      if (all.some((each) => each !== found && isSameAttachment(application, each.options, options)))
        throw new Fault("already_exists", "the token is already attached there with these options");
      await transaction.run([setAttachmentOptionsQuery(found.id, options)]);
      const given = Object.entries(input.options);
      return {
        added: given.filter(([, value]) => value !== "").length,
        deleted: given.filter(([key, value]) => value === "" && key in found.options).length,
      };
    });
  },
);

export interface AttachmentView extends Omit<Attachment, "token_id" | "holder" | "state"> {
  readonly type: string;
  /** Null if it serves any machine, the machine is gone, or its resolver cannot be reached. */
  readonly hostname: string | null;
  /** Tells the last two of those apart. */
  readonly machine_problem?: "gone" | "unreachable";
  /** Why it is not served, if the token shows a reason. The owner's account is not looked at. */
  readonly obstacle: string | null;
}

type MachineView = Pick<AttachmentView, "hostname" | "machine_problem">;

const UNREACHABLE: MachineView = { hostname: null, machine_problem: "unreachable" };

/** Asks once for each machine, and not again where a resolver is down. */
function createMachineFinder(call: OperationCall): (machine: MachineRef) => Promise<MachineView> {
  const known = new Map<string, MachineView>();
  const unreachable = new Set<string>();
  return async ({ resolver, machine_id: id }) => {
    const key = `${resolver}/${id}`;
    if (known.has(key) || unreachable.has(resolver)) return known.get(key) ?? UNREACHABLE;
    try {
      const [machine] = await findMachines(call, { id }, resolver);
      known.set(key, {
        hostname: machine?.hostnames[0] ?? null,
        ...(!machine && { machine_problem: "gone" }),
      });
    } catch (error) {
      if (!(error instanceof Outage)) throw error;
      unreachable.add(resolver);
    }
    return known.get(key) ?? UNREACHABLE;
  };
}

/** Those of a token, of a machine, or all that the caller may manage. */
export const listAttachments = operation(
  { right: MACHINE_RIGHTS.attach },
  machineFields.extend({ serial: serialField.optional(), application: textField(32).optional() }),
  async (call, input): Promise<AttachmentView[]> => {
    const { services, configuration, now } = call;
    call.authorize(ANYWHERE);
    const named = input.serial === undefined ? undefined : await selectToken(call, call.right, input.serial);
    const { resolver, application } = input;
    const machine =
      (input.hostname ?? input.machineid) === undefined ? { resolver } : await resolveMachine(call, input);
    const filter = { ...machine, token_id: named?.id, application };
    const viewMachine = createMachineFinder(call);
    const views: AttachmentView[] = [];
    for (const attachment of await findAttachments(services.database.background, filter)) {
      const { id, serial, resolver, machine_id, application, options } = attachment;
      const token = named ?? (await findTokenBySerial(services.database.background, serial));
      if (!token || !call.may(call.right, toRightTarget(token))) continue;
      const obstacle =
        findAttachmentProblem(attachment, liftExpiredLock(token, now, configuration.settings), now) ?? null;
      const machineView = servesAnyMachine(attachment) ? { hostname: null } : await viewMachine(attachment);
      views.push({
        id,
        serial,
        type: token.type,
        resolver,
        machine_id,
        ...machineView,
        application,
        options,
        obstacle,
      });
    }
    return views;
  },
);

export const describeApplications = operation({ right: ANY_ADMIN }, noInput, (call) => {
  call.authorize();
  return MACHINE_APPLICATIONS.map(({ name, tokenTypes, takesAnyMachine = false, options }) => ({
    name,
    tokenTypes,
    takesAnyMachine,
    fields: describeSettingsForm(options),
  }));
});
