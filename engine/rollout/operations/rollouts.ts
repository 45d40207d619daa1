// Defining a roll-out and its waves, starting it and ending it. The operations give warnings.
import { z } from "#zod";
import type { OperationCall } from "../../access/operations/call.js";
import { nameField, operation, requireExisting } from "../../access/operations/operation.js";
import { Fault, Outage } from "../../base/fault.js";
import { integerField, listField, switchField, textField } from "../../base/fields.js";
import { fileField } from "../../base/file-field.js";
import { describeUnknownName } from "../../base/suggest.js";
import {
  type Definitions,
  deleteDefinition,
  type RolloutBody,
  type RolloutWave,
  writeDefinition,
} from "../../config/index.js";
import type { SqlQuery } from "../../db/index.js";
import { LANGUAGES } from "../../languages/index.js";
import { AUTHENTICATION_ACTIONS, USERSTORE } from "../../login/index.js";
import { linkTermFields } from "../../selfservice/operations/issue-link.js";
import { whereFields } from "../../users/operations/find-user.js";
import { ROLLOUT_RIGHTS } from "../actions.js";
import { NO_PASSTHRU, type Rollout } from "../placement.js";
import { replaceListQueries } from "../store.js";
import { syncRealm } from "../sync.js";
import { authorizeRollout, oneRollout, readTime, requireLinkRights, timeField } from "./access.js";
import { findListedUsers, MAX_LIST_BYTES } from "./listed-users.js";
import { findMailSetupProblem } from "./mail.js";

export const MAX_ROLLOUTS = 50;
export const MAX_WAVES = 50;
const SAVE = { event: "rollout_save", right: ROLLOUT_RIGHTS.write } as const;

export const lineField = (maxLength: number): z.ZodType<string, string | number> =>
  textField(maxLength)
    .transform((text) => text.trim())
    .refine((text) => !/\p{Cc}/u.test(text), "must be one line");

/** What is left out stays as it is. */
export const settingFields = {
  company: lineField(100).optional(),
  help_desk: lineField(100).optional(),
  /** By language, or `default` for all others. An empty text removes one. */
  texts: z.partialRecord(z.enum(["default", ...LANGUAGES]), textField(4000)).optional(),
  type: linkTermFields.type.unwrap().optional(),
  /** `userstore`, `none` or the name of a RADIUS server. */
  passthru: textField(64).optional(),
  exempt_groups: z.union([z.array(lineField(512)).max(50), listField(50, 512)]).optional(),
  /** Days before the deadline. */
  reminders: z
    .union([z.array(z.union([z.number(), z.string()])), listField(5, 8)])
    .pipe(z.array(integerField(1, 365)).max(5))
    .optional(),
  mails_per_minute: integerField(1, 6000).optional(),
};
type SettingsInput = z.output<z.ZodObject<typeof settingFields>>;

export const ROLLOUT_DEFAULTS: Omit<RolloutBody, "realm"> = {
  state: "draft",
  waves: [],
  exemptGroups: [],
  passthru: USERSTORE,
  type: "totp",
  company: "",
  helpDesk: "",
  texts: {},
  reminderDays: [7, 2],
  // What Exchange Online allows one mailbox.
  mailsPerMinute: 30,
};

export function withSettings(
  before: RolloutBody,
  input: SettingsInput,
  { radius_server }: Definitions,
): RolloutBody {
  const { passthru = before.passthru } = input;
  const choices = [USERSTORE, NO_PASSTHRU, ...radius_server.keys()];
  if (!choices.includes(passthru))
    throw new Fault("invalid_input", `passthru: ${describeUnknownName("RADIUS server", passthru, choices)}`);
  const texts = Object.entries({ ...before.texts, ...input.texts }).map(
    ([key, text]) => [key, text.trim()] as const,
  );
  return {
    ...before,
    passthru,
    company: input.company ?? before.company,
    helpDesk: input.help_desk ?? before.helpDesk,
    texts: Object.fromEntries(texts.filter(([, text]) => text !== "")),
    type: input.type ?? before.type,
    exemptGroups: input.exempt_groups?.filter((group) => group !== "") ?? before.exemptGroups,
    reminderDays: input.reminders ?? before.reminderDays,
    mailsPerMinute: input.mails_per_minute ?? before.mailsPerMinute,
  };
}

