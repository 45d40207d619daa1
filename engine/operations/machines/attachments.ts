// Which tokens serve which machines.
import { z } from "#zod";
import { ANYWHERE } from "../../access/rights.js";
import { Fault, Outage } from "../../fault.js";
import { integerField, parseFields, textField } from "../../fields.js";
import type { Application } from "../../machines/application.js";
import { applicationNamed, APPLICATIONS } from "../../machines/applications.js";
import { hostnameField } from "../../machines/clients.js";
import { hindranceOf } from "../../machines/items.js";
import { findMachine, findMachines } from "../../machines/resolvers.js";
import { MACHINE_RIGHTS } from "../../policy/machine-actions.js";
import { formOf } from "../../settings-form.js";
import {
  type Attachment,
  attachmentsMatching,
  deletingAttachment,
  insertAttachment,
  settingOptions,
} from "../../store/attachments.js";
import { tokenBySerial } from "../../store/tokens.js";
import { asOf } from "../../tokens/state.js";
import type { Call } from "../call.js";
import { nameField, noInput, operation } from "../operation.js";
import { holdToken, refuseRevoked, selectToken, serialField, targetOf } from "../token-access.js";
import { settingValue } from "../typed-settings.js";

const RIGHT = MACHINE_RIGHTS.attach;

const machineFields = z.object({
  hostname: hostnameField.optional(),
  machineid: textField(1024).optional(),
  resolver: nameField.optional(),
});
const target = machineFields.extend({ serial: serialField, application: textField(32) });
const withOptions = target.extend({ options: z.record(z.string(), settingValue).default({}) });

type Place = Pick<Attachment, "resolver" | "machine_id">;
type TextMap = Attachment["options"];

/** An id with its resolver is taken on trust unless `mustExist`, so that a machine that is gone can be cleared. */
async function placeOf(call: Call, given: z.output<typeof machineFields>, mustExist = false): Promise<Place> {
  const { hostname, machineid: id, resolver } = given;
  if (id === undefined && hostname === undefined)
    throw new Fault("invalid_input", "You need to specify a hostname, or a machineid and a resolver.");
  if (id !== undefined && resolver !== undefined && !mustExist) return { resolver, machine_id: id };
  const machine = await findMachine(call, id === undefined ? { hostname } : { id }, resolver);
  return { resolver: machine.resolver, machine_id: machine.id };
}

async function reach(call: Call, input: z.output<typeof target>, mustExist?: boolean) {
  const token = await selectToken(call, RIGHT, input.serial);
  const application = applicationNamed(input.application);
  const place = await placeOf(call, input, mustExist);
  call.note({ detail: `${application.name} on the machine ${place.machine_id} of ${place.resolver}` });
  return { token, application, filter: { ...place, token_id: token.id, application: application.name } };
}

/** An attachment opens a machine, and machines belong to no realm, so that takes a right that is limited to none. */
function reachToOpen(call: Call, input: z.output<typeof target>, mustExist?: boolean) {
  call.note({ serial: input.serial });
  call.require(RIGHT);
  return reach(call, input, mustExist);
}

/** An empty option is one that is left out. */
function checkedOptions(call: Call, application: Application, given: TextMap): TextMap {
  const filled = Object.entries(given).filter(([, value]) => value !== "");
  const options = { ...application.presets, ...Object.fromEntries(filled) };
  parseFields(application.options, options);
  call.note({ info: JSON.stringify(options) });
  return options;
}

/** Takes the place of an attachment that it cannot be told from. Gives the id. */
export const attachToken = operation("machine_attach", withOptions, async (call, input) => {
  const { token, application, filter } = await reachToOpen(call, input, true);
  const { name, tokenType, distinctBy = "" } = application;
  refuseRevoked(token);
  if (token.type !== tokenType)
    throw new Fault("invalid_input", `${name} needs a token of the type ${tokenType}, not ${token.type}`);
  const options = checkedOptions(call, application, input.options);
  return call.commit(async (transaction) => {
    await holdToken(transaction, token);
    const others = await attachmentsMatching(transaction, filter);
    const same = others.filter((other) => other.options[distinctBy] === options[distinctBy]);
    await transaction.run(same.map(deletingAttachment));
    return insertAttachment(transaction, token, { ...filter, options });
  });
});

