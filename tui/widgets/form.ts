import { isExpectedError } from "../../admin/expected.js";
import { Fault } from "../../engine/base/fault.js";
import { bind, clamp, type KeyBinding, type Layer } from "../layer.js";
import type { Canvas } from "../terminal/canvas.js";
import { type Cell, type Line, styledSpan } from "../terminal/cells.js";
import type { Key } from "../terminal/keyboard.js";
import type { DialogControls, Ui } from "../ui.js";
import { DIALOG_WIDTH, dialogFrame } from "./dialog.js";
import { Field, type FieldSpec } from "./field.js";
import { alertLine, formatError, sentence } from "./message.js";

/** The form keeps its size while the help changes. */
const HELP_ROWS = 2;
const MAX_PROBLEM_ROWS = 8;

export interface FormSpec<Name extends string, Result> {
  readonly title: string;
  readonly intro?: readonly Line[];
  readonly fields: Readonly<Record<Name, FieldSpec>>;
  /** The field that has the cursor at first. Left out, the first one. */
  readonly startAt?: NoInfer<Name>;
  /** The footer's words for Enter on the last field, and for Esc. */
  readonly submitLabel?: string;
  readonly cancelLabel?: string;
  /** If it throws a refusal, the form stays, and shows that beside the field that it is about. */
  submit(values: Readonly<Record<Name, string>>): Promise<Result> | Result;
}

/** How a wizard presents a form as one of its steps. */
export type WizardFrame = Partial<Pick<FormSpec<string, unknown>, "title" | "intro" | "cancelLabel">>;

class Form<Name extends string, Result> implements Layer {
  readonly #spec: FormSpec<Name, Result>;
  readonly #controls: DialogControls<Result>;
  readonly #all: readonly Field[];
  #focus = 0;
  #firstRow = 0;
  /** What is wrong, if it is about no one field. */
  #problem: readonly Line[] = [];