const noteChange = (call: OperationCall, name: string, change: string): void =>
  call.note({ detail: `roll-out ${name}: ${change}` });

const describeAccess = ({ passthru, exemptGroups }: RolloutBody): string =>
  `passthru ${passthru}, exempt groups: ${exemptGroups.join(", ") || "none"}`;

/** Applies `change` to the latest state, so that two admins do not undo each other's work. */
function changeStored(
  call: OperationCall,
  { name, id }: Rollout,
  change: (latest: Rollout, definitions: Definitions) => RolloutBody,
  more: readonly SqlQuery[] = [],
): Promise<void> {
  return call.redefine(async (transaction, definitions) => {
    const latest = definitions.rollout.get(name);
    if (latest?.id !== id) throw new Fault("not_found", `the roll-out ${name} has just been deleted`);
    await writeDefinition(transaction, "rollout", name, change(latest, definitions));
    await transaction.run(more);
  });
}

async function syncAndWarn({ services }: OperationCall, { name, realm }: Rollout): Promise<string[]> {
  const configuration = await services.configuration.refresh();
  const { outside = 0, emptyGroups = [] } = (await syncRealm(services, configuration, realm)).get(name) ?? {};
  return [
    ...emptyGroups.map((group) => `no user of the realm ${realm} is in the group ${group}`),
    ...(outside > 0
      ? [`users of the realm ${realm} who are in no wave, and whom this roll-out does not let in: ${outside}`]
      : []),
  ];
}

/** A change holds for logins at once. It must be possible while a user store is down, so that is only a warning. */
export async function syncAfterChange(call: OperationCall, rollout: Rollout): Promise<string[]> {
  try {
    return await syncAndWarn(call, rollout);
  } catch (error) {
    if (!(error instanceof Outage)) throw error;
    return [`the change is stored, but the list of people could not be updated: ${error.message}`];
  }
}

function warnOfMailSetup({ services, configuration }: OperationCall, type: string): string[] {
  const problem = findMailSetupProblem(services, configuration, { type });
  return problem === undefined ? [] : [`no invitation can be mailed yet: ${problem}`];
}

/** The default `passthru` would take from people the second factor that they have at another server. */
function warnOfOverruledServer({ configuration }: OperationCall, { realm, passthru }: RolloutBody): string[] {
  if (passthru !== USERSTORE) return [];
  const action = AUTHENTICATION_ACTIONS.passthru;
  return configuration.policies.withAction(action).flatMap(({ name, body, values }) => {
    const server = String(values.get(action));
    const isForRealm = body.realm.length === 0 || body.realm.some((each) => [realm, "*"].includes(each));
    if (server === USERSTORE || !isForRealm) return [];
    return `the policy ${name} passes logins to ${server}, but this roll-out lets its people in by password alone; to keep that server, set the roll-out's passthru to ${server}`;
  });
}

function warnOfLooserAccess({ now }: OperationCall, before: Rollout, passthru = before.passthru): string[] {
  const isOpen = before.state !== "draft" && before.waves.some(({ deadline }) => deadline > now);
  if (!isOpen || passthru !== USERSTORE || before.passthru === USERSTORE) return [];
  return ["not every deadline has passed, so people without a token now log in with their password alone"];
}

/** It begins as a draft, which changes no login and mails nobody. */
export const addRollout = operation(
  SAVE,
  oneRollout.extend({ realm: whereFields.realm, ...settingFields }),
  async (call, { name, ...input }) => {
    const { realm } = call.configuration.realms.parseName("", input);
    call.note({ realm, detail: `roll-out ${name}` });
    call.authorize([realm]);
    const added = await call.redefine(async (transaction, latest) => {
      requireExisting(latest.realm, "realm", realm);
      if (latest.rollout.has(name))
        throw new Fault("already_exists", `there is a roll-out '${name}' already`);
      if (latest.rollout.size >= MAX_ROLLOUTS)
        throw new Fault("invalid_input", `there may be ${MAX_ROLLOUTS} roll-outs at most`);
      const body = withSettings({ ...ROLLOUT_DEFAULTS, realm }, input, latest);
      requireLinkRights(call, body);
      noteChange(call, name, `added with ${describeAccess(body)}`);
      await writeDefinition(transaction, "rollout", name, body);
      return body;
    });
    return [...warnOfOverruledServer(call, added), ...warnOfMailSetup(call, added.type)];
  },
);

