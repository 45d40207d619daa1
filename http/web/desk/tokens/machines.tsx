import type { JSX } from "preact";
import { api } from "../../frame/api.js";
import {
  type Application,
  type Attachment,
  attachmentColumns,
  buildOptionsSchema,
  loadApplications,
} from "../../settings/attachments.js";
import { t as machines } from "../../settings/machines.texts.js";
import { hasConfigRight } from "../../settings/rights.js";
import { openForm } from "../../widgets/dialog.js";
import { useLoad } from "../../widgets/load.js";
import { Failure } from "../../widgets/states.js";
import { Table } from "../../widgets/table.js";
import { None, Section } from "../section.js";
import { SUGGESTED, Suggestions } from "../suggestions.js";
import type { TokenPageModel } from "./page-model.js";
import { t } from "./tokens.texts.js";

async function hostnames(hostname: string): Promise<string[]> {
  const found = await api.get<{ hostname: string[] }[]>("/machine/", { hostname });
  return found.flatMap((machine) => machine.hostname.slice(0, 1)).slice(0, SUGGESTED);
}

function attach(model: TokenPageModel, application: string, { fields, any_machine }: Application): void {
  const { properties, required = [] } = buildOptionsSchema(fields);
  const hint = "service_id" in properties ? t.serviceHint : t.anyMachineHint;
  openForm({
    title: t.attachTitle,
    text: `${machines.application}: ${application}`,
    action: t.attach,
    schema: {
      properties: {
        hostname: { title: machines.hostname, description: any_machine ? hint : undefined },
        ...properties,
      },
      required: any_machine ? required : ["hostname", ...required],
    },
    children: hasConfigRight("machinelist") && <Suggestions field="hostname" find={hostnames} />,
    submit: (values) =>
      model.finish(api.post("/machine/token", { ...values, application, serial: model.token.serial })),
  });
}

/** Shown only for a type that some application takes. */
export function Machines({ model }: { model: TokenPageModel }): JSX.Element | null {
  const { serial, tokentype, revoked } = model.token;
  const { result, reload } = useLoad(async () => {
    const applications = Object.entries(await loadApplications());
    const fitting = applications.filter(([, each]) => each.tokentypes.includes(tokentype));
    if (fitting.length === 0) return undefined;
    return { fitting, rows: await api.get<Attachment[]>("/machine/token", { serial }) };
  }, [model.token]);
  if (result && "error" in result) return <Failure error={result.error} retry={reload} />;
  if (!result?.value) return null;
  const { fitting, rows } = result.value;
  const buttons = fitting.map(([name, application]) => (
    <button onClick={() => attach(model, name, application)}>
      {t.attach} ({name})
    </button>
  ));
  return (
    <Section title={t.machines} aside={!revoked && hasConfigRight("manage_machine_tokens") && buttons}>
      <Table
        label={t.machines}
        columns={attachmentColumns(rows, reload, { withToken: false })}
        rows={rows}
        empty={<None text={t.noMachines} />}
      />
    </Section>
  );
}
