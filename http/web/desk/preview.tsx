import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { isLongForm, useUnsavedGuard } from "../widgets/dialog.js";
import { Form, type FormProps } from "../widgets/form.js";
import { Card } from "../widgets/layout.js";
import { useTask } from "../widgets/load.js";
import type { Values } from "../widgets/schema.js";
import { Failure } from "../widgets/states.js";
import { t } from "./desk.texts.js";
import { Section } from "./section.js";

interface PreviewProps<Report> extends Pick<FormProps, "schema" | "initial"> {
  readonly run: (values: Values, isDryRun: boolean) => Promise<Report>;
  readonly show: (report: Report, isDone: boolean) => ComponentChildren;
  /** The text of the button that does it, or nothing if there is nothing to do. */
  readonly actionFor: (report: Report) => string | undefined;
  readonly doneTitle: string;
}

/** A form that shows a dry run first. Any change drops the preview, so the real run has the previewed values. */
export function WithPreview<Report>(props: PreviewProps<Report>): JSX.Element {
  const { run, show, actionFor, doneTitle, ...form } = props;
  const [shown, setShown] = useState<{ values: Values; report: Report; isDone: boolean } | undefined>(
    undefined,
  );
  const [task, result, changes] = [useTask(), useRef<HTMLDivElement>(null), useRef(0)];
  useLayoutEffect(() => result.current?.focus(), [shown]);
  const [isChanged, setChanged] = useState(false);
  useUnsavedGuard(isChanged && isLongForm(form.schema) && !shown?.isDone);
  async function preview(values: Values): Promise<void> {
    const before = changes.current;
    setShown(undefined);
    const report = await run(values, true);
    if (changes.current === before) setShown({ values, report, isDone: false });
  }
  function forget(): void {
    changes.current++;
    setChanged(true);
    setShown(undefined);
  }
  const finish = async (values: Values): Promise<void> =>
    setShown({ values, report: await run(values, false), isDone: true });
  const action = shown && !shown.isDone && actionFor(shown.report);
  return (
    <div class="beside">
      <Card>
        <Form {...form} action={t.preview} submit={preview} onChange={forget} />
      </Card>
      {shown && (
        <div ref={result} tabIndex={-1}>
          <Section title={shown.isDone ? doneTitle : t.preview}>
            {show(shown.report, shown.isDone)}
            {action && <Failure error={task.error} />}
            {action && (
              <div class="actions">
                <button
                  class="primary"
                  aria-busy={task.isBusy}
                  onClick={() => task.run(() => finish(shown.values))}
                >
                  {action}
                </button>
              </div>
            )}
          </Section>
        </div>
      )}
    </div>
  );
}
