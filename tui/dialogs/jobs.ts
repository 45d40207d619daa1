// What the schedule screen asks about each kind of job.
import { type Job, JOBS } from "../../daemon/schedule/jobs.js";
import type { Option } from "../widgets/choice.js";
import { type FieldSpec, YES_OR_NO } from "../widgets/field.js";

export interface JobForm extends Option {
  readonly name: string;
  readonly when: string;
  readonly fields: Readonly<Record<string, FieldSpec>>;
  /** Gets the fields that are not empty. */
  jobOf(values: Readonly<Partial<Record<string, string>>>): Job;
}

const pruningBy = (way: string, field: FieldSpec): FieldSpec => ({
  ...field,
  isRequired: true,
  when: ({ by }) => by === way,
});

export const JOB_FORMS: readonly JobForm[] = [
  {
    name: "backup",
    label: "Backup",
    about: "the database, the configuration and the clients",
    when: "30 2 * * *",
    fields: {
      keep: { label: "Keep", value: "14", help: "Older backups are removed. Left empty, all stay." },
      output: { label: "Folder", help: "Left empty, backups/ in the data folder." },
      keys: {
        label: "With keys",
        choices: YES_OR_NO,
        value: "no",
        help: "Without the keys, a backup cannot be restored alone.",
      },
      passphraseFile: {
        label: "Passphrase file",
        blames: /passphrase|cannot read/,
        help: "Encrypts each backup with the passphrase in this file.",
      },
    },
    jobOf: ({ keys, ...others }) => JOBS.backup({ ...others, keys: keys === "yes" }),
  },
  {
    name: "prune",
    label: "Audit pruning",
    about: "removes old rows of the audit log",
    when: "0 3 * * *",
    fields: {
      by: { label: "By", choices: { age: "age", count: "number of rows", rules: "rules in a file" } },
      age: pruningBy("age", { label: "Days to keep", value: "365" }),
      highwatermark: pruningBy("count", { label: "When above" }),
      lowwatermark: pruningBy("count", { label: "Keep", blames: /watermarks/ }),
      rules: pruningBy("rules", { label: "YAML file", blames: /rule|cannot read/ }),
    },
    jobOf: ({ age, highwatermark, lowwatermark, rules }) =>
      JOBS.prune({ age, highwatermark, lowwatermark, rules }),
  },
];
