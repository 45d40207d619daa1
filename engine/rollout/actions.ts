import { adminRight } from "../policy/index.js";

export const ROLLOUT_RIGHTS = {
  read: adminRight("rolloutread", "see roll-outs, and each person's progress"),
  write: adminRight("rolloutwrite", "define and run roll-outs, which let people without a token log in"),
  extend: adminRight("rolloutextend", "give one person in a roll-out more time"),
} as const;
