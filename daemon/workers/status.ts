export interface WorkersStatus {
  readonly wanted: number;
  readonly serving: number;
  /** How many have ended unasked since the start. */
  readonly failures: number;
  /** Why fewer serve than are wanted. */
  readonly problem?: string;
  /** Why none is used, though nothing is wrong with them. */
  readonly unusedBecause?: string;
}

/** The main thread is then the one worker. */
export const ONE_WORKER: WorkersStatus = { wanted: 1, serving: 1, failures: 0 };
