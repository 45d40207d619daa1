import type { JSX } from "preact";
import { api, download, path } from "../frame/api.js";
import { Icon } from "../widgets/icon.js";
import { Heading } from "../widgets/layout.js";
import { useLoad } from "../widgets/load.js";
import type { Schema, Values } from "../widgets/schema.js";
import { Loaded } from "../widgets/states.js";
import { ActionButton, toast } from "../widgets/toast.js";
import { showOutcome } from "./editor/changes.js";
import { t as editor } from "./editor/editor.texts.js";
import { postForWarnings } from "./editor/kind.js";
import { StoredForm } from "./editor/stored-form.js";
import { t } from "./pages.texts.js";
import { hasConfigRight } from "./rights.js";
import { mergeSchemas, type SettingSpec, toFormSchema, type TypeSpec } from "./setting-specs.js";

interface SystemForm {
  readonly general: readonly SettingSpec[];
  readonly token_types: readonly TypeSpec[];
  readonly values: Values;
}

const buildSchema = ({ general, token_types: types }: SystemForm): Schema =>
  mergeSchemas(
    toFormSchema(general, editor.general),
    ...types.map(({ title, fields }) => toFormSchema(fields, title)),
  );

/** Only what was changed is sent, so that every other default stays a default. */
async function save(changes: Values, stored: Values): Promise<void> {
  const keys = Object.keys(changes);
  if (keys.length === 0) {
    toast(t.unchanged);
    return;
  }
  const { values: latest } = await api.get<SystemForm>("/forms/system");
  if (keys.some((key) => latest[key] !== stored[key])) throw new Error(editor.changedMeanwhile);
  const warnings = await postForWarnings("/system/setConfig", changes);
  // An empty value resets a setting, but a further key would stay behind, empty.
  const emptied = keys.filter((key) => changes[key] === "" && key in stored);
  if (emptied.length > 0 && hasConfigRight("configdelete")) {
    const { values: now } = await api.get<SystemForm>("/forms/system");
    for (const key of emptied.filter((each) => each in now)) await api.delete(path`/system/${key}`);
  }
  showOutcome(
    t.saved,
    warnings.filter((warning) => !emptied.some((key) => warning.includes(`'${key}'`))),
  );
}

function Settings(): JSX.Element {
  const load = useLoad(() => api.get<SystemForm>("/forms/system"));
  return (
    <Loaded load={load}>
      {(form) => (
        <StoredForm
          key={form}
          schema={() => buildSchema(form)}
          stored={form.values}
          others={{ prefix: "", ...t.otherKeys }}
          isReadOnly={!hasConfigRight("configwrite")}
          submit={({ changes }) => save(changes, form.values).then(load.reload)}
        />
      )}
    </Loaded>
  );
}

export function System(): JSX.Element {
  return (
    <>
      <Heading title={t.system} lead={t.systemLead}>
        {hasConfigRight("system_documentation") && (
          <ActionButton run={() => download("/system/documentation", {}, "configuration.rst")}>
            <Icon name="download" />
            {t.document}
          </ActionButton>
        )}
      </Heading>
      {hasConfigRight("configread") && <Settings />}
    </>
  );
}
