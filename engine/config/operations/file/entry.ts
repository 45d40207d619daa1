// An entry of the configuration file, such as one resolver: plain data, with a `Secret` for each secret.
import { hash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { z } from "#zod";
import { type Change, findChanges, type FlatFields, hiddenValue } from "../../../base/changes.js";
import { Fault } from "../../../base/fault.js";
import { Secret } from "../../../base/secret.js";

/** By name. */
export type Entries = ReadonlyMap<string, unknown>;
/** By the key of their section. */
export type EntriesBySection = ReadonlyMap<string, Entries>;
export type KeyPath = readonly string[];
export type Table = Readonly<Record<string, unknown>>;

export const IS_SECRET = "is a secret, so write {file: PATH} or {env: NAME} in its place";

export const secretReference = z.union(
  [z.strictObject({ file: z.string().min(1) }), z.strictObject({ env: z.string().min(1) })],
  IS_SECRET,
);
export const scalar = z.union([z.string(), z.number(), z.boolean()]);
export const scalarOrSecret = z.union([scalar, secretReference]);

/** `path` leads from the top of the file to what is wrong, so that its line can be named. */
export class EntryFault extends Fault {
  constructor(
    readonly path: KeyPath,
    fault: Pick<Fault, "code" | "message"> & { readonly hint?: string },
  ) {
    super(fault.code, fault.message, { hint: fault.hint });
  }
}

export async function withEntryPath<Result>(
  path: KeyPath,
  work: () => Promise<Result> | Result,
): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof Fault && !(error instanceof EntryFault) ? new EntryFault(path, error) : error;
  }
}

export const isTable = (value: unknown): value is Table =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Secret);

export const valueAt = (value: unknown, path: KeyPath): unknown =>
  path.reduce((inner, key) => (isTable(inner) && Object.hasOwn(inner, key) ? inner[key] : undefined), value);

/** Every value that is no table. A list counts as one value, and holds no secret. */
export function listValues(value: unknown, path: KeyPath = []): [KeyPath, unknown][] {
  if (!isTable(value)) return value === undefined ? [] : [[path, value]];
  return Object.entries(value).flatMap(([key, inner]) => listValues(inner, [...path, key]));
}

export function mapSecrets(
  value: unknown,
  replace: (secret: Secret, path: KeyPath) => unknown,
  path: KeyPath = [],
): unknown {
  if (value instanceof Secret) return replace(value as Secret, path);
  if (!isTable(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => [key, mapSecrets(inner, replace, [...path, key])]),
  );
}

export const revealSecrets = (value: unknown): unknown => mapSecrets(value, (secret) => secret.reveal());

/** Leaves out what says nothing, so that an export is short. */
export const withoutEmpty = (table: object): Table =>
  Object.fromEntries(
    Object.entries(table).filter(
      ([, value]) => value !== undefined && !['""', "[]", "{}"].includes(JSON.stringify(value)),
    ),
  );

export const byName = ([one]: readonly [string, unknown], [other]: readonly [string, unknown]): number =>
  one < other ? -1 : Number(one > other);

export const sortedByKey = (table: object): Table => Object.fromEntries(Object.entries(table).sort(byName));

const toFlatFields = (entry: unknown): FlatFields =>
  Object.fromEntries(
    listValues(entry).map(([path, value]) => [
      path.join(".") || "value",
      value instanceof Secret
        ? hiddenValue(hash("sha256", (value as Secret).reveal()))
        : JSON.stringify(value),
    ]),
  );

/** An entry without any field still differs from none. */
export const isSameEntry = (one: unknown, other: unknown): boolean =>
  (one === undefined) === (other === undefined) && isDeepStrictEqual(toFlatFields(one), toFlatFields(other));

/** `title` is what one entry is called, such as `policy`. */
export function findEntryChanges(title: string, before: Entries, after: Entries): Change[] {
  const toState = (entries: Entries) =>
    new Map([...entries].map(([name, entry]) => [`${title} ${name}`, toFlatFields(entry)]));
  return findChanges(toState(before), toState(after));
}
