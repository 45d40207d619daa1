// Lists and single items, as aligned text or as JSON.
import { Option } from "commander";
import { csvLine } from "../../http/server/csv.js";
import { printable } from "../../tui/text/printable.js";
import { jsonLines, printAll, printToStderr } from "./output.js";

/** Columns are as wide as these first rows need, so that a list of any length takes constant memory. */
const MEASURED_ROWS = 1000;
const MAX_COLUMN_WIDTH = 48;
const NOTHING = "-";

export interface JsonFlags {
  readonly json?: boolean;
}

export const jsonOption = (): Option => new Option("--json", "print JSON");
export const csvOption = (): Option => new Option("--csv", "print CSV").conflicts("json");

export type Cell = string | number | boolean | null | undefined | readonly string[];
export type Columns<Item> = Readonly<Record<string, (item: Item) => Cell>>;
type Items<Item> = Iterable<Item> | AsyncIterable<Item>;

function formatCell(cell: Cell): string {
  if (typeof cell === "boolean") return cell ? "yes" : "no";
  const text = typeof cell === "object" && cell !== null ? cell.join(", ") : String(cell ?? "");
  return printable(text) || NOTHING;
}

/** Lays rows out in columns that fit `sample`. */
function createRowFormatter(sample: readonly (readonly string[])[]): (row: readonly string[]) => string {
  const widths = (sample[0] ?? []).map((_, column) =>
    sample.reduce((widest, row) => Math.max(widest, Math.min(row[column]?.length ?? 0, MAX_COLUMN_WIDTH)), 0),
  );
  return (row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join("  ")
      .trimEnd();
}

export function alignColumns(rows: readonly (readonly Cell[])[]): string[] {
  const texts = rows.map((row) => row.map(formatCell));
  return texts.map(createRowFormatter(texts));
}

async function* tableLines<Item>(
  items: Items<Item>,
  { columns, none, isNoneAResult }: Table<Item>,
): AsyncGenerator<string> {
  const sample = [Object.keys(columns)];
  let layout: ((row: readonly string[]) => string) | undefined;
  for await (const item of items) {
    const row = Object.values(columns).map((getCell) => formatCell(getCell(item)));
    if (layout) yield layout(row);
    else if (sample.push(row) > MEASURED_ROWS) yield* sample.map((layout = createRowFormatter(sample)));
  }
  if (sample.length === 1 && isNoneAResult) yield none;
  else if (sample.length === 1) printToStderr(none);
  else if (!layout) yield* sample.map(createRowFormatter(sample));
}

async function* jsonArrayLines(items: Items<unknown>): AsyncGenerator<string> {
  let held: string | undefined;
  for await (const item of items) {
    yield held === undefined ? "[" : `${held},`;
    held = `  ${JSON.stringify(item)}`;
  }
  yield* held === undefined ? ["[]"] : [held, "]"];
}

export interface Table<Item> {
  readonly columns: Columns<Item>;
  /** The remark for an empty list. */
  readonly none: string;
  /** It goes to standard output, as in a report that is saved to a file. */
  readonly isNoneAResult?: boolean;
}

/** The items are what `--json` prints, so scripts rely on their field names. */
export function listLines<Item>(
  items: Items<Item>,
  { json }: JsonFlags,
  table: Table<Item>,
): AsyncGenerator<string> {
  return json ? jsonArrayLines(items) : tableLines(items, table);
}

export function printList<Item>(items: Items<Item>, flags: JsonFlags, table: Table<Item>): Promise<void> {
  return printAll(listLines(items, flags, table));
}

/** A header row, and then those fields of each item. */
export async function* csvLines<Field extends string>(
  fields: readonly Field[],
  items: Items<Readonly<Record<Field, Cell>>>,
): AsyncGenerator<string> {
  const joinList = (cell: Cell) => (typeof cell === "object" ? cell?.join() : cell);
  yield csvLine(fields).trimEnd();
  for await (const item of items) yield csvLine(fields.map((field) => joinList(item[field]))).trimEnd();
}

/** `item` as JSON, or else `fields`, one a line. */
export function printItem(
  item: object,
  { json }: JsonFlags,
  fields: readonly (readonly [name: string, value: Cell])[],
): Promise<void> {
  return printAll(json ? jsonLines(item) : alignColumns(fields));
}

export async function* mapAsync<From, To>(
  items: AsyncIterable<From>,
  map: (item: From) => To,
): AsyncGenerator<To> {
  for await (const item of items) yield map(item);
}