  constructor(spec: FormSpec<Name, Result>, controls: DialogControls<Result>) {
    this.#spec = spec;
    this.#controls = controls;
    this.#all = Object.entries<FieldSpec>(spec.fields).map(([name, field]) => new Field(name, field));
    this.#focus = Math.max(
      0,
      this.#fields.findIndex(({ name }) => name === spec.startAt),
    );
  }

  get #fields(): Field[] {
    const values = Object.fromEntries(this.#all.map(({ name, value }) => [name, value]));
    return this.#all.filter(({ spec }) => spec.when?.(values) ?? true);
  }

  paint(canvas: Canvas, isOnTop: boolean): void {
    const { title, intro = [] } = this.#spec;
    const head = canvas.wrap(intro.length > 0 ? [...intro, ""] : [], DIALOG_WIDTH);
    const blocks = this.#fields.map((field, index) =>
      this.#layOutField(canvas, field, isOnTop && index === this.#focus),
    );
    const footer = this.#footerRows(canvas);
    const rows = [...head, ...blocks.flat()];
    const inside = dialogFrame(canvas, title, rows.length + footer.length, isOnTop);

    const room = inside.height - footer.length;
    const start = head.length + blocks.slice(0, this.#focus).flat().length;
    const end = start + (blocks[this.#focus]?.length ?? 0);
    const wanted = Math.min(Math.max(this.#focus === 0 ? 0 : this.#firstRow, end - room), start);
    this.#firstRow = clamp(wanted, rows.length - room);
    inside.putRows([...rows.slice(this.#firstRow, this.#firstRow + room), ...footer]);
    if (this.#firstRow + room < rows.length) inside.write(0, room, styledSpan("accent", "↓ more"));
  }

  bindings(): KeyBinding[] {
    const { submitLabel = "save", cancelLabel = "cancel" } = this.#spec;
    const fields = this.#fields;
    const move = (by: number) => () => (this.#focus = (this.#focus + by + fields.length) % fields.length);
    const submit = () => this.#submit();
    const isLast = this.#focus === fields.length - 1;
    return [
      isLast ? bind("enter", submitLabel, submit) : bind("enter", "next", move(1)),
      { ...bind("ctrl-s", submitLabel, submit), ...(isLast && { hint: undefined }) },
      { keys: ["down", "tab"], hint: fields.length > 1 ? ["↑↓", "field"] : undefined, run: move(1) },
      { keys: ["up", "shift-tab"], run: move(-1) },
      { keys: [], hint: fields[this.#focus]?.spec.choices && ["←→", "choose"], run: () => undefined },
      bind("escape", cancelLabel, this.#controls.cancel),
    ];
  }

  type(key: Key): void {
    this.#fields[this.#focus]?.type(key);
    this.#problem = [];
  }

  #layOutField(canvas: Canvas, field: Field, hasFocus: boolean): Cell[][] {
    const indent = Math.max(...this.#all.map(({ spec }) => spec.label.length)) + 2;
    const width = DIALOG_WIDTH - indent;
    const label = canvas.cells(styledSpan(hasFocus ? "strong" : "plain", field.spec.label.padEnd(indent)));
    const errors = field.error === undefined ? [] : canvas.wrap([alertLine("bad", field.error)], width);
    return [
      [...label, ...field.cells(canvas, width, hasFocus)],
      ...errors.map((row) => [...canvas.cells(" ".repeat(indent)), ...row]),
    ];
  }

  #footerRows(canvas: Canvas): Cell[][] {
    if (this.#problem.length > 0)
      return [[], ...canvas.wrap(this.#problem, DIALOG_WIDTH).slice(0, MAX_PROBLEM_ROWS)];
    if (!this.#all.some(({ spec }) => spec.help)) return [];
    const help = canvas.wrap([this.#fields[this.#focus]?.spec.help ?? ""], DIALOG_WIDTH);
    return [[], ...help, ...Array.from({ length: HELP_ROWS - help.length }, () => [])];
  }

  async #submit(): Promise<void> {
    const fields = this.#fields;
    const values = Object.fromEntries(this.#all.map((it) => [it.name, fields.includes(it) ? it.value : ""]));
    this.#problem = [];
    for (const field of fields) {
      const differs = fields.some(({ spec, value }) => spec.repeats === field.name && value !== field.value);
      field.error =
        field.spec.isRequired && field.value === ""
          ? "is needed"
          : differs
            ? "the two entries differ"
            : undefined;
    }
    try {
      if (!fields.some(({ error }) => error))
        this.#controls.resolve(await this.#spec.submit(values as Record<Name, string>));
    } catch (error) {
      if (!isExpectedError(error)) throw error;
      this.#showFieldError(error);
    }
    const wrong = new Set(fields.filter(({ error }) => error).map(({ name }) => name));
    for (const field of fields) if (wrong.has(field.spec.repeats ?? field.name)) field.forgetSecret();
    if (wrong.size > 0) this.#focus = fields.findIndex(({ name }) => wrong.has(name));
  }

  /** The engine words a refusal as `field: problem; field: problem`, perhaps after a file name and line. */
  #showFieldError(error: Error): void {
    const fields = this.#fields;
    const hint = error instanceof Fault ? error.hint : undefined;
    const message =
      error instanceof Fault && error.code === "user_not_found" ? "there is no such user" : error.message;
    const parts = message.split(/; (?=[\w.]+: |Missing parameter|\/)/).map((part) => {
      const text = part
        .replace(/^\/.*watchword\.toml(:\d+)?: (radius\.reply rule \d+ \(.*?\): )?/, "")
        .replace(/^Missing parameter: '(.*)'$/, "$1: is needed");
      const named = fields.find(({ name }) => text.startsWith(`${name}: `));
      if (named) return { field: named, text: text.slice(named.name.length + 2) };
      return { field: fields.find(({ spec }) => spec.errorPattern?.test(text)), text };
    });
    for (const { field, text } of parts) if (field) field.error = text;
    if (parts.some(({ field }) => !field)) this.#problem = formatError(error);
    else if (hint !== undefined) this.#problem = [sentence(hint)];
  }
}

/** Resolves to what `submit` gives. */
export function form<Name extends string, Result>(ui: Ui, spec: FormSpec<Name, Result>): Promise<Result> {
  return ui.open<Result>((controls) => new Form(spec, controls));
}

/** A refusal that shows beside the field `name`. */
export const fieldError = (name: string, problem: string): Fault =>
  new Fault("invalid_input", `${name}: ${problem}`);