export const changeRollout = operation(
  SAVE,
  oneRollout.extend(settingFields),
  async (call, { name, ...input }) => {
    const rollout = authorizeRollout(call, name);
    await changeStored(call, rollout, (latest, definitions) => {
      const body = withSettings(latest, input, definitions);
      requireLinkRights(call, body);
      noteChange(call, name, `changed; ${describeAccess(body)}`);
      return body;
    });
    const hasOtherPeople = input.exempt_groups && input.exempt_groups.join() !== rollout.exemptGroups.join();
    const { type = rollout.type } = input;
    return [
      ...warnOfLooserAccess(call, rollout, input.passthru),
      ...(type === rollout.type ? [] : warnOfMailSetup(call, type)),
      ...(hasOtherPeople ? await syncAfterChange(call, rollout) : []),
    ];
  },
);

const oneWave = oneRollout.extend({ wave: nameField });
const waveInput = oneWave.extend({
  /** One of these three says who. */
  everyone: switchField.default(false),
  group: lineField(512).optional(),
  list: fileField
    .refine(({ length }) => length <= MAX_LIST_BYTES, `may have ${MAX_LIST_BYTES} bytes at most`)
    .optional(),
  /** Leaves out the names of the list that no user has, with a warning. */
  skip_unknown: switchField.default(false),
  begins: timeField.optional(),
  deadline: timeField.optional(),
});
type WaveInput = z.output<typeof waveInput>;

function readWho({ everyone, group, list }: WaveInput, before: RolloutWave | undefined): RolloutWave["who"] {
  const given: RolloutWave["who"][] = [
    ...(everyone ? [{ kind: "realm" } as const] : []),
    ...(group ? [{ kind: "group", group } as const] : []),
    ...(list ? [{ kind: "list" } as const] : []),
  ];
  const who = given[0] ?? before?.who;
  if (!who || given.length > 1)
    throw new Fault("invalid_input", "a wave is for one of these: a group, a list or everyone");
  return who;
}

function buildWave(input: WaveInput, before: RolloutWave | undefined, now: number): RolloutWave {
  const begins = input.begins === undefined ? (before?.begins ?? now) : readTime("begins", input.begins, now);
  const deadline =
    input.deadline === undefined
      ? before?.deadline
      : readTime("deadline", input.deadline, now, Math.max(begins, now));
  if (deadline === undefined) throw new Fault("invalid_input", "Missing parameter: 'deadline'");
  // A slip in the year would shut everyone out at once. Whoever means that writes "now".
  if (input.deadline !== undefined && deadline < now)
    throw new Fault("invalid_input", "deadline: is in the past");
  if (deadline < begins) throw new Fault("invalid_input", "deadline: is before the wave begins");
  return { name: input.wave, who: readWho(input, before), begins, deadline };
}

function requireWave({ name, waves }: Rollout, wave: string): RolloutWave {
  const found = waves.find((each) => each.name === wave);
  if (!found) throw new Fault("not_found", `the roll-out ${name} has no wave '${wave}'`);
  return found;
}

/** A span such as `14d` is easily taken for "two weeks more". */
function warnOfEarlierDeadline({ state, waves }: Rollout, wave: RolloutWave): string[] {
  const before = waves.find(({ name }) => name === wave.name);
  if (state === "draft" || !before || wave.deadline >= before.deadline) return [];
  const was = new Date(before.deadline).toISOString();
  return [
    `the wave ${wave.name} now ends earlier than before (${was}); invitations that have gone out name the old deadline`,
  ];
}

