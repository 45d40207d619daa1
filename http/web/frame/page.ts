import type { ComponentType } from "preact";
import type { IconName } from "../widgets/icon.js";
import { may, type Session } from "./session.js";

export interface PageProps {
  /** The path's `:name` segments, decoded. */
  readonly params: Readonly<Partial<Record<string, string>>>;
  /** What follows a `?` in the fragment. A change of it keeps the page mounted. */
  readonly query: Readonly<Partial<Record<string, string>>>;
}

export interface Page {
  /** Such as `/tokens/:serial`. The first page in the table that matches and is allowed is shown. */
  readonly path: string;
  readonly title: string;
  readonly component: ComponentType<PageProps>;
  /** A public page stands alone, without the menu, and needs no session. */
  readonly access: "public" | ((session: Session) => boolean);
  readonly menu?: {
    readonly icon: IconName;
    /** A heading that neighbouring entries share. */
    readonly group?: string;
    /** `g` and this letter lead here. */
    readonly key?: string;
  };
}

const role =
  (wanted: Session["role"]) =>
  (...rights: readonly string[]) =>
  (session: Session): boolean =>
    session.role === wanted && (rights.length === 0 || may(session, ...rights));

/** For a page's `access`: an admin with one of these rights, or any admin if none is named. */
export const adminWith = role("admin");
export const userWith = role("user");