const oneOfSeveral = { mtid: integerField(1, Number.MAX_SAFE_INTEGER).optional() };

/** Gives the number of attachments that were removed. */
export const detachToken = operation("machine_detach", target.extend(oneOfSeveral), async (call, input) => {
  const { token, filter } = await reach(call, input);
  return call.commit(async (transaction) => {
    await holdToken(transaction, token);
    const found = (await attachmentsMatching(transaction, filter)).filter(
      ({ id }) => id === (input.mtid ?? id),
    );
    await transaction.run(found.map(deletingAttachment));
    return found.length;
  });
});

export const setAttachmentOptions = operation(
  "machine_option",
  withOptions.extend(oneOfSeveral),
  async (call, input) => {
    const { token, application, filter } = await reachToOpen(call, input);
    return call.commit(async (transaction) => {
      await holdToken(transaction, token);
      const all = await attachmentsMatching(transaction, filter);
      const [found, other] = all.filter(({ id }) => id === (input.mtid ?? id));
      if (!found) throw new Fault("not_found", `the token ${token.serial} is not attached there`);
      if (other)
        throw new Fault("invalid_input", "the token is attached there more than once; give the id as mtid");
      const options = checkedOptions(call, application, { ...found.options, ...input.options });
      await transaction.run([settingOptions(found.id, options)]);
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
  /** Null if the machine is gone, or its resolver cannot be reached. */
  readonly hostname: string | null;
  /** Why it is not served, short of the state of the owner's account. */
  readonly obstacle: string | null;
}

/** Asks once for each machine, and not again where a resolver is down. */
function hostnameFinder(call: Call): (place: Place) => Promise<string | null> {
  const known = new Map<string, string | null>();
  const unreachable = new Set<string>();
  return async ({ resolver, machine_id: id }) => {
    const key = `${resolver}/${id}`;
    if (known.has(key) || unreachable.has(resolver)) return known.get(key) ?? null;
    try {
      known.set(key, (await findMachines(call, { id }, resolver))[0]?.hostnames[0] ?? null);
    } catch (error) {
      if (!(error instanceof Outage)) throw error;
      unreachable.add(resolver);
    }
    return known.get(key) ?? null;
  };
}

/** Those of a token, of a machine, or all that the caller may manage. */
export const listAttachments = operation(
  machineFields.extend({ serial: serialField.optional(), application: textField(32).optional() }),
  async (call, input): Promise<AttachmentView[]> => {
    const { services, configuration, now } = call;
    call.require(RIGHT, ANYWHERE);
    const named = input.serial === undefined ? undefined : await selectToken(call, RIGHT, input.serial);
    const { resolver, application } = input;
    const place =
      (input.hostname ?? input.machineid) === undefined ? { resolver } : await placeOf(call, input);
    const filter = { ...place, token_id: named?.id, application };
    const hostnameOf = hostnameFinder(call);
    const views: AttachmentView[] = [];
    for (const attachment of await attachmentsMatching(services.database.background, filter)) {
      const { id, serial, resolver, machine_id, application, options } = attachment;
      const token = named ?? (await tokenBySerial(services.database.background, serial));
      if (!token || !call.may(RIGHT, targetOf(token))) continue;
      const obstacle = hindranceOf(attachment, asOf(token, now, configuration.settings), now) ?? null;
      const hostname = await hostnameOf(attachment);
      views.push({
        id,
        serial,
        type: token.type,
        resolver,
        machine_id,
        hostname,
        application,
        options,
        obstacle,
      });
    }
    return views;
  },
);

export const describeApplications = operation(noInput, (call) => {
  call.requireAdmin();
  return APPLICATIONS.map(({ name, tokenType, options }) => ({ name, tokenType, fields: formOf(options) }));
});