async function saveWave(call: OperationCall, input: WaveInput, isNew: boolean): Promise<string[]> {
  const rollout = authorizeRollout(call, input.name);
  requireLinkRights(call, rollout);
  const build = (latest: Rollout): RolloutWave => {
    if (!isNew) return buildWave(input, requireWave(latest, input.wave), call.now);
    if (latest.waves.some(({ name }) => name === input.wave))
      throw new Fault("already_exists", `the roll-out ${latest.name} has a wave '${input.wave}' already`);
    if (latest.waves.length >= MAX_WAVES)
      throw new Fault("invalid_input", `a roll-out may have ${MAX_WAVES} waves at most`);
    return buildWave(input, undefined, call.now);
  };
  const planned = build(rollout);
  const listed =
    input.list && (await findListedUsers(call.configuration, rollout.realm, input.list, input.skip_unknown));
  const keepsList = planned.who.kind === "list" && !listed;
  await changeStored(
    call,
    rollout,
    (latest) => {
      const wave = build(latest);
      const people = wave.who.kind === "group" ? `the group ${wave.who.group}` : `the ${wave.who.kind}`;
      noteChange(
        call,
        latest.name,
        `wave ${wave.name} for ${people}, until ${new Date(wave.deadline).toISOString()}`,
      );
      const waves = [...latest.waves.filter(({ name }) => name !== wave.name), wave];
      return { ...latest, waves: waves.sort((one, other) => one.deadline - other.deadline) };
    },
    keepsList ? [] : replaceListQueries(rollout.id, input.wave, listed?.users ?? []),
  );
  return [
    ...(listed?.warnings ?? []),
    ...warnOfEarlierDeadline(rollout, planned),
    ...(await syncAfterChange(call, rollout)),
  ];
}

export const addWave = operation(SAVE, waveInput, (call, input) => saveWave(call, input, true));
export const changeWave = operation(SAVE, waveInput, (call, input) => saveWave(call, input, false));

export const deleteWave = operation(SAVE, oneWave, async (call, { name, wave }) => {
  const rollout = authorizeRollout(call, name);
  noteChange(call, name, `wave ${wave} deleted`);
  await changeStored(
    call,
    rollout,
    (latest) => {
      const deleted = requireWave(latest, wave);
      return { ...latest, waves: latest.waves.filter((each) => each !== deleted) };
    },
    replaceListQueries(rollout.id, wave, []),
  );
  return syncAfterChange(call, rollout);
});

function refuseUnreadyDraft({ name, waves }: Rollout, now: number): void {
  if (waves.length === 0) throw new Fault("invalid_input", `the roll-out ${name} has no wave yet`);
  const ended = waves.find(({ deadline }) => deadline <= now);
  if (ended)
    throw new Fault("invalid_input", `the deadline of the wave ${ended.name} has passed`, {
      hint: "give it a later one",
    });
}

/** Starts a draft, or lets the mail of a paused roll-out go on. */
export const startRollout = operation(SAVE, oneRollout, async (call, { name }) => {
  const rollout = authorizeRollout(call, name);
  requireLinkRights(call, rollout);
  noteChange(call, name, "started");
  await changeStored(call, rollout, (latest) => {
    if (latest.state === "draft") refuseUnreadyDraft(latest, call.now);
    return { ...latest, state: "running" };
  });
  return [
    ...warnOfOverruledServer(call, rollout),
    ...warnOfMailSetup(call, rollout.type),
    ...(await syncAfterChange(call, rollout)),
  ];
});

/** Stops the mail. Logins and deadlines go on as before. */
export const pauseRollout = operation(SAVE, oneRollout, (call, { name }) => {
  const rollout = authorizeRollout(call, name);
  noteChange(call, name, "paused");
  return changeStored(call, rollout, (latest) => {
    if (latest.state === "draft")
      throw new Fault("invalid_input", `the roll-out ${name} has not been started`);
    return { ...latest, state: "paused" };
  });
});

export const syncRollout = operation(
  { event: "rollout_sync", right: ROLLOUT_RIGHTS.write },
  oneRollout,
  (call, { name }) => syncAndWarn(call, authorizeRollout(call, name)),
);

/** Its links end, and the policies alone decide again about its people. Tokens stay. */
export const deleteRollout = operation(
  { event: "rollout_delete", right: ROLLOUT_RIGHTS.write },
  oneRollout,
  async (call, { name }) => {
    const rollout = authorizeRollout(call, name);
    await call.redefine((transaction) => deleteDefinition(transaction, "rollout", name));
    const others = [...call.configuration.definitions.rollout.values()];
    const other = others.find(({ id, realm }) => id !== rollout.id && realm === rollout.realm);
    return other ? syncAfterChange(call, other) : [];
  },
);
