import type { JSX } from "preact";
import { api, getCached, path } from "../../frame/api.js";
import { reasonText } from "../../frame/reasons.js";
import { confirmFirst, openForm } from "../../widgets/dialog.js";
import { Badge } from "../../widgets/layout.js";
import { useLoad } from "../../widgets/load.js";
import type { Schema } from "../../widgets/schema.js";
import { Failure } from "../../widgets/states.js";
import { type Column, Table } from "../../widgets/table.js";
import type { ParameterSpec } from "../admin-context.js";
import { t as common } from "../desk.texts.js";
import { toFieldSchema } from "../fields.js";
import { None, Section } from "../section.js";
import { SUGGESTED, Suggestions } from "../suggestions.js";
import type { TokenPageModel } from "./page-model.js";
import { t } from "./tokens.texts.js";

interface Application {
  readonly tokentypes: readonly string[];
  readonly any_machine: boolean;
  readonly fields: readonly ParameterSpec[];
}

type Applications = Readonly<Record<string, Application>>;

interface Attachment extends Readonly<Record<"resolver" | "machine_id" | "application", string>> {
  readonly id: number;
  readonly hostname: string | null;
  readonly options: Readonly<Record<string, string>>;
  readonly obstacle?: string;
}

const machineName = ({ hostname, machine_id }: Attachment): string =>
  hostname ?? (machine_id || t.anyMachine);

const buildOptionsSchema = (fields: readonly ParameterSpec[] = []): Required<Schema> => ({
  properties: Object.fromEntries(fields.map((field) => [field.name, toFieldSchema(field)])),
  required: fields.filter(({ required }) => required).map(({ name }) => name),
});

async function hostnames(hostname: string): Promise<string[]> {
  const machines = await api.get<{ hostname: string[] }[]>("/machine/", { hostname });
  return machines.flatMap((machine) => machine.hostname.slice(0, 1)).slice(0, SUGGESTED);
}

function attach(model: TokenPageModel, application: string, { fields, any_machine }: Application): void {
  const { properties, required } = buildOptionsSchema(fields);
  const hint = "service_id" in properties ? t.serviceHint : t.anyMachineHint;
  openForm({
    title: t.attachTitle,
    text: `${t.application}: ${application}`,
    action: t.attach,
    schema: {
      properties: {
        hostname: { title: t.machine, description: any_machine ? hint : undefined },
        ...properties,
      },
      required: any_machine ? required : ["hostname", ...required],
    },
    children: model.may("machinelist") && <Suggestions field="hostname" find={hostnames} />,
    submit: (values) =>
      model.finish(api.post("/machine/token", { ...values, application, serial: model.token.serial })),
  });
}

function Buttons({
  model,
  row,
  applications,
}: {
  model: TokenPageModel;
  row: Attachment;
  applications: Applications;
}): JSX.Element {
  const { id: mtid, application } = row;
  const { serial } = model.token;
  const detach = (): Promise<void> =>
    model.finish(api.delete(path`/machine/token/${serial}/${application}/${String(mtid)}`));
  const edit = (): void =>
    openForm({
      title: machineName(row),
      schema: buildOptionsSchema(applications[application]?.fields),
      initial: row.options,
      submit: (options) =>
        model.finish(api.post("/machine/tokenoption", { ...options, serial, application, mtid })),
    });
  const question = { title: t.detach, action: t.detach, text: t.detachText(machineName(row)), run: detach };
  return (
    <div class="actions">
      <button class="quiet" onClick={() => confirmFirst(question)}>
        {t.detach}
      </button>
      <button class="quiet" onClick={edit}>
        {common.edit}
      </button>
    </div>
  );
}

/** Shown only for a type that some application takes. */
export function Machines({ model }: { model: TokenPageModel }): JSX.Element | null {
  const { serial, tokentype, revoked } = model.token;
  const { result, reload } = useLoad(async () => {
    const applications = await getCached<Applications>("/application/");
    const fitting = Object.entries(applications).filter(([, each]) => each.tokentypes.includes(tokentype));
    if (fitting.length === 0) return undefined;
    return { applications, fitting, rows: await api.get<Attachment[]>("/machine/token", { serial }) };
  }, [model.token]);
  if (result && "error" in result) return <Failure error={result.error} retry={reload} />;
  if (!result?.value) return null;
  const { applications, fitting, rows } = result.value;
  const columns: Column<Attachment>[] = [
    {
      title: t.machine,
      cell: (row) => (
        <span class="long">
          {machineName(row)} {row.obstacle && <Badge tone="warning">{reasonText(row.obstacle)}</Badge>}
        </span>
      ),
    },
    { title: t.application, cell: ({ application }) => application },
    {
      title: t.options,
      cell: ({ options }) =>
        Object.entries(options)
          .map((pair) => pair.join("="))
          .join(", "),
    },
    { title: "", cell: (row) => <Buttons {...{ model, row, applications }} /> },
  ];
  const buttons = fitting.map(([name, application]) => (
    <button onClick={() => attach(model, name, application)}>
      {t.attach} ({name})
    </button>
  ));
  return (
    <Section title={t.machines} aside={!revoked && buttons}>
      <Table label={t.machines} columns={columns} rows={rows} empty={<None text={t.noMachines} />} />
    </Section>
  );
}
