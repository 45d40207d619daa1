// A roll-out with its waves and its state in one piece, as the configuration file has it.
import { z } from "#zod";
import { nameField, operation, requireExisting } from "../../access/operations/operation.js";
import { Fault } from "../../base/fault.js";
import { type RolloutBody, type RolloutWave, writeDefinition } from "../../config/index.js";
import { replaceListQueries } from "../store.js";
import { readTime } from "./access.js";
import {
  lineField,
  MAX_ROLLOUTS,
  MAX_WAVES,
  ROLLOUT_DEFAULTS,
  settingFields,
  withSettings,
} from "./rollouts.js";

/** A span such as `14d` would mean another day each time. */
const dateField = z.string().regex(/^\d{4}-/, "must be a date, such as 2027-03-31 or 2027-03-31T17:00Z");

const waveDefinition = z
  .strictObject({
    name: nameField,
    everyone: z.literal(true).optional(),
    group: lineField(512).optional(),
    list: z.literal(true).optional().describe("The people on the list are not in this file."),
    begins: dateField,
    deadline: dateField,
  })
  .refine(
    ({ everyone, group, list }) => [everyone, group, list].filter(Boolean).length === 1,
    "a wave is for one of these: a group, a list or everyone",
  );

export const rolloutDefinition = z.strictObject({
  realm: nameField,
  state: z.enum(["draft", "running", "paused"]),
  ...settingFields,
  waves: z
    .array(waveDefinition)
    .max(MAX_WAVES)
    .refine((waves) => new Set(waves.map(({ name }) => name)).size === waves.length, "two have one name")
    .default([]),
});

export const toRolloutDefinition = (rollout: RolloutBody): z.input<typeof rolloutDefinition> => ({
  realm: rollout.realm,
  state: rollout.state,
  company: rollout.company,
  help_desk: rollout.helpDesk,
  texts: rollout.texts,
  type: rollout.type,
  passthru: rollout.passthru,
  exempt_groups: [...rollout.exemptGroups],
  mails_per_minute: rollout.mailsPerMinute,
  reminders: [...rollout.reminderDays],
  waves: rollout.waves.map(({ name, who, begins, deadline }) => ({
    name,
    ...(who.kind === "group" ? { group: who.group } : { [who.kind === "list" ? "list" : "everyone"]: true }),
    begins: new Date(begins).toISOString(),
    deadline: new Date(deadline).toISOString(),
  })),
});

/** A deadline may have passed: a file stays valid as time goes by. */
function toWave({ name, group, list, ...times }: z.output<typeof waveDefinition>, now: number): RolloutWave {
  const [begins, deadline] = [
    readTime("begins", times.begins, now),
    readTime("deadline", times.deadline, now),
  ];
  if (deadline < begins) throw new Fault("invalid_input", `deadline: is before the wave ${name} begins`);
  return {
    name,
    who: group ? { kind: "group", group } : { kind: list ? "list" : "realm" },
    begins,
    deadline,
  };
}

/** Adds a roll-out or replaces it whole. The caller brings its list of people up to date. */
export const defineRollout = operation(
  "rollout_save",
  rolloutDefinition.extend({ name: nameField }),
  (call, { name, realm, state, waves: given, ...settings }) => {
    call.note({ realm, detail: `roll-out ${name}` });
    call.requireLocal();
    const waves = given
      .map((wave) => toWave(wave, call.now))
      .sort((one, other) => one.deadline - other.deadline);
    return call.redefine(async (transaction, latest) => {
      const old = latest.rollout.get(name);
      requireExisting(latest.realm, "realm", realm);
      if (old && old.realm !== realm)
        throw new Fault(
          "invalid_input",
          "realm: a roll-out cannot move to another realm; give it a new name",
        );
      if (!old && latest.rollout.size >= MAX_ROLLOUTS)
        throw new Fault("invalid_input", `there may be ${MAX_ROLLOUTS} roll-outs at most`);
      const body = withSettings({ ...ROLLOUT_DEFAULTS, realm, state, waves }, settings, latest);
      const id = await writeDefinition(transaction, "rollout", name, body);
      const keepsList = (wave: string): boolean =>
        waves.find((each) => each.name === wave)?.who.kind === "list";
      for (const wave of old?.waves ?? [])
        if (!keepsList(wave.name)) await transaction.run(replaceListQueries(id, wave.name, []));
    });
  },
);
