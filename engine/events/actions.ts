import { rightAction } from "../policy/index.js";

export const EVENT_RIGHTS = {
  read: rightAction("admin", "eventhandling_read", "see event handlers, their counters and their queue"),
  write: rightAction("admin", "eventhandling_write", "define event handlers, which run with all rights"),
} as const;
