// Which tokens serve which machines.
import type { JSX } from "preact";
import { findTypedSerial } from "../desk/tokens/serials.js";
import { api, getCached, path } from "../frame/api.js";
import { reasonText } from "../frame/reasons.js";
import { confirmFirst, openForm } from "../widgets/dialog.js";
import type { Schema, Values } from "../widgets/schema.js";
import type { Column } from "../widgets/table.js";
import { ActionButton, toast } from "../widgets/toast.js";
import { prepareEdit } from "./editor/edit-state.js";
import { t as editor } from "./editor/editor.texts.js";
import { pickTexts, TruncatedList } from "./kinds/cells.js";
import { t } from "./machines.texts.js";
import { hasConfigRight } from "./rights.js";
import { mergeSchemas, type SettingSpec, toFormSchema } from "./setting-specs.js";

export interface Attachment extends Record<"serial" | "resolver" | "machine_id" | "application", string> {
  readonly id: number;
  /** Null if it serves any machine, or there is a `machine_problem`. */
  readonly hostname: string | null;
  readonly machine_problem?: keyof typeof t.problems;
  readonly options: Readonly<Record<string, string>>;
  readonly obstacle?: string;
}

export interface Application {
  readonly tokentypes: readonly string[];
  readonly any_machine: boolean;
  readonly fields: readonly SettingSpec[];
}

export const loadApplications = (): Promise<Readonly<Record<string, Application>>> =>
  getCached("/application/");

const machineName = ({ hostname, machine_id }: Attachment): string =>
  hostname ?? (machine_id || t.anyMachine);

/** The server takes an empty account for root, so the form shows that default and never sends an empty one. */
export function buildOptionsSchema(fields: readonly SettingSpec[], prefix = ""): Schema {
  const { properties, required = [] } = toFormSchema(fields, undefined, prefix);
  const account = fields.find((field) => field.name === "user" && field.default !== undefined);
  if (!account) return { properties, required };
  const key = prefix + account.name;
  const field = { ...properties[key], default: account.default, placeholder: undefined };
  return { properties: { ...properties, [key]: field }, required: [...required, key] };
}

/** Applications have options of the same name, so each one's fields begin with its own. */
function buildChosenOptionsSchema(application: string, fields: readonly SettingSpec[]): Schema {
  const { properties, required } = buildOptionsSchema(fields, `${application}.`);
  const when = (values: Values): boolean => values.application === application;
  const entries = Object.entries(properties).map(([name, field]) => [name, { ...field, when }] as const);
  return { properties: Object.fromEntries(entries), required };
}

/** Without a machine, it asks for a host name. */
export async function askToAttach(
  reload: () => void,
  machine?: Record<"name" | "machineid" | "resolver", string>,
): Promise<void> {
  const applications = Object.entries(await loadApplications());
  const properties: Schema["properties"] = {
    ...(!machine && { hostname: { title: t.hostname } }),
    serial: { title: t.serial },
    application: {
      title: t.application,
      enum: applications.map(([name]) => name),
      labels: Object.fromEntries(
        applications.map(([name, it]) => [name, t.forType(name, it.tokentypes.join(", "))]),
      ),
    },
  };
  openForm({
    title: machine ? t.attachTo(machine.name) : t.attachToken,
    action: t.attach,
    schema: mergeSchemas(
      { properties, required: Object.keys(properties) },
      ...applications.map(([name, it]) => buildChosenOptionsSchema(name, it.fields)),
    ),
    async submit(values) {
      const given = Object.entries(values).map(
        ([name, value]) => [name.replace(/^\w+\./, ""), value] as const,
      );
      await api.post("/machine/token", {
        ...Object.fromEntries(given),
        serial: await findTypedSerial(values.serial),
        machineid: machine?.machineid,
        resolver: machine?.resolver,
      });
      toast(t.isAttached);
      reload();
    },
  });
}

async function editOptions(attachment: Attachment, reload: () => void): Promise<void> {
  const { id: mtid, serial, application, options } = attachment;
  const { changesIn, ...form } = prepareEdit(
    buildOptionsSchema((await loadApplications())[application]?.fields ?? []),
    options,
  );
  openForm({
    ...form,
    title: t.optionsOf(serial),
    submit: (values) =>
      api.post("/machine/tokenoption", { ...changesIn(values), mtid, serial, application }).then(reload),
  });
}

/** Such as "ssh (deploy, web)". */
function describeUse({ application, options: { user, service_id } }: Attachment): string {
  const details = [user, service_id].filter(Boolean).join(", ");
  return details ? `${application} (${details})` : application;
}

function askToDetach(attachment: Attachment, all: readonly Attachment[], reload: () => void): void {
  const { id, serial, machine_id, resolver, application } = attachment;
  const mayShareMachine = (other: Attachment): boolean =>
    machine_id === "" ||
    other.machine_id === "" ||
    (other.machine_id === machine_id && other.resolver === resolver);
  const remaining = all
    .filter((other) => other.id !== id && other.serial === serial && mayShareMachine(other))
    .map((other) => `${machineName(other)}: ${describeUse(other)}`);
  confirmFirst({
    title: t.detachQuestion(serial, machineName(attachment)),
    text: [
      t.ends(describeUse(attachment)),
      remaining.length > 0 ? t.remain(remaining.join("; ")) : t.nothingRemains,
      t.fetchedStays,
    ].join(" "),
    action: t.detach,
    run: () => api.delete(path`/machine/token/${serial}/${application}/${id}`).then(reload),
  });
}

function MachineCell({ attachment }: { attachment: Attachment }): JSX.Element {
  const { machine_problem: problem, obstacle } = attachment;
  return (
    <div class="named">
      {machineName(attachment)}
      {problem && <small>{t.problems[problem]}</small>}
      {obstacle && <small>{t.notServed(reasonText(obstacle))}</small>}
    </div>
  );
}

/** `all` must hold every attachment of the tokens that are shown. */
export const attachmentColumns = (
  all: readonly Attachment[],
  reload: () => void,
  { withToken }: { withToken: boolean },
): Column<Attachment>[] => [
  { title: t.machine, cell: (attachment) => <MachineCell attachment={attachment} /> },
  ...(withToken ? [{ title: t.token, cell: ({ serial }: Attachment) => <code>{serial}</code> }] : []),
  { title: t.application, cell: ({ application }) => application },
  {
    title: t.options,
    cell: ({ options }) => <TruncatedList items={pickTexts(new Map(Object.entries(options)))} />,
  },
  {
    title: editor.edit,
    cell: (attachment) => (
      <div class="actions">
        {hasConfigRight("manage_machine_tokens") && (
          <ActionButton run={() => editOptions(attachment, reload)}>{t.options}</ActionButton>
        )}
        <button class="danger" onClick={() => askToDetach(attachment, all, reload)}>
          {t.detach}
        </button>
      </div>
    ),
  },
];
