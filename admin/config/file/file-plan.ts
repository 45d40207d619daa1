import type { Change } from "../../../engine/base/changes.js";

/** What `apply` would do to one of the files beside the database. */
export interface FilePlan {
  readonly changes: readonly Change[];
  readonly warnings: readonly string[];
  /** What the site has and the configuration file does not name, such as `client fw`. */
  readonly unnamed: readonly string[];
  /** The new content, by path. */
  readonly files: ReadonlyMap<string, Buffer>;
  /** Whether someone has edited a file since the plan was made. */
  isOutdated(): boolean;
}

export const NO_FILE_PLAN: FilePlan = {
  changes: [],
  warnings: [],
  unnamed: [],
  files: new Map(),
  isOutdated: () => false,
};
