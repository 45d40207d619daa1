// What the schedule screen asks about each kind of job.
import { JOBS, type ScheduledJob } from "../../admin/schedule/jobs.js";
import type { Option } from "../widgets/choice.js";
import { type FieldSpec, YES_OR_NO } from "../widgets/field.js";

export interface JobForm extends Option {
  readonly name: string;
  readonly when: string;
  readonly fields: Readonly<Record<string, FieldSpec>>;
  /** Gets the fields that are not empty. */
  toJob(values: Readonly<Partial<Record<string, string>>>): ScheduledJob;
}

const pruneField = (way: string, field: FieldSpec): FieldSpec => ({
  ...field,
  isRequired: true,
  when: ({ by }) => by === way,
});

const isMarkAction = ({ action }: Readonly<Record<string, string>>): boolean => action === "mark";

const JANITOR_FIELDS = {
  realm: { label: "Realm", help: "Left empty, all realms." },
  serial: { label: "Serial", help: "A regular expression. Left empty, all tokens." },
  action: {
    label: "Action",
    choices: ["disable", "unassign", "mark", "delete"],
    value: "disable",
    help: "'watchword janitor' with --dry-run shows which tokens it would match.",
  },
  setDescription: { label: "Description", isRequired: true, when: isMarkAction },
} satisfies Record<string, FieldSpec>;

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
        errorPattern: /passphrase|cannot read/,
        help: "Encrypts each backup with the passphrase in this file.",
      },
    },
    toJob: ({ keys, ...others }) => JOBS.backup({ ...others, keys: keys === "yes" }),
  },
  {
    name: "prune",
    label: "Audit pruning",
    about: "removes old rows of the audit log",
    when: "0 3 * * *",
    fields: {
      by: { label: "By", choices: { age: "age", count: "number of rows", rules: "rules in a file" } },
      age: pruneField("age", { label: "Days to keep", value: "365" }),
      highwatermark: pruneField("count", { label: "When above" }),
      lowwatermark: pruneField("count", { label: "Keep", errorPattern: /watermarks/ }),
      rules: pruneField("rules", { label: "YAML file", errorPattern: /rule|cannot read/ }),
    },
    toJob: ({ age, highwatermark, lowwatermark, rules }) =>
      JOBS.prune({ age, highwatermark, lowwatermark, rules }),
  },
  {
    name: "janitor",
    label: "Token janitor",
    about: "tokens whose owner is gone or disabled",
    when: "15 3 * * *",
    fields: {
      owner: {
        label: "Owner is",
        choices: { orphaned: "gone", disabled: "disabled" },
        help: "While a user store is down, its users' tokens are left alone.",
      },
      description: { label: "Described as", help: "A regular expression, such as an earlier run's mark." },
      ...JANITOR_FIELDS,
    },
    toJob: JOBS.janitor,
  },
  {
    name: "unused",
    label: "Unused tokens",
    about: "tokens without a login for a long time",
    when: "30 3 * * *",
    fields: { unused: { label: "Unused for", value: "180d", isRequired: true }, ...JANITOR_FIELDS },
    toJob: JOBS.unused,
  },
  {
    name: "expired",
    label: "Expired users",
    about: "the tokens of accounts that have expired",
    when: "45 3 * * *",
    fields: JANITOR_FIELDS,
    toJob: JOBS.expired,
  },
  {
    name: "user-cache",
    label: "User cache",
    about: "empties the cache of the user stores' answers",
    when: "0 4 * * *",
    fields: {},
    toJob: JOBS.userCache,
  },
  {
    name: "crl",
    label: "CRL",
    about: "renews a CA's list of revoked certificates",
    when: "*/15 * * * *",
    fields: {
      ca: { label: "CA", isRequired: true, help: "'watchword ca list' shows them." },
      output: { label: "File", help: "For servers that read the CRL from a file." },
    },
    toJob: JOBS.crl,
  },
];
