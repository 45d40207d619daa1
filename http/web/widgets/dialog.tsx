import type { ComponentChildren, JSX } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { Store, useStore } from "../frame/store.js";
import { Form, type FormProps } from "./form.js";
import { Icon } from "./icon.js";
import { useLeaveGuard } from "./leave-guard.js";
import type { Schema } from "./schema.js";
import { t } from "./widgets.texts.js";

interface Entry {
  readonly title: string;
  readonly content: (close: () => void) => ComponentChildren;
}

const stack = new Store<readonly Entry[]>([]);

/** Over the page of someone who is signed in. It closes when they leave that page. */
export function openDialog(title: string, content: Entry["content"]): void {
  stack.set([...stack.value, { title, content }]);
}

export function closeDialogs(): void {
  stack.set([]);
}

function askBeforeLeaving(leave: () => void): void {
  confirmFirst({
    ...t.unsaved,
    run() {
      closeDialogs();
      leave();
    },
  });
}

/** Asks before a link, the back button or a reload throws away what was typed. */
export const useUnsavedGuard = (isUnsaved: boolean): void => useLeaveGuard(isUnsaved, askBeforeLeaving);

/** A shorter form is typed again faster than a question about it is read. */
export const isLongForm = ({ properties }: Schema): boolean => Object.keys(properties).length > 4;

function DialogForm(form: FormProps): JSX.Element {
  const [isChanged, setChanged] = useState(false);
  useUnsavedGuard(isChanged && isLongForm(form.schema));
  return (
    <Form
      {...form}
      onChange={(values) => {
        setChanged(true);
        form.onChange?.(values);
      }}
    />
  );
}

/** Closes when `submit` has succeeded, and shows what it throws. */
export function openForm({
  title,
  text,
  submit,
  ...form
}: { title: string; text?: ComponentChildren } & FormProps): void {
  openDialog(title, (close) => (
    <>
      {text && <p>{text}</p>}
      <DialogForm
        {...form}
        cancel={close}
        submit={async (values) => {
          await submit(values);
          close();
        }}
      />
    </>
  ));
}

/** Asks before something that cannot be undone. `action` is the button's text. */
export function confirmFirst({
  run,
  ...question
}: {
  title: string;
  text: ComponentChildren;
  action: string;
  run: () => unknown;
}): void {
  openForm({ ...question, schema: { properties: {} }, isDangerous: true, submit: run });
}

function Dialog({ entry, isSuspended }: { entry: Entry; isSuspended: boolean }): JSX.Element {
  const element = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const close = (): void => stack.set(stack.value.filter((each) => each !== entry));
  useLayoutEffect(() => {
    const dialog = element.current;
    if (!isSuspended) dialog?.showModal();
    // The browser then gives the focus back to where it was.
    return () => dialog?.close();
  }, [isSuspended]);
  return (
    <dialog ref={element} aria-labelledby={titleId} onCancel={close}>
      <h2 id={titleId}>{entry.title}</h2>
      <div class="stack">{entry.content(close)}</div>
      <button type="button" class="quiet dismiss" aria-label={t.close} onClick={close}>
        <Icon name="close" />
      </button>
    </dialog>
  );
}

/** A suspended dialog keeps what was typed into it, but does not block the lock screen. */
export function Dialogs({ isSuspended }: { isSuspended: boolean }): JSX.Element {
  return (
    <>
      {useStore(stack).map((entry) => (
        <Dialog key={entry} entry={entry} isSuspended={isSuspended} />
      ))}
    </>
  );
}
