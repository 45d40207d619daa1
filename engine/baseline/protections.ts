// The baseline: what `watchword harden` applies. docs/baseline.md is its manual.
import { ADMIN_PASSWORD_LENGTH } from "../access/index.js";
import { NOTIFY_CHANGES } from "../delivery/index.js";
import type { Protection } from "./protection.js";

export const PROTECTIONS: readonly Protection[] = [
  {
    name: "changes",
    door: "a user's password alone is enough to add a token to their account",
    policies: [
      {
        name: "baseline-changes",
        scope: "enrollment",
        action: { changes_need_token: true },
        description: "Whoever has a token needs it to change their tokens, PIN or addresses.",
      },
    ],
  },
  {
    name: "no-return",
    door: "under passthru or autoassignment, deleting the last token leads back to the password alone",
    policies: [
      {
        name: "baseline-no-return",
        scope: "authentication",
        action: { no_return_to_password: true },
        description: "Whoever has had a token never logs in without one again.",
      },
    ],
  },
  {
    name: "lockout",
    door: "an attacker can lock any user out with wrong passwords, and can try one password on every user",
    policies: [
      {
        name: "baseline-lockout",
        scope: "authentication",
        action: { lockout: "10/30m", lockout_sources: "60/10m" },
        description: "Wrong passwords make a user wait, and an address that fails for many names is blocked.",
      },
    ],
  },
  {
    name: "admin-passwords",
    door: "an admin's password may be short, well known or the admin's name",
    settings: [{ setting: ADMIN_PASSWORD_LENGTH, value: "12", isSafe: (length) => Number(length) >= 12 }],
  },
  {
    name: "notices",
    door: "nobody is told when their tokens change",
    settings: [{ setting: NOTIFY_CHANGES, value: "true" }],
  },
];
