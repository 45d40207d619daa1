import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import { useUnsavedGuard } from "../../widgets/dialog.js";
import { Form } from "../../widgets/form.js";
import { asList, type FieldSchema, type Schema, type Values } from "../../widgets/schema.js";
import { NameAdder } from "../controls/name-adder.js";
import { mergeSchemas } from "../setting-specs.js";
import { prepareEdit } from "./edit-state.js";

/** For settings whose names the admin chooses. */
export interface Others {
  readonly prefix: string;
  readonly section: string;
  readonly description: string;
}

export interface FormResult {
  readonly changes: Values;
  /** The changes, over the stored values of the other fields that are shown. */
  readonly values: Values;
}

interface StoredFormProps {
  readonly schema: (values: Values) => Schema;
  readonly stored: Values;
  readonly others?: Others;
  readonly isReadOnly: boolean;
  readonly submit: (result: FormResult) => Promise<void>;
  readonly cancel?: () => void;
  readonly buttons?: (result: FormResult) => ComponentChildren;
}

/** The field that holds the names which were added. No setting's name has a space. */
const ADDED = "added names";

function withOthers(known: Schema, others: Others, names: readonly string[], isReadOnly: boolean): Schema {
  const { prefix, section, description } = others;
  const fields = names
    .filter((name) => name.startsWith(prefix) && !Object.hasOwn(known.properties, name))
    .map((name): [string, FieldSchema] => [name, { title: name.slice(prefix.length), section }]);
  if (!isReadOnly) fields.push([ADDED, { section, description, control: NameAdder }]);
  return mergeSchemas(known, { properties: Object.fromEntries(fields) });
}

export function StoredForm({
  schema,
  stored,
  others,
  submit,
  buttons,
  ...form
}: StoredFormProps): JSX.Element {
  const [opened] = useState(stored);
  const [current, setCurrent] = useState(opened);
  useUnsavedGuard(current !== opened);
  const known = schema(current);
  const added = asList(current[ADDED]).map((name) => `${others?.prefix ?? ""}${name}`);
  const { changesIn, ...shown } = prepareEdit(
    others ? withOthers(known, others, [...Object.keys(stored), ...added], form.isReadOnly) : known,
    stored,
  );

  function toResult(submitted: Values): FormResult {
    const changes = changesIn({ ...submitted, [ADDED]: undefined });
    const kept = Object.entries(stored).filter(([name]) => Object.hasOwn(submitted, name));
    return { changes, values: { ...Object.fromEntries(kept), ...changes } };
  }

  return (
    <div class="editor">
      <Form
        {...form}
        {...shown}
        onChange={setCurrent}
        submit={(values) => submit(toResult(values))}
        buttons={buttons && ((values) => buttons(toResult(values)))}
      />
    </div>
  );
}
