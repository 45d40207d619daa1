import type { ComponentChildren, JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { errorMessage } from "../frame/api.js";
import { withFieldTitles } from "../frame/server-messages.js";
import { Field } from "./field.js";
import { Card } from "./layout.js";
import { useTask } from "./load.js";
import { asText, type FieldSchema, type Schema, toSubmittedValue, type Values } from "./schema.js";
import { Failure } from "./states.js";
import { t } from "./widgets.texts.js";

export interface FormProps {
  /** It may change while the form is shown; what was typed stays. */
  readonly schema: Schema;
  readonly initial?: Values;
  /** Gets every field that is shown, and "" for one that is empty. What it throws is shown in the form. */
  readonly submit: (values: Values) => unknown;
  /** The text of the submit button. */
  readonly action?: string;
  readonly isDangerous?: boolean;
  /** It only shows the values, and has no buttons. */
  readonly isReadOnly?: boolean;
  readonly takesFocus?: boolean;
  readonly cancel?: () => void;
  readonly onChange?: (values: Values) => void;
  /** Further buttons, such as a test of the values so far. */
  readonly buttons?: (values: Values) => ComponentChildren;
  /** Shown between the fields and the buttons. */
  readonly children?: ComponentChildren;
}

type Entry = readonly [name: string, field: FieldSchema];

/** The browser cannot point at a faulty field that is folded away. */
function unfold({ target }: Event): void {
  if (target instanceof Element) target.closest("details")?.setAttribute("open", "");
}

function Fields({
  entries,
  view,
}: {
  entries: readonly Entry[];
  view: (entry: Entry) => JSX.Element;
}): JSX.Element {
  const advanced = entries.filter(([, { isAdvanced }]) => isAdvanced);
  return (
    <>
      {entries.filter(([, { isAdvanced }]) => !isAdvanced).map(view)}
      {advanced.length > 0 && (
        <details>
          <summary>{t.more}</summary>
          <div class="stack">{advanced.map(view)}</div>
        </details>
      )}
    </>
  );
}

export function Form(props: FormProps): JSX.Element {
  const {
    schema,
    initial,
    submit,
    action = t.save,
    isDangerous,
    isReadOnly,
    takesFocus,
    cancel,
    onChange,
    buttons,
  } = props;
  const [typed, setTyped] = useState<Values>({});
  const task = useTask();
  const form = useRef<HTMLFormElement>(null);
  useEffect(() => {
    if (takesFocus)
      form.current?.querySelector<HTMLElement>("input:not([readonly]), select, textarea")?.focus();
  }, []);

  const all = Object.entries(schema.properties);
  const values: Values = Object.fromEntries(
    all.map(([name, field]) => [name, typed[name] ?? initial?.[name] ?? field.default]),
  );
  const shown = all.filter(([, { when }]) => when?.(values) ?? true);
  const result: Values = Object.fromEntries(
    shown
      .filter(([, { repeats }]) => !repeats)
      .map(([name, field]) => [name, toSubmittedValue(field, values[name])]),
  );

  function onSubmit(event: Event): void {
    event.preventDefault();
    if (isReadOnly) return;
    task.run(() => {
      if (shown.some(([name, { repeats }]) => repeats && asText(values[name]) !== asText(values[repeats])))
        throw new Error(t.mismatch);
      return submit(result);
    });
  }

  const view = ([name, field]: Entry): JSX.Element => (
    <Field
      key={name}
      name={name}
      field={isReadOnly ? { ...field, readOnly: true } : field}
      value={values[name]}
      isRequired={schema.required?.includes(name) ?? false}
      onChange={(value) => {
        setTyped((last) => ({ ...last, [name]: value }));
        onChange?.({ ...values, [name]: value });
      }}
    />
  );
  // A field's key may have a prefix that the server's name for it lacks, as `option.` is.
  const findTitle = (name: string): string | undefined =>
    shown.find(([key]) => key === name || key.endsWith(`.${name}`))?.[1].title;
  const sections = new Set(shown.flatMap(([, { section }]) => section ?? []));
  const fieldsIn = (wanted?: string): JSX.Element => (
    <Fields entries={shown.filter(([, { section }]) => section === wanted)} view={view} />
  );
  return (
    <form ref={form} class="stack" onSubmit={onSubmit} onInvalidCapture={unfold}>
      {fieldsIn()}
      {[...sections].map((section) => (
        <Card key={section} title={section}>
          {fieldsIn(section)}
        </Card>
      ))}
      {props.children}
      {task.error !== undefined && <Failure error={withFieldTitles(errorMessage(task.error), findTitle)} />}
      {!isReadOnly && (
        <div class="actions">
          <button type="submit" class={isDangerous ? "primary danger" : "primary"} aria-busy={task.isBusy}>
            {action}
          </button>
          {buttons?.(result)}
          {cancel && (
            <button type="button" autofocus={shown.length === 0} onClick={cancel}>
              {t.cancel}
            </button>
          )}
        </div>
      )}
    </form>
  );
}
