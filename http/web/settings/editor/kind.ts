// A kind of thing that admins define. The list and the editor know nothing else about it.
import type { ComponentType } from "preact";
import { call } from "../../frame/api.js";
import type { Session } from "../../frame/session.js";
import type { IconName } from "../../widgets/icon.js";
import type { Schema, Values } from "../../widgets/schema.js";
import type { Column } from "../../widgets/table.js";
import { t } from "./editor.texts.js";
import type { Others } from "./stored-form.js";

export interface Item {
  /** What the routes know it by. */
  readonly id: string;
  readonly name: string;
  /** The type of the variant that edits it. */
  readonly type: string;
  readonly values: Values;
}

/** What is to be saved or tested. A new one has no id. */
export type Draft = Omit<Item, "id"> & { readonly id?: string };

/** One form of a kind: a type, or a type with a preset. */
export interface Variant {
  readonly name: string;
  readonly type: string;
  readonly title?: string;
  readonly description?: string;
  /** A heading among the choices for a new item. */
  readonly group?: string;
  /** It only changes items, and makes none. */
  readonly isHidden?: boolean;
  /** A new item's values. Such a variant edits no stored item. */
  readonly preset?: Values;
  readonly schema: (values: Values) => Schema;
  readonly others?: Others;
  /** What a test asks for. */
  readonly test?: Schema;
}

export interface Report {
  readonly works: boolean;
  readonly description: string;
}

export interface Words {
  readonly title: string;
  readonly lead: string;
  readonly add: string;
  readonly none: string;
  /** The title of a column for the type, where the list should have one. */
  readonly type?: string;
  /** What deleting one brings about. */
  readonly deleting: string;
}

export interface ResourceKind<Stored extends Item = Item> {
  readonly path: string;
  readonly icon: IconName;
  readonly words: Words;
  readonly access: (session: Session) => boolean;
  readonly rights: { readonly write: string; readonly delete: string };
  /** Names that are routes of their own. */
  readonly reserved?: readonly string[];
  /** Its name is only a label, which may be any text and may change. */
  readonly hasFreeName?: boolean;
  readonly canBeCopied?: boolean;
  readonly list: () => Promise<Stored[]>;
  readonly variants: () => Promise<Variant[]>;
  /** The columns after the name. */
  readonly columns: (reload: () => void) => readonly Column<Stored>[];
  /** Gives the server's warnings, if it has any. */
  readonly save: (draft: Draft) => Promise<readonly string[] | undefined>;
  /** What deleting this one brings about, beyond `words.deleting`. */
  readonly describeDeletion?: (item: Item) => Promise<string[]>;
  /** This and `setActive` give the server's warnings as a list, if it can have any. */
  readonly remove: (item: Item) => Promise<unknown>;
  /** For a kind with the value `active`. */
  readonly setActive?: (item: Item, isActive: boolean) => Promise<unknown>;
  /** Gets all items as they would be after a change, and throws to refuse it. */
  readonly check?: (all: readonly Draft[]) => void;
  readonly test?: (draft: Draft, input: Values) => Promise<Report>;
  /** The server tests only what is stored. */
  readonly testsStored?: boolean;
  /** Beside the button that adds one. */
  readonly Buttons?: ComponentType<{ reload: () => void }>;
  readonly BelowList?: ComponentType;
  readonly Details?: ComponentType<{ item: Stored; reload: () => void }>;
}

export const DESCRIPTION: Schema = {
  properties: { description: { title: t.description, section: t.general } },
};

/** For code that does not depend on the type of a kind's items. */
export type AnyResourceKind = Omit<ResourceKind, "columns" | "Details">;

export const findVariant = (variants: readonly Variant[], { type }: Item): Variant | undefined =>
  variants.find((variant) => variant.type === type && !variant.preset);

export async function callForWarnings(
  method: "POST" | "DELETE",
  route: string,
  parameters?: Record<string, unknown>,
): Promise<string[]> {
  const { detail } = await call<unknown, { warnings?: string[] } | null | undefined>(
    method,
    route,
    parameters,
  );
  return detail?.warnings ?? [];
}

export const postForWarnings = (route: string, parameters: Record<string, unknown>): Promise<string[]> =>
  callForWarnings("POST", route, parameters);

/** A test answers true or false, or else a count that is -1 for a failure. */
export async function postTest(route: string, parameters: Record<string, unknown>): Promise<Report> {
  const { value, detail } = await call<boolean | number, { description: string }>("POST", route, parameters);
  return { works: value !== false && value !== -1, description: detail.description };
}
